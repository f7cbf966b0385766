# Kalman's filter over counts in bins. `_filtering` prepares the arguments, and defines the terms.
#
# The joint vector has the slots at a bin's end, and then the bin's counts. Only the lower triangle
# of its covariance is kept.

from libc.math cimport fabs, sqrt

# A difference below this share of its terms is their rounding.
cdef double FILTER_ROUNDING = 1e-11
# Events that were not counted may lift a slot by so many standard deviations.
cdef double UNSEEN_DEVIATIONS = 10


cdef struct bin_moments:
    # The causes are the modes' excitations, then the baselines.
    Py_ssize_t slots, types, causes
    const double *fading       # by slot
    const double *to_modes     # by mode and slot
    const double *means        # by cause and entry of the joint vector
    const double *covariances  # by cause and two entries
    const double *flow         # by slot and entry


cdef inline void add_multiple(double *to, double factor, const double *x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        to[i] += factor * x[i]


cdef inline double difference_or_zero(double x, double y) noexcept nogil:
    """Return x - y, or 0 if only rounding is left of it."""
    return 0 if fabs(x - y) < FILTER_ROUNDING * fabs(x) else x - y


cdef void carry_error(const bin_moments *moments, const double *error, double *covariance,
                      double *product) noexcept nogil:
    """Set the joint covariance to flow' error flow: the part that the state's error causes."""
    cdef Py_ssize_t slots = moments.slots
    cdef Py_ssize_t size = slots + moments.types
    cdef Py_ssize_t i, k
    memset(covariance, 0, size * size * sizeof(double))
    memset(product, 0, slots * size * sizeof(double))
    for i in range(slots):
        for k in range(slots):
            add_multiple(product + i * size, error[i * slots + k], moments.flow + k * size, size)
    for i in range(size):
        for k in range(slots):
            add_multiple(covariance + i * size, moments.flow[k * size + i], product + k * size, i + 1)


cdef void predict(const bin_moments *moments, const double *state, const double *baseline,
                  double *mean, double *covariance) noexcept nogil:
    """Set the joint mean, and add the covariance that the bin's own events cause."""
    cdef Py_ssize_t slots = moments.slots
    cdef Py_ssize_t size = slots + moments.types
    cdef Py_ssize_t modes = moments.causes - moments.types
    cdef Py_ssize_t i, k
    cdef double cause
    memset(mean, 0, size * sizeof(double))
    for i in range(slots):
        mean[i] = moments.fading[i] * state[i]
    for k in range(moments.causes):
        if k < modes:
            cause = 0
            for i in range(slots):
                cause += moments.to_modes[k * slots + i] * state[i]
        else:
            cause = baseline[k - modes]
        add_multiple(mean, cause, moments.means + k * size, size)
        for i in range(size):
            add_multiple(covariance + i * size, cause, moments.covariances + (k * size + i) * size, i + 1)


cdef void observe(Py_ssize_t size, Py_ssize_t entry, double count, double *mean,
                  double *covariance) noexcept nogil:
    """Regress the entries before `entry` on it, and condition them on its count.

    An explosive model may predict 1e60 events where 100 are seen. The intercept and the residual
    covariance are then lost in rounding, and 0 is nearer to them than what is left.
    """
    cdef const double *with_count = covariance + entry * size
    cdef double variance = with_count[entry]
    cdef double gain
    cdef Py_ssize_t i, k
    if count != count or not variance > 1e-300:
        return
    for i in range(entry):
        gain = with_count[i] / variance
        mean[i] = difference_or_zero(mean[i], gain * mean[entry]) + gain * count
        for k in range(i + 1):
            covariance[i * size + k] = difference_or_zero(covariance[i * size + k], gain * with_count[k])


cdef inline double unseen_ceiling(double mean, double variance) noexcept nogil:
    """Return a ceiling for a slot whose events were not counted."""
    return max(mean, 0) + UNSEEN_DEVIATIONS * sqrt(max(variance, 0))


def run_filter(counts, baselines, sources, largest_marks, fading, to_modes, means, covariances, flow,
               state, error, bint is_explosive):
    """Return, by bin, the state at its end, and the state variance of each of its counts.

    `state` and `error` are the state's mean and covariance, which end as those after the last bin.
    Under an explosive model, a slot is kept below a ceiling: the most that its events can leave.
    """
    cdef Py_ssize_t bins = len(counts)
    cdef Py_ssize_t types = counts.shape[1]
    cdef Py_ssize_t slots = len(state)
    cdef Py_ssize_t size = slots + types
    cdef bin_moments moments = bin_moments(slots, types, len(means), doubles(fading), doubles(to_modes),
                                           doubles(means), doubles(covariances), doubles(flow))
    states = np.empty((bins, slots))
    state_variances = np.empty((bins, types))
    workspace = np.empty(2 * size * (size + 1))
    cdef double *mean = doubles(workspace)
    cdef double *ceilings = mean + size
    cdef double *covariance = ceilings + size
    cdef double *product = covariance + size * size
    cdef double *state_at = doubles(state)
    cdef double *error_at = doubles(error)
    cdef double *states_at = doubles(states)
    cdef double *state_variances_at = doubles(state_variances)
    cdef const double *counts_at = doubles(counts)
    cdef const double *baselines_at = doubles(baselines)
    cdef const double *sources_at = doubles(sources)
    cdef const double *largest_marks_at = doubles(largest_marks)
    cdef Py_ssize_t between_signals = 1 + (1 << 24) // (size * size * size)
    cdef Py_ssize_t t, i, k
    cdef double count
    with nogil:
        for i in range(slots):
            ceilings[i] = unseen_ceiling(state_at[i], error_at[i * (slots + 1)])
        for t in range(bins):
            if t % between_signals == 0:
                with gil:
                    PyErr_CheckSignals()

            carry_error(&moments, error_at, covariance, product)
            for k in range(types):
                state_variances_at[t * types + k] = covariance[(slots + k) * (size + 1)]
            predict(&moments, state_at, baselines_at + t * types, mean, covariance)
            for k in range(types - 1, -1, -1):
                observe(size, slots + k, counts_at[t * types + k], mean, covariance)

            # A slot is largest if all of a bin's events come at its very end.
            for i in range(slots):
                count = counts_at[t * types + <Py_ssize_t>sources_at[i]]
                ceilings[i] = ceilings[i] * moments.fading[i] if moments.fading[i] > 0 else 0
                if count != count:
                    ceilings[i] = max(ceilings[i], unseen_ceiling(mean[i], covariance[i * (size + 1)]))
                elif count > 0:
                    ceilings[i] += count * largest_marks_at[i]
                state_at[i] = 0 if mean[i] < 0 else mean[i]
                if is_explosive and state_at[i] > ceilings[i]:
                    state_at[i] = ceilings[i]
                states_at[t * slots + i] = state_at[i]
                for k in range(i + 1):
                    error_at[i * slots + k] = covariance[i * size + k]
                    error_at[k * slots + i] = covariance[i * size + k]
    return states, state_variances
