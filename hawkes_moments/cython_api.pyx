"""The evaluators as ``nogil`` functions for Cython. See ``cython_api.pxd``."""

from hawkes_moments._kernels cimport evaluate_point

cdef extern from "hawkes.h":
    enum:
        HAWKES_CUMULANT, HAWKES_MOMENT, HAWKES_JOINT_CUMULANT, HAWKES_JOINT_MOMENT
        HAWKES_INTENSITY_CUMULANT, HAWKES_INTENSITY_MOMENT, HAWKES_BIN_CUMULANT, HAWKES_BIN_MOMENT
        HAWKES_BOREL_CUMULANT, HAWKES_BOREL_MOMENT


cdef double cumulant(
    int n, double t, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_CUMULANT, n, &t, 0, nu, a, b, EMPTY, 0, NULL)


cdef double cumulant_from(
    int n, double t, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_CUMULANT, n, &t, 0, nu, a, b, start, intensity, gradient)


cdef double moment(
    int n, double t, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_MOMENT, n, &t, 0, nu, a, b, EMPTY, 0, NULL)


cdef double moment_from(
    int n, double t, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_MOMENT, n, &t, 0, nu, a, b, start, intensity, gradient)


cdef double joint_cumulant(
    int n, const double *times, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_JOINT_CUMULANT, n, times, 0, nu, a, b, EMPTY, 0, NULL)


cdef double joint_cumulant_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_JOINT_CUMULANT, n, times, 0, nu, a, b, start, intensity, gradient)


cdef double joint_moment(
    int n, const double *times, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_JOINT_MOMENT, n, times, 0, nu, a, b, EMPTY, 0, NULL)


cdef double joint_moment_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_JOINT_MOMENT, n, times, 0, nu, a, b, start, intensity, gradient)


cdef double intensity_cumulant(
    int n, const double *times, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_INTENSITY_CUMULANT, n, times, 0, nu, a, b, EMPTY, 0, NULL)


cdef double intensity_cumulant_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_INTENSITY_CUMULANT, n, times, 0, nu, a, b, start, intensity, gradient)


cdef double intensity_moment(
    int n, const double *times, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_INTENSITY_MOMENT, n, times, 0, nu, a, b, EMPTY, 0, NULL)


cdef double intensity_moment_from(
    int n, const double *times, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_INTENSITY_MOMENT, n, times, 0, nu, a, b, start, intensity, gradient)


cdef double bin_cumulant(
    int n, const double *bins, double width, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_BIN_CUMULANT, n, bins, width, nu, a, b, STATIONARY, 0, NULL)


cdef double bin_cumulant_from(
    int n, const double *bins, double width, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_BIN_CUMULANT, n, bins, width, nu, a, b, start, intensity, gradient)


cdef double bin_moment(
    int n, const double *bins, double width, double nu, double a, double b) noexcept nogil:
    return evaluate_point(HAWKES_BIN_MOMENT, n, bins, width, nu, a, b, STATIONARY, 0, NULL)


cdef double bin_moment_from(
    int n, const double *bins, double width, double nu, double a, double b,
    int start, double intensity, double *gradient) noexcept nogil:
    return evaluate_point(
        HAWKES_BIN_MOMENT, n, bins, width, nu, a, b, start, intensity, gradient)


cdef double borel_cumulant(int n, double mu) noexcept nogil:
    return evaluate_point(HAWKES_BOREL_CUMULANT, n, &mu, 0, 0, 0, 0, EMPTY, 0, NULL)


cdef double borel_moment(int n, double mu) noexcept nogil:
    return evaluate_point(HAWKES_BOREL_MOMENT, n, &mu, 0, 0, 0, 0, EMPTY, 0, NULL)
