# The kernels as NumPy ufuncs and gufuncs.

cimport numpy as cnp
from libc.string cimport memset

cnp.import_array()
cnp.import_ufunc()

# This header includes the generated hawkes.h, not the copy that an earlier build left in place.
cdef extern from "hawkes_tables.h" nogil:
    enum:
        HAWKES_MAX_ORDER, HAWKES_EMPTY, HAWKES_STATIONARY, HAWKES_GIVEN

    ctypedef struct hawkes_array:
        const void *data
        Py_ssize_t stride

    ctypedef struct hawkes_batch:
        int statistic, order, start
        size_t count
        hawkes_array points, width, nu, a, b, intensity
        Py_ssize_t points_step, value_stride, gradient_stride, gradient_step
        void *value
        void *gradient

    ctypedef struct hawkes_marks:
        int count
        hawkes_array first
        Py_ssize_t step

    size_t hawkes_evaluate(const hawkes_batch *batch)
    size_t hawkes_evaluate_marked(const hawkes_batch *batch, const hawkes_marks *marks)
    const char *hawkes_simd_path()

    enum:
        STATISTIC_COUNT "STATISTICS"
        START_COUNT "STARTS"

    bint takes_order(int statistic)
    bint takes_width(int statistic)
    bint takes_rates(int statistic)
    double hawkes_point(int statistic, int n, const double *points, double width, double nu,
                        double a, double b, int start, double intensity, double *gradient)
    double hawkes_marked_point(int statistic, int n, const double *points, double width, double nu,
                               double a, double b, const double *marks, int count, int start,
                               double intensity, double *gradient)

cdef extern from *:
    """
    /* A ufunc loop cannot raise cheaply, so it leaves word here for the caller's thread. */
    #if defined(_MSC_VER)
    static __declspec(thread) size_t invalid_points;
    #else
    static _Thread_local size_t invalid_points;
    #endif
    """
    size_t invalid_points
    object PyUFunc_FromFuncAndDataAndSignature(
        cnp.PyUFuncGenericFunction *loops, void **data, char *types, int count, int inputs,
        int outputs, int identity, const char *name, const char *doc, int unused,
        const char *signature)

cdef enum:
    CHUNK = 256
    OPERANDS = 9
    MOST_MOMENTS = 200

ctypedef struct variant:
    int statistic, start
    bint gradient, marked

MAX_ORDER = HAWKES_MAX_ORDER
MAX_MOMENTS = MOST_MOMENTS

include "hawkes_statistics.pxi"


def simd_path():
    """Name the vector instructions in use: ``"avx512"``, ``"avx2"`` or ``"portable"``.

    The path is the widest that the processor has, unless the environment variable
    ``HAWKES_MOMENTS_SIMD`` names a narrower one before the first evaluation. A compiler without
    vector extensions, such as MSVC, builds the path ``"scalar"`` alone.
    """
    return hawkes_simd_path().decode()


cdef inline int as_order(double n) noexcept nogil:
    """Return 0, for which there is no kernel, unless n is a valid order.

    NaN is tested first, as ordering it would raise the invalid flag.
    """
    return <int>n if n == n and 1 <= n <= HAWKES_MAX_ORDER and n == <int>n else 0


cdef inline double *element(const void *data, Py_ssize_t stride, Py_ssize_t i) noexcept nogil:
    return <double *>(<char *>data + i * stride)


cdef inline size_t evaluate_batch(const hawkes_batch *batch,
                                  const hawkes_marks *marks) noexcept nogil:
    return hawkes_evaluate_marked(batch, marks) if marks else hawkes_evaluate(batch)


cdef size_t evaluate_by_order(const hawkes_batch *whole, const hawkes_marks *marks,
                              hawkes_array n) noexcept nogil:
    """Evaluate points of mixed orders, gathering those of each order to fill the lanes."""
    cdef double inputs[5 * CHUNK]
    cdef double results[4 * CHUNK]
    cdef Py_ssize_t members[HAWKES_MAX_ORDER + 1][CHUNK]
    cdef Py_ssize_t counts[HAWKES_MAX_ORDER + 1]
    cdef hawkes_batch part = whole[0]
    cdef hawkes_marks part_marks
    cdef hawkes_array *targets[5]
    cdef hawkes_array sources[5 + HAWKES_MAX_ORDER]
    cdef Py_ssize_t moments = marks.count if marks else 0
    cdef Py_ssize_t row = 4 + moments  # of results
    cdef Py_ssize_t chunk = 4 * CHUNK // row  # so the moments take no further room
    cdef Py_ssize_t columns = 5, begin = 0, i, j, at
    cdef size_t invalid = 0
    cdef int order
    targets[:] = [&part.points, &part.nu, &part.a, &part.b, &part.intensity]
    for j in range(5):
        sources[j] = targets[j][0]
        if sources[j].stride:
            targets[j][0] = hawkes_array(&inputs[j * chunk], sizeof(double))
    if marks:
        part_marks = marks[0]
    if marks and marks.first.stride:
        columns += min(moments, <Py_ssize_t>HAWKES_MAX_ORDER)
        for j in range(5, columns):
            sources[j] = marks.first
            sources[j].data = element(marks.first.data, marks.step, j - 5)
        part_marks.first = hawkes_array(&inputs[5 * chunk], sizeof(double))
        part_marks.step = chunk * sizeof(double)
    part.value, part.gradient = &results[0], &results[1] if whole.gradient else NULL
    part.value_stride = part.gradient_stride = row * sizeof(double)
    part.gradient_step = sizeof(double)
    while begin < <Py_ssize_t>whole.count:
        memset(counts, 0, sizeof(counts))
        for at in range(begin, min(begin + chunk, <Py_ssize_t>whole.count)):
            order = as_order(element(n.data, n.stride, at)[0])
            members[order][counts[order]] = at
            counts[order] += 1
        begin += chunk
        for order in range(HAWKES_MAX_ORDER + 1):
            if not counts[order]:
                continue
            for j in range(columns):
                for i in range(counts[order] if sources[j].stride else 0):
                    inputs[j * chunk + i] = element(sources[j].data, sources[j].stride, members[order][i])[0]
            part.order, part.count = order, counts[order]
            invalid += evaluate_batch(&part, &part_marks if marks else NULL)
            for i in range(counts[order]):
                at = members[order][i]
                element(whole.value, whole.value_stride, at)[0] = results[i * row]
                for j in range(row - 1 if whole.gradient else 0):
                    element(element(whole.gradient, whole.gradient_stride, at),
                            whole.gradient_step, j)[0] = results[i * row + 1 + j]
    return invalid


