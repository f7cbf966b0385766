# The generated solver of general models. `hawkes_moments._models` checks the arguments.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from libc.math cimport INFINITY, fabs, floor

cdef extern from "hawkes_system.h" nogil:
    enum:
        HAWKES_MAX_TYPES, HAWKES_MAX_MODES
        HAWKES_DONE, HAWKES_INVALID, HAWKES_NO_MEMORY, HAWKES_INTERRUPTED, HAWKES_TOO_LONG

    ctypedef struct hawkes_model:
        int types, terms, moment_count
        size_t edge_count
        const double *nu
        const double *a
        const double *b
        const double *edges
        const double *marks

    ctypedef struct hawkes_term:
        int factor, kind
        hawkes_array weight, begin, end, type, decay

    ctypedef struct hawkes_watch:
        int (*interrupted)(void *context) noexcept nogil
        void *context

    ctypedef struct hawkes_query:
        int moment, start, factor_count
        const int *repeats
        size_t term_count, count
        const hawkes_term *terms
        hawkes_array excitation
        double *value
        double *by_nu
        double *by_a
        double *by_b
        hawkes_watch watch

    ctypedef struct hawkes_integrated:
        int order
        double *value
        const double *weights
        double *by_nu
        double *by_a
        double *by_b
        hawkes_watch watch

    ctypedef struct further_derivatives:
        double *by_marks
        double *by_start

    size_t mark_entries(const hawkes_model *model)
    int hawkes_evaluate_further(const hawkes_model *model, const hawkes_query *query,
                                further_derivatives further)
    int hawkes_integrate_further(const hawkes_model *model, const hawkes_integrated *query,
                                 double *by_marks)

MAX_TYPES, MAX_MODES = HAWKES_MAX_TYPES, HAWKES_MAX_MODES


cdef int is_stopped(void *context) noexcept with gil:
    """The context is a list that the threads of a call share. Anything in it stops them all."""
    stop = <list>context
    try:
        PyErr_CheckSignals()
    except BaseException as error:
        stop.append(error)
    return len(stop)


cdef void check_status(int status, list stop) except *:
    if status == HAWKES_INTERRUPTED:
        raise stop[0]
    if status == HAWKES_NO_MEMORY:
        raise MemoryError("no memory is left for the solver's workspace")
    if status == HAWKES_TOO_LONG:
        raise ValueError(
            "the factors span too long a time for this model: following its oscillations would "
            "take over 200,000 steps, or its gradient over 1 GiB")
    if status != HAWKES_DONE:
        raise ValueError("a and b are too extreme for the solver; choose another unit of time")


cdef double *doubles(cnp.ndarray array) except? NULL:
    assert cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array)
    return <double *>cnp.PyArray_DATA(array)


cdef double *doubles_if_any(array) except? NULL:
    if array is None:
        return NULL
    return doubles(array)


cdef hawkes_array by_point(cnp.ndarray array, int rank) except *:
    """An array of its own rank serves every point. Another has one more axis, in front."""
    return hawkes_array(doubles(array), cnp.PyArray_STRIDE(array, 0) if array.ndim > rank else 0)


def frozen_if_plain(value, double least, double most=INFINITY, bint whole=False):
    """Return a read-only copy in doubles of plain finite numbers within bounds, or else None.

    An estimation loop makes its model and factors afresh, and NumPy's checks would cost it more
    than the solver. Whatever is refused here goes through them, and gets its error there.
    """
    cdef cnp.ndarray array
    cdef double x
    cdef cnp.npy_intp i
    if type(value) is float or type(value) is np.float64 or (type(value) is int and -10**15 < value < 10**15):
        array = cnp.PyArray_EMPTY(0, NULL, cnp.NPY_DOUBLE, 0)
        (<double *>cnp.PyArray_DATA(array))[0] = value
    elif is_plain(value, 3):
        try:
            array = cnp.PyArray_FROMANY(value, cnp.NPY_DOUBLE, 0, 0, cnp.NPY_ARRAY_CARRAY | cnp.NPY_ARRAY_ENSURECOPY)
        except (ValueError, OverflowError):
            return None
    else:
        return None
    for i in range(cnp.PyArray_SIZE(array)):
        x = (<double *>cnp.PyArray_DATA(array))[i]
        if not (least <= x <= most and fabs(x) < INFINITY) or (whole and x != floor(x)):
            return None
    cnp.PyArray_CLEARFLAGS(array, cnp.NPY_ARRAY_WRITEABLE)
    return array


cdef bint is_plain(value, int depth) except -1:
    if type(value) is np.ndarray:
        return cnp.PyArray_TYPE(value) in (cnp.NPY_DOUBLE, cnp.NPY_INT64) and cnp.PyArray_SIZE(value) <= 1 << 20
    if type(value) is list or type(value) is tuple:
        for member in value:
            if not depth or not is_plain(member, depth - 1):
                return False
        return True
    return type(value) is float or type(value) is int or type(value) is np.float64


