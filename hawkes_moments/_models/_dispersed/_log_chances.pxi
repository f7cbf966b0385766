# The log chances of Poisson's law and the negative binomial, in Loader's saddle-point form.
#
# Differences of log-gamma functions would lose as many digits as the count has, and all of them as
# the negative binomial tends to Poisson's law.

from libc.math cimport M_PI, lgamma, log

# From here up, five terms of Stirling's series are exact to rounding.
cdef double STIRLING_FROM = 16


cdef inline double log_remainder(double t) noexcept nogil:
    """Return (t - 1 - log(t)) / (t - 1)**2."""
    cdef double y = t - 1
    if -1e-3 < y < 1e-3:
        return 0.5 - y * (1.0 / 3 - y * (0.25 - y * (0.2 - y / 6)))
    return (y - log(t)) / (y * y)


cdef inline double stirling_series(double z, double *slope) noexcept nogil:
    """Return `stirling_error` for a small z."""
    cdef double z2 = z * z
    slope[0] = 1.0 / 12 - z2 * (1.0 / 120 - z2 * (1.0 / 252 - z2 * (1.0 / 240 - z2 / 132)))
    return z * (1.0 / 12 - z2 * (1.0 / 360 - z2 * (1.0 / 1260 - z2 * (1.0 / 1680 - z2 / 1188))))


cdef double stirling_error(double z, double *slope) noexcept nogil:
    """Return what Stirling's formula misses of lgamma(1 / z), and set its derivative in z."""
    if z * STIRLING_FROM <= 1:
        return stirling_series(z, slope)
    # The gamma function's recurrence raises the argument to where the series holds.
    cdef double x = 1 / z
    cdef double raised = x
    cdef double product = 1
    cdef double product_slope = 0
    while raised < STIRLING_FROM:
        product_slope = product_slope * raised + product
        product *= raised
        raised += 1
    cdef double error = stirling_series(1 / raised, slope)
    cdef double log_ratio = log(raised * z)
    cdef double by_x = log_ratio + (z - 1 / raised) / 2 - product_slope / product
    slope[0] = x * x * (slope[0] / (raised * raised) - by_x)
    return error + (x - 0.5) * log_ratio + (raised - x) * (log(raised) - 1) - log(product)


cdef double log_poisson(double count, double mean) noexcept nogil:
    cdef double unused
    if count == 0:
        return -mean
    if count < STIRLING_FROM:
        return count * log(mean) - mean - lgamma(count + 1)
    cdef double half_deviance = (mean - count) ** 2 / count * log_remainder(mean / count)
    return -half_deviance - log(2 * M_PI * count) / 2 - stirling_series(1 / count, &unused)


cdef double log_negative_binomial(double count, double mean, double variance,
                                  double *slope) noexcept nogil:
    """Return Poisson's log chance, mixed over a gamma factor with mean 1 and some variance.

    Also set its derivative in that variance.
    """
    cdef double widening = 1 + count * variance
    cdef double factor = widening / (1 + mean * variance)  # its mean, given the count
    cdef double residual = (count - mean) / (1 + mean * variance)
    cdef double spread = residual * residual * log_remainder(factor)
    cdef double posterior_slope, prior_slope
    cdef double errors = stirling_error(variance / widening, &posterior_slope)
    errors -= stirling_error(variance, &prior_slope)
    slope[0] = spread - count / (2 * widening) + posterior_slope / widening ** 2 - prior_slope
    return log_poisson(count, mean * factor) - variance * spread - log(widening) / 2 + errors
