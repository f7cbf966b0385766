# The short cut for valid numbers, lists and arrays. It gives None for all else.
#
# NumPy's own loop costs more than a few dozen points do, and always runs along the last axis,
# which may be a short one of orders.

from cpython.float cimport PyFloat_Check
from cpython.long cimport PyLong_CheckExact
from libc.stdint cimport int64_t

cdef extern from *:
    object PyArray_Scalar(void *data, cnp.dtype dtype, void *base)

cdef enum:
    AXES = 6
    ROOM = 1024  # for numbers that are not doubles in an array already
    LONG_AXIS = 64
    RUN = 4608  # points along the longest axis before the others move, while the cache holds them

cdef int64_t EXACT = (<int64_t>1) << 53
cdef dict statistic_codes = {name: code for code, name in enumerate(STATISTICS)}
cdef cnp.dtype float64 = cnp.PyArray_DescrFromType(cnp.NPY_DOUBLE)

ctypedef struct operand:
    char *data
    int rank
    cnp.npy_intp shape[AXES + 1]
    cnp.npy_intp strides[AXES + 1]

ctypedef struct room:
    double numbers[ROOM]
    Py_ssize_t used


cdef inline bint read_number(object x, room *spare) except -1:
    """Read a float, or an int that a double holds exactly."""
    cdef int64_t whole
    if spare.used == ROOM:
        return False
    if PyLong_CheckExact(x):
        whole = x
        if not 0 <= whole <= EXACT:
            return False
        spare.numbers[spare.used] = <double>whole
    elif PyFloat_Check(x):
        spare.numbers[spare.used] = <double>x
    else:
        return False
    spare.used += 1
    return True


cdef inline bint is_sequence(object x) noexcept:
    return type(x) is list or type(x) is tuple


cdef bint read_nested(object x, operand *to, int axis, room *spare) except -1:
    if not is_sequence(x) or len(x) != to.shape[axis]:
        return False
    for item in x:
        if not (read_number(item, spare) if axis + 1 == to.rank
                else read_nested(item, to, axis + 1, spare)):
            return False
    return True


cdef bint read_integers(cnp.ndarray array, room *spare) except -1:
    cdef Py_ssize_t i, size = cnp.PyArray_SIZE(array)
    if size > ROOM - spare.used:
        return False
    if not (cnp.PyArray_ISSIGNED(array) and cnp.PyArray_ITEMSIZE(array) == 8
            and cnp.PyArray_ISCARRAY_RO(array)):
        array = cnp.PyArray_FROM_OTF(array, cnp.NPY_INT64, cnp.NPY_ARRAY_IN_ARRAY | cnp.NPY_ARRAY_FORCECAST)
    cdef const int64_t *wholes = <int64_t *>cnp.PyArray_DATA(array)
    for i in range(size):
        if not 0 <= wholes[i] <= EXACT:
            return False
        spare.numbers[spare.used + i] = <double>wholes[i]
    spare.used += size
    return True


cdef bint read_operand(object x, operand *to, room *spare) except -1:
    cdef cnp.npy_intp stride = sizeof(double)
    cdef int axis
    to.data, to.rank = <char *>(spare.numbers + spare.used), 0
    if cnp.PyArray_CheckExact(x):
        to.rank = cnp.PyArray_NDIM(x)
        if to.rank > AXES or not cnp.PyArray_SIZE(x):
            return False
        for axis in range(to.rank):
            to.shape[axis], to.strides[axis] = cnp.PyArray_DIM(x, axis), cnp.PyArray_STRIDE(x, axis)
        if cnp.PyArray_TYPE(x) == cnp.NPY_DOUBLE:
            to.data = <char *>cnp.PyArray_DATA(x)
            return cnp.PyArray_ISBEHAVED_RO(x)
        if not (cnp.PyArray_ISINTEGER(x) and read_integers(x, spare)):
            return False
    elif is_sequence(x):
        inner = x
        while is_sequence(inner) and len(inner) and to.rank < AXES:
            to.shape[to.rank] = len(inner)
            to.rank += 1
            inner = inner[0]
        if not (to.rank and read_nested(x, to, 0, spare)):
            return False
    else:
        return read_number(x, spare)
    for axis in range(to.rank - 1, -1, -1):
        to.strides[axis] = stride
        stride *= to.shape[axis]
    return True


ctypedef struct sweep:
    int operands, rank
    cnp.npy_intp shape[AXES + 1]
    char *data[OPERANDS]
    cnp.npy_intp strides[AXES][OPERANDS + 3]  # as `loop` takes them: the core's come last
    int cores  # the last axes of any times or bins, marks and gradient
    cnp.npy_intp core_sizes[3]
    cnp.npy_intp core_strides[3]


cdef inline void add_core(sweep *s, cnp.npy_intp size, cnp.npy_intp stride) noexcept:
    s.core_sizes[s.cores], s.core_strides[s.cores] = size, stride
    s.cores += 1


cdef inline bint take_core(sweep *s, operand *given) noexcept:
    """Leave an operand's last axis out of the broadcast. Tell whether it has one."""
    if not given.rank:
        return False
    given.rank -= 1
    add_core(s, given.shape[given.rank], given.strides[given.rank])
    return True