cdef bint is_subcritical(const hawkes_model *model, double margin, double *space) noexcept nogil:
    """Tell whether the branching ratio of abs(a) is below 1 by a margin.

    It is just if the identity less the branching matrix has positive pivots.
    """
    cdef size_t d = model.types, terms = model.terms, i, j, k
    cdef double share
    for k in range(d * d):
        share = 0
        for i in range(k * terms, (k + 1) * terms):
            if not model.b[i] > 0:
                return False
            share += fabs(model.a[i]) / model.b[i]
        space[k] = -share * (model.marks[k % d * model.moment_count] if model.marks else 1)
    for k in range(d):
        space[k * d + k] += 1 - margin
        if not space[k * d + k] > 0:
            return False
        for i in range(k + 1, d):
            share = space[i * d + k] / space[k * d + k]
            for j in range(k + 1, d):
                space[i * d + j] -= share * space[k * d + j]
    return True


cdef class System:
    """A model's arrays in their full shapes, as the solver takes them."""

    cdef hawkes_model model
    cdef tuple arrays

    def __init__(self, nu, a, b, edges, marks):
        self.arrays = nu, a, b, edges, marks
        self.model.types, self.model.terms = a.shape[1:]
        self.model.nu, self.model.a, self.model.b = doubles(nu), doubles(a), doubles(b)
        self.model.edge_count, self.model.edges = len(edges), doubles(edges)
        if marks is not None:
            self.model.moment_count, self.model.marks = marks.shape[1], doubles(marks)

    def evaluate(self, bint moment, int start, repeats, terms, excitation, outputs, list stop):
        """Fill the value, and perhaps the derivatives in nu, a, b, the marks and the excitation.

        The last two may be None. A term is a factor, a kind and arrays.
        """
        cdef further_derivatives further = further_derivatives(NULL, NULL)
        cdef int counts[HAWKES_MAX_ORDER]
        cdef int status
        cdef hawkes_query query
        cdef hawkes_term *own = <hawkes_term *>PyMem_Calloc(len(terms), sizeof(hawkes_term))
        if not own:
            raise MemoryError
        try:
            memset(&query, 0, sizeof(query))
            for i, count in enumerate(repeats[:HAWKES_MAX_ORDER]):
                counts[i] = count
            for i, (factor, kind, (weight, begin, end, type, decay)) in enumerate(terms):
                own[i] = hawkes_term(factor, kind, by_point(weight, 0), by_point(begin, 0),
                                     by_point(end, 0), by_point(type, 0), by_point(decay, 0))
            query.moment, query.start = moment, start
            query.factor_count, query.repeats = len(repeats), counts
            query.term_count, query.terms = len(terms), own
            query.count, query.value = len(outputs[0]), doubles(outputs[0])
            if excitation is not None:
                query.excitation = by_point(excitation, 1)
            if len(outputs) > 1:
                query.by_nu = doubles(outputs[1])
                query.by_a, query.by_b = doubles(outputs[2]), doubles(outputs[3])
                further = further_derivatives(doubles_if_any(outputs[4]), doubles_if_any(outputs[5]))
            query.watch = hawkes_watch(is_stopped, <void *>stop)
            with nogil:
                status = hawkes_evaluate_further(&self.model, &query, further)
        finally:
            PyMem_Free(own)
        check_status(status, stop)

    def is_plainly_stable(self):
        """Tell whether a stationary process exists beyond doubt."""
        cdef cnp.npy_intp pairs = self.model.types * self.model.types
        cdef cnp.ndarray space = cnp.PyArray_EMPTY(1, &pairs, cnp.NPY_DOUBLE, 0)
        return is_subcritical(&self.model, 1e-9, doubles(space))

    def integrate(self, outputs, weights):
        """Fill an integrated cumulant, whose order is its rank, and perhaps its derivatives.

        Those are in nu, a, b and the marks. The last may be None.
        """
        cdef double *by_marks = NULL
        cdef list stop = []
        cdef hawkes_integrated query = hawkes_integrated(
            outputs[0].ndim, doubles(outputs[0]), doubles_if_any(weights),
            NULL, NULL, NULL, hawkes_watch(is_stopped, <void *>stop))
        cdef int status
        if len(outputs) > 1:
            query.by_nu = doubles(outputs[1])
            query.by_a, query.by_b = doubles(outputs[2]), doubles(outputs[3])
            by_marks = doubles_if_any(outputs[4])
        with nogil:
            status = hawkes_integrate_further(&self.model, &query, by_marks)
        check_status(status, stop)
