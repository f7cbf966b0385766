# The one-step law of a count: a negative binomial number of Borel clusters.
#
# A law is three numbers: the count's mean, the variance that its clusters give it, and the variance
# of a gamma factor on the clusters' rate. Without that factor it is Consul's generalised Poisson
# law. The steps are those of "The law of one count" in docs/count-likelihood.md.

from libc.math cimport ceil, exp, expm1, fabs, floor, log, log1p, sqrt

cdef enum:
    MEAN = 0
    CLUSTER_VARIANCE = 1
    FACTOR_VARIANCE = 2
    LAW_SIZE = 3
    MOST_BLOCKS = 4000

# A positive ratio keeps the derivative at Poisson's law in reach of the general formula.
cdef double LEAST_RATIO = 1e-13
cdef double NEGLIGIBLE_TERM = 1e-15
# A sum whose terms have a larger standard deviation takes only some of them.
cdef double WIDE_SUM = 100
cdef double BLOCK_TOLERANCE = 1e-6
cdef double NEGLIGIBLE_TAIL = 1e-8
cdef double LARGEST_COUNT = 1e15


cdef struct clusters:
    double rate             # their mean number
    double ratio            # the mean number of an event's children
    double factor_variance
    double damped_rate      # rate / (1 + rate * factor_variance)


cdef struct term:
    # One number of clusters, as a way to reach a count.
    double number
    double weight
    double slope            # of the weight's logarithm, in the factor's variance


cdef struct weighted_sums:
    double weight
    double children
    double slope


cdef inline clusters clusters_of(const double *law) noexcept nogil:
    cdef double q = sqrt(law[MEAN] / law[CLUSTER_VARIANCE])
    cdef double rate = law[MEAN] * q
    cdef double variance = law[FACTOR_VARIANCE]
    return clusters(rate, max(1 - q, LEAST_RATIO), variance, rate / (1 + rate * variance))


cdef inline double log_chance_of_none(const clusters *c, double *slope) noexcept nogil:
    """Return the log chance of no cluster, and set its derivative in the factor's variance."""
    cdef double y = c.rate * c.factor_variance
    slope[0] = c.damped_rate ** 2 * log_remainder(1 / (1 + y))
    return -c.rate * (log1p(y) / y if y > 0 else 1)


cdef double log_term(const clusters *c, double count, double number, double *slope) noexcept nogil:
    """Return the log chance of a number of clusters that together hold the count.

    The number is negative binomial, and the sum of the clusters has Borel and Tanner's law. Also
    set the derivative in the factor's variance.
    """
    cdef double of_number = log_negative_binomial(number, c.rate, c.factor_variance, slope)
    return of_number + log(number / count) + log_poisson(count - number, count * c.ratio)


cdef inline double term_ratio(const clusters *c, double count, double number) noexcept nogil:
    """Return the next number's term over this one's. It falls as the number grows."""
    cdef double numerator = c.damped_rate * (1 + number * c.factor_variance) * (count - number)
    return numerator / (number * count * c.ratio)


cdef inline double term_ratio_slope(const clusters *c, double number) noexcept nogil:
    """Return the derivative of the logarithm of `term_ratio` in the factor's variance."""
    return number / (1 + number * c.factor_variance) - c.damped_rate


cdef double likeliest_number(const clusters *c, double count) noexcept nogil:
    """Solve the quadratic equation that sets `term_ratio` to 1."""
    cdef double rate = c.damped_rate
    cdef double quadratic = rate * c.factor_variance
    cdef double linear = count * c.ratio + rate - quadratic * count
    cdef double root = sqrt(linear * linear + 4 * quadratic * rate * count)
    cdef double number
    if linear > 0:
        number = 2 * rate * count / (linear + root)
    else:
        number = (root - linear) / (2 * quadratic)
    return min(max(ceil(number), 1.0), count)


cdef inline void add_term(weighted_sums *sums, const term *t, double count) noexcept nogil:
    sums.weight += t.weight
    sums.children += t.weight * (count - t.number)
    sums.slope += t.weight * t.slope


cdef void add_every_term(const clusters *c, double count, term peak,
                         weighted_sums *sums) noexcept nogil:
    """Add the terms on both sides of the peak, each from its neighbour."""
    cdef term t = peak
    while t.number < count and t.weight > NEGLIGIBLE_TERM:
        t.weight *= term_ratio(c, count, t.number)
        t.slope += term_ratio_slope(c, t.number)
        t.number += 1
        add_term(sums, &t, count)
    t = peak
    while t.number > 1 and t.weight > NEGLIGIBLE_TERM:
        t.number -= 1
        t.weight *= 1 / term_ratio(c, count, t.number)
        t.slope -= term_ratio_slope(c, t.number)
        add_term(sums, &t, count)


cdef void add_spaced_terms(const clusters *c, double count, term peak, double log_peak,
                           double stride, weighted_sums *sums) noexcept nogil:
    """Add terms half a deviation apart, out to 12 deviations on both sides of the peak.

    On a bell so smooth, the trapezoidal rule is exact to rounding.
    """
    cdef term t
    cdef int place
    for place in range(-24, 25):
        t.number = peak.number + place * stride
        if place:
            t.weight = exp(min(log_term(c, count, t.number, &t.slope) - log_peak, 0.0))
            add_term(sums, &t, count)