cdef void loop(char **data, const cnp.npy_intp *sizes, const cnp.npy_intp *strides,
               void *which) noexcept nogil:
    """The inner loop of every ufunc. Operands: [n] points [width] [nu a b] [intensity] [marks]."""
    global invalid_points
    cdef variant *v = <variant *>which
    cdef hawkes_batch batch
    cdef hawkes_marks marks
    cdef hawkes_array *inputs[7]
    cdef int at = takes_order(v.statistic), i
    cdef bint wanted[7]
    cdef bint rates = takes_rates(v.statistic)
    cdef const cnp.npy_intp *core_size = sizes + 1
    memset(&batch, 0, sizeof(batch))
    batch.statistic, batch.start, batch.count = v.statistic, v.start, sizes[0]
    inputs[:] = [&batch.points, &batch.width, &batch.nu, &batch.a, &batch.b, &batch.intensity,
                 &marks.first]
    wanted[:] = [True, takes_width(v.statistic), rates, rates, rates, v.start == HAWKES_GIVEN,
                 v.marked]
    for i in range(7):
        if wanted[i]:
            inputs[i][0] = hawkes_array(data[at], strides[at])
            at += 1
    batch.value, batch.value_stride = data[at], strides[at]
    at += 1
    if v.gradient:
        batch.gradient, batch.gradient_stride = data[at], strides[at]
        at += 1
    if not takes_order(v.statistic):
        batch.order, batch.points_step = as_order(core_size[0]), strides[at]
        at += 1
        core_size += 1
    if v.marked:
        if core_size[0] > MOST_MOMENTS or (v.gradient and core_size[1] != 3 + core_size[0]):
            invalid_points += batch.count
            return
        marks.count, marks.step = <int>core_size[0], strides[at]
        at += 1
    if v.gradient:
        batch.gradient_step = strides[at]
    if not batch.count:
        return
    cdef const hawkes_marks *any_marks = &marks if v.marked else NULL
    if takes_order(v.statistic):
        if strides[0]:
            invalid_points += evaluate_by_order(
                &batch, any_marks, hawkes_array(data[0], strides[0]))
            return
        batch.order = as_order((<double *>data[0])[0])
    invalid_points += evaluate_batch(&batch, any_marks)


# NumPy keeps pointers into all of these.
cdef variant variants[STATISTIC_COUNT * START_COUNT * 4]
cdef void *loop_data[STATISTIC_COUNT * START_COUNT * 4]
cdef char operand_types[OPERANDS]
cdef cnp.PyUFuncGenericFunction loops[1]
cdef list texts = []


cdef object make_ufunc(str stem, variant v):
    """With marks, the caller must supply the gradient's array, as no signature can give its size."""
    cdef int index = len(texts)
    variants[index] = v
    loop_data[index] = &variants[index]
    inputs = ["()", "()"] if takes_order(v.statistic) else ["(n)"] + ["()"] * takes_width(v.statistic)
    if takes_rates(v.statistic):
        inputs += ["()"] * (3 + (v.start == HAWKES_GIVEN))
    inputs += ["(m)"] * v.marked
    outputs = ["()"] + ["(k)" if v.marked else "(3)"] * v.gradient
    ending = "_marked" * v.marked + "_gradient" * v.gradient
    cdef bytes name = f"{stem}_{STARTS[v.start]}{ending}".encode()
    cdef bytes signature = f"{','.join(inputs)}->{','.join(outputs)}".encode()
    cdef bint has_core = v.gradient or v.marked or not takes_order(v.statistic)
    texts.append((name, signature))
    return PyUFunc_FromFuncAndDataAndSignature(
        loops, &loop_data[index], operand_types, 1, len(inputs), len(outputs), cnp.PyUFunc_None,
        name, NULL, 0, <char *>signature if has_core else NULL)


cdef dict make_ufuncs(bint marked):
    memset(operand_types, cnp.NPY_DOUBLE, OPERANDS)
    loops[0] = <cnp.PyUFuncGenericFunction>loop
    ufuncs = {}
    for statistic, name in enumerate(STATISTICS):
        for start in range(len(STARTS)):
            for gradient in (False, True):
                if takes_rates(statistic) or not (start or gradient):
                    ufuncs[name, STARTS[start], gradient] = make_ufunc(
                        name, variant(statistic, start, gradient, marked))
    globals().update({ufunc.__name__: ufunc for ufunc in ufuncs.values()})  # so that they pickle
    return ufuncs


UFUNCS = make_ufuncs(False)
MARKED_UFUNCS = make_ufuncs(True)


def call_ufunc(ufunc, tuple operands):
    """Return a ufunc's result, or None if a point had invalid arguments."""
    global invalid_points
    invalid_points = 0
    result = ufunc(*operands)
    return None if invalid_points else result


include "hawkes_plain.pxi"