cdef bint broadcast(sweep *s, operand *given) noexcept:
    """Find the common shape, and each argument's strides in it."""
    cdef int i, axis, own
    s.rank = 0
    for i in range(s.operands):
        s.rank = max(s.rank, given[i].rank)
        s.data[i] = given[i].data
    for axis in range(max(s.rank, 1)):
        s.shape[axis] = 1
        for i in range(s.operands):
            own = axis - s.rank + given[i].rank
            s.strides[axis][i] = 0
            if 0 <= own < given[i].rank and given[i].shape[own] != 1:
                if s.shape[axis] not in (1, given[i].shape[own]):
                    return False
                s.shape[axis], s.strides[axis][i] = given[i].shape[own], given[i].strides[own]
    return True


cdef void add_output(sweep *s, cnp.ndarray array) noexcept:
    cdef int axis
    s.data[s.operands] = <char *>cnp.PyArray_DATA(array)
    for axis in range(max(s.rank, 1)):
        s.strides[axis][s.operands] = cnp.PyArray_STRIDE(array, axis) if s.rank else 0
    s.operands += 1


cdef int inner_axis(sweep *s, bint has_orders) noexcept nogil:
    """Join the axes that lie end to end. Choose the last long one, of one order if possible."""
    cdef int axis, i, kept = s.rank - 1, best = 0
    cdef cnp.npy_intp merit, highest = 0
    for axis in range(s.rank - 2, -1, -1):
        for i in range(s.operands):
            if s.strides[axis][i] != s.strides[kept][i] * s.shape[kept]:
                kept = axis
                break
        else:
            s.shape[kept] *= s.shape[axis]
            s.shape[axis] = 1
    for axis in range(s.rank):
        merit = min(s.shape[axis], <cnp.npy_intp>LONG_AXIS) * (1 if has_orders and s.strides[axis][0] else 4)
        if merit >= highest and s.shape[axis] > 1:
            best, highest = axis, merit
    return best


cdef void run_sweep(sweep *s, variant *v) noexcept nogil:
    cdef int inner = inner_axis(s, takes_order(v.statistic)), axis, i
    cdef cnp.npy_intp begin = 0, length = s.shape[inner], rows = 1, index, row, place
    cdef cnp.npy_intp sizes[4]
    cdef char *data[OPERANDS]
    s.shape[inner] = 1
    for axis in range(s.rank):
        rows *= s.shape[axis]
    for i in range(s.cores):
        sizes[1 + i] = s.core_sizes[i]
        s.strides[inner][s.operands + i] = s.core_strides[i]
    while begin < length:
        sizes[0] = length if rows == 1 else min(length - begin, <cnp.npy_intp>RUN)
        for index in range(rows):
            row = index
            for i in range(s.operands):
                data[i] = s.data[i] + begin * s.strides[inner][i]
            for axis in range(s.rank - 1, -1, -1):
                if s.shape[axis] > 1:
                    place, row = row % s.shape[axis], row // s.shape[axis]
                    for i in range(s.operands):
                        data[i] += place * s.strides[axis][i]
            loop(data, sizes, s.strides[inner], v)
        begin += sizes[0]


def evaluate_plain(str name, tuple operands, start, grad, marks):
    """Return the value, or the value and the gradient, or None."""
    global invalid_points
    cdef variant v = variant(statistic_codes[name], HAWKES_GIVEN, grad is True, marks is not None)
    cdef operand given[OPERANDS]
    cdef room spare
    cdef sweep s
    cdef double single
    cdef int i
    cdef cnp.npy_intp moments = 0, size = 1
    if grad is not True and grad is not False:
        return None
    if type(start) is not str:
        operands += (start,)
    elif start == "empty":
        v.start = HAWKES_EMPTY
    elif start == "stationary":
        v.start = HAWKES_STATIONARY
    else:
        return None
    if v.marked:
        operands += (marks,)
    spare.used, s.cores, s.operands = 0, 0, len(operands)
    try:
        for i in range(s.operands):
            if not read_operand(operands[i], &given[i], &spare):
                return None
    except OverflowError:
        return None
    if not takes_order(v.statistic) and not take_core(&s, &given[0]):
        return None
    if v.marked:
        if not take_core(&s, &given[s.operands - 1]):
            return None
        moments = s.core_sizes[s.cores - 1]
        if moments > HAWKES_MAX_ORDER:  # the kernels would not check them all
            return None
    if not broadcast(&s, given):
        return None

    value = gradient = None
    if s.rank:
        value = cnp.PyArray_EMPTY(s.rank, s.shape, cnp.NPY_DOUBLE, 0)
        size = cnp.PyArray_SIZE(value)
        add_output(&s, value)
    else:
        s.data[s.operands], s.strides[0][s.operands] = <char *>&single, 0
        s.operands += 1
    if v.gradient:
        s.shape[s.rank] = 3 + moments
        add_core(&s, 3 + moments, sizeof(double))
        gradient = cnp.PyArray_EMPTY(s.rank + 1, s.shape, cnp.NPY_DOUBLE, 0)
        add_output(&s, gradient)
    if not s.rank:
        s.shape[0] = 1

    invalid_points = 0
    if size < LONG_AXIS:
        run_sweep(&s, &v)
    else:
        with nogil:
            run_sweep(&s, &v)
    if invalid_points:
        return None
    if not s.rank:
        value = PyArray_Scalar(&single, float64, NULL)
    return (value, gradient) if v.gradient else value
