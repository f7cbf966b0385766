# The chain over bins. `_stationary` checks the arguments.

from threading import Lock

cdef extern from "hawkes_bins.h" nogil:
    ctypedef struct hawkes_bins:
        int order
        size_t count
        const double *bins
        double width
        double *value
        int shared_decays
        hawkes_watch watch

    ctypedef struct parameters:
        double *nu
        double *a
        double *b
        double *marks

    ctypedef struct bin_plan:
        size_t decays

    int hawkes_open_bins(bin_plan *plan, const hawkes_model *model, const hawkes_bins *query,
                         int differentiable)
    int hawkes_pull_bins(bin_plan *plan, const double *weights, parameters by, hawkes_watch watch)
    int hawkes_push_bins(bin_plan *plan, parameters direction, double *changes, hawkes_watch watch)
    void hawkes_close_bins(bin_plan *plan)


cdef class Chain:
    """The cumulants of some rows of bins, flat, with what their derivatives need if that is asked for."""

    cdef bin_plan plan
    cdef System system
    cdef object bins, lock
    cdef bint differentiable
    cdef readonly object value

    def __init__(self, System system, bins, double width, bint differentiable, bint shared_decays):
        cdef list stop = []
        cdef hawkes_bins query
        cdef int status
        self.system, self.bins, self.differentiable, self.lock = system, bins, differentiable, Lock()
        self.value = np.empty(len(bins) * (<object>system.model.types) ** bins.shape[1])
        memset(&query, 0, sizeof(query))
        query.count, query.order = bins.shape
        query.bins, query.width, query.value = doubles(bins), width, doubles(self.value)
        query.shared_decays, query.watch = shared_decays, hawkes_watch(is_stopped, <void *>stop)
        with nogil:
            status = hawkes_open_bins(&self.plan, &system.model, &query, differentiable)
        check_status(status, stop)

    def __dealloc__(self):
        hawkes_close_bins(&self.plan)

    cdef tuple sizes(self):
        cdef size_t types = self.system.model.types
        assert self.differentiable
        return types, types * types * self.system.model.terms, self.plan.decays

    def pull(self, weights, by_marks=None):
        """Return the derivatives in nu, a and b, flat: of a weighted sum, or else of each value.

        Those in the moments of the marks go into ``by_marks``, if that is given.
        """
        cdef list stop = []
        cdef int status
        assert weights is None or weights.size == self.value.size
        rows = self.value.size if weights is None else 1
        results = tuple([np.empty(rows * size) for size in self.sizes()])
        assert by_marks is None or by_marks.size == rows * mark_entries(&self.system.model)
        cdef parameters by = parameters(
            doubles(results[0]), doubles(results[1]), doubles(results[2]), doubles_if_any(by_marks))
        cdef const double *given = doubles_if_any(weights)
        with self.lock, nogil:
            status = hawkes_pull_bins(&self.plan, given, by, hawkes_watch(is_stopped, <void *>stop))
        check_status(status, stop)
        return results

    def push(self, nu, a, b):
        """Return the values' derivatives in one direction."""
        cdef list stop = []
        cdef int status
        assert (nu.size, a.size, b.size) == self.sizes()
        result = np.empty(self.value.size)
        cdef parameters direction = parameters(doubles(nu), doubles(a), doubles(b), NULL)
        cdef double *changes = doubles(result)
        with self.lock, nogil:
            status = hawkes_push_bins(&self.plan, direction, changes, hawkes_watch(is_stopped, <void *>stop))
        check_status(status, stop)
        return result
