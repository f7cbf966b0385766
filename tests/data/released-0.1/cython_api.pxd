# The evaluators for Cython code, without Python overhead. Bad input gives NaN.
#
# `times` and `bins` hold n values. The short forms start empty, or stationary for bins. The
# `_from` forms take the start, and read `intensity` when it is GIVEN. Unless `gradient` is
# NULL, it receives the derivatives in nu, a and b.

cdef enum:
    EMPTY, STATIONARY, GIVEN

cdef double cumulant(
    int n, double t, double nu, double a, double b) noexcept nogil
cdef double cumulant_from(
    int n, double t, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double moment(
    int n, double t, double nu, double a, double b) noexcept nogil
cdef double moment_from(
    int n, double t, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double joint_cumulant(
    int n, const double *times, double nu, double a, double b) noexcept nogil
cdef double joint_cumulant_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double joint_moment(
    int n, const double *times, double nu, double a, double b) noexcept nogil
cdef double joint_moment_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double intensity_cumulant(
    int n, const double *times, double nu, double a, double b) noexcept nogil
cdef double intensity_cumulant_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double intensity_moment(
    int n, const double *times, double nu, double a, double b) noexcept nogil
cdef double intensity_moment_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double bin_cumulant(
    int n, const double *bins, double width, double nu, double a, double b) noexcept nogil
cdef double bin_cumulant_from(
    int n, const double *bins, double width, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double bin_moment(
    int n, const double *bins, double width, double nu, double a, double b) noexcept nogil
cdef double bin_moment_from(
    int n, const double *bins, double width, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil

cdef double borel_cumulant(int n, double mu) noexcept nogil
cdef double borel_moment(int n, double mu) noexcept nogil
