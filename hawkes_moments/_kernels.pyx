# cython: cdivision=True
"""The compiled kernels."""

include "hawkes_binding.pxi"
include "_models/_statistics/_binding.pxi"
include "_models/_statistics/_bins_binding.pxi"
include "_models/_laws/_binding.pxi"
include "_models/_histories/_filter.pxi"
include "_callers/_xla.pxi"
include "_callers/_xla_model.pxi"
include "_callers/_xla_bins.pxi"


cdef double evaluate_point(int statistic, int n, const double *points, double width, double nu,
                           double a, double b, int start, double intensity,
                           double *gradient) noexcept nogil:
    """Lend the C function to the compiled callers, which are modules of their own."""
    return hawkes_point(statistic, n, points, width, nu, a, b, start, intensity, gradient)


cdef double evaluate_marked_point(int statistic, int n, const double *points, double width,
                                  double nu, double a, double b, const double *marks, int count,
                                  int start, double intensity, double *gradient) noexcept nogil:
    """Lend the one with marks."""
    return hawkes_marked_point(statistic, n, points, width, nu, a, b, marks, count, start,
                               intensity, gradient)
