# The generated solver of general models. `hawkes_moments._models` checks the arguments.

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Calloc, PyMem_Free

cdef extern from "hawkes.h" nogil:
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

    int hawkes_model_evaluate(const hawkes_model *model, const hawkes_query *query)
    int hawkes_model_integrated_cumulant(const hawkes_model *model, int order, double *result,
                                         hawkes_watch watch)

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


cdef hawkes_array by_point(cnp.ndarray array, int rank) except *:
    """An array of its own rank serves every point. Another has one more axis, in front."""
    return hawkes_array(doubles(array), cnp.PyArray_STRIDE(array, 0) if array.ndim > rank else 0)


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
        """Fill the value and perhaps the three derivatives. A term is a factor, a kind and arrays."""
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
            query.watch = hawkes_watch(is_stopped, <void *>stop)
            with nogil:
                status = hawkes_model_evaluate(&self.model, &query)
        finally:
            PyMem_Free(own)
        check_status(status, stop)

    def integrate(self, result):
        """Fill an integrated cumulant, whose order is the array's rank."""
        cdef list stop = []
        cdef hawkes_watch watch = hawkes_watch(is_stopped, <void *>stop)
        cdef double *data = doubles(result)
        cdef int status, order = result.ndim
        with nogil:
            status = hawkes_model_integrated_cumulant(&self.model, order, data, watch)
        check_status(status, stop)