cdef double log_chance(const clusters *c, double count, weighted_sums *sums) noexcept nogil:
    """Return a count's log chance, and set the sums over the numbers of clusters behind it."""
    sums[0] = weighted_sums(1, 0, 0)
    if count == 0:
        return log_chance_of_none(c, &sums.slope)
    cdef term peak = term(likeliest_number(c, count), 1, 0)
    cdef double log_peak = log_term(c, count, peak.number, &peak.slope)
    cdef double curvature = 1 / (peak.number * (1 + peak.number * c.factor_variance))
    curvature += 1 / (count - peak.number + 1)
    cdef double deviation = 1 / sqrt(curvature)
    cdef double stride = 1
    sums.weight = 0
    add_term(sums, &peak, count)
    if WIDE_SUM < deviation < peak.number / 20:
        stride = floor(deviation / 2)
        add_spaced_terms(c, count, peak, log_peak, stride, sums)
    else:
        add_every_term(c, count, peak, sums)
    return log_peak + log(stride * sums.weight)


cdef double log_chance_and_score(const double *law, double count, double *score) noexcept nogil:
    """Return a count's log chance, and set its derivatives in the law's three numbers.

    Each is the mean of the terms' own derivatives, under the terms' weights.
    """
    cdef clusters c = clusters_of(law)
    cdef weighted_sums sums
    cdef double value = log_chance(&c, count, &sums)
    cdef double children = sums.children / sums.weight
    cdef double number = count - children
    cdef double by_log_rate = (number - c.rate) / (1 + c.rate * c.factor_variance)
    cdef double by_ratio = children / c.ratio - count
    # With q = sqrt(mean / variance), the rate is mean * q and the ratio is 1 - q.
    cdef double by_log_q = by_log_rate - (1 - c.ratio) * by_ratio
    score[MEAN] = (by_log_rate + by_log_q / 2) / law[MEAN]
    score[CLUSTER_VARIANCE] = -by_log_q / 2 / law[CLUSTER_VARIANCE]
    score[FACTOR_VARIANCE] = sums.slope / sums.weight
    return value


cdef inline double block_sum(double first, double middle, double end, double stride) noexcept nogil:
    """Sum the parabola through three values a stride apart, over the counts before the end."""
    cdef double simpson = stride / 3 * (first + 4 * middle + end)
    return simpson + (first - end) / 2 + (first - 2 * middle + end) / (6 * stride)


cdef double log_tail(const clusters *c, double count, int direction) noexcept nogil:
    """Return the log chance of a count and of all beyond it, upwards (1) or downwards (-1).

    The chances are summed in blocks, which grow while a parabola follows them closely enough.
    """
    cdef weighted_sums sums
    cdef double log_unit = log_chance(c, count, &sums)
    cdef double total = 0
    cdef double stride = 1
    cdef double first = 0
    cdef double middle, end, block, roughness, error
    cdef int _
    if count > LARGEST_COUNT:
        return log_unit
    for _ in range(MOST_BLOCKS):
        if direction < 0 and count < 2:
            total += exp(first) + (exp(log_chance(c, 0, &sums) - log_unit) if count else 0)
            break
        while direction < 0 and stride > 1 and 4 * stride > count:
            stride /= 2
        middle = log_chance(c, count + direction * stride, &sums) - log_unit
        end = log_chance(c, count + 2 * direction * stride, &sums) - log_unit
        block = block_sum(exp(first), exp(middle), exp(end), stride)
        roughness = fabs(end - first) / 2 + sqrt(fabs(first - 2 * middle + end)) + stride / count
        error = block * roughness ** 4 / 180
        if stride > 1 and error > BLOCK_TOLERANCE * (total + block):
            stride /= 2
            continue
        total += block
        count += 2 * direction * stride
        first = end
        if exp(first) * (count + 1) < NEGLIGIBLE_TAIL * total:
            break
        if 32 * error < BLOCK_TOLERANCE * total:
            stride *= 2
    return min(log_unit + log(total), 0.0)


cdef void set_log_tails(const double *law, double count, double *tails) noexcept nogil:
    """Set the log chances of at most the count, and of more. That away from the mean is summed."""
    cdef clusters c = clusters_of(law)
    cdef bint is_upper = count >= law[MEAN]
    tails[is_upper] = log_tail(&c, count + 1, 1) if is_upper else log_tail(&c, count, -1)
    if tails[is_upper] < -1:
        tails[not is_upper] = log1p(-exp(tails[is_upper]))
    else:
        tails[not is_upper] = log(-expm1(tails[is_upper]))


cdef double draw_count(const double *law, bitgen_t *source) noexcept nogil:
    """Draw the factor, the clusters' first events, and then one generation after another."""
    cdef clusters c = clusters_of(law)
    cdef double expected = c.rate
    cdef double count = 0
    cdef double generation
    if c.factor_variance > 1e-15:
        expected *= c.factor_variance * gamma(source, 1 / c.factor_variance)
    while expected > 0:
        generation = poisson(source, min(expected, LARGEST_COUNT))
        count += generation
        expected = c.ratio * generation
    return count
