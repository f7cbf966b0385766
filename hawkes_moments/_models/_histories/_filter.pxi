# Kalman's filter over counts in bins. `_filtering` prepares the arguments.

cdef struct bin_update:
    # The joint vector has the state's slots and then the counts. Its mean and its noise are linear in
    # the causes: the modes' excitations, then the baselines.
    Py_ssize_t slots, types, causes
    const double *fading
    const double *to_modes
    const double *means
    const double *noises


cdef inline void add_multiple(double *to, double factor, const double *x, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        to[i] += factor * x[i]


cdef void predict(const bin_update *u, const double *flow, const double *state, const double *error,
                  const double *baseline, double *mean, double *covariance, double *doubts,
                  double *moved) noexcept nogil:
    """`flow` has a row for each slot."""
    cdef Py_ssize_t size = u.slots + u.types, modes = u.causes - u.types, i, k
    cdef double cause
    memset(mean, 0, size * sizeof(double))
    memset(covariance, 0, size * size * sizeof(double))
    memset(moved, 0, u.slots * size * sizeof(double))
    for i in range(u.slots):
        mean[i] = u.fading[i] * state[i]
        for k in range(u.slots):
            add_multiple(moved + i * size, error[i * u.slots + k], flow + k * size, size)
    for i in range(size):
        for k in range(u.slots):
            add_multiple(covariance + i * size, flow[k * size + i], moved + k * size, i + 1)
    for i in range(u.types):
        doubts[i] = covariance[(u.slots + i) * (size + 1)]
    for k in range(u.causes):
        cause = 0 if k < modes else baseline[k - modes]
        for i in range(u.slots if k < modes else 0):
            cause += u.to_modes[k * u.slots + i] * state[i]
        add_multiple(mean, cause, u.means + k * size, size)
        for i in range(size):
            add_multiple(covariance + i * size, cause, u.noises + (k * size + i) * size, i + 1)


cdef void observe(Py_ssize_t size, Py_ssize_t at, double count, double *mean, double *covariance,
                  double *column) noexcept nogil:
    """Condition on the last of the first `at + 1` entries. Covariances are kept below the diagonal."""
    cdef double variance = covariance[at * (size + 1)]
    cdef Py_ssize_t i
    if count != count or not variance > 1e-300:
        return
    for i in range(at):
        column[i] = covariance[at * size + i] / variance
    add_multiple(mean, count - mean[at], column, at)
    for i in range(at):
        add_multiple(covariance + i * size, -covariance[at * size + i], column, i + 1)


def run_filter(counts, baselines, fading, to_modes, means, noises, flow, state, error):
    """Return, by bin, the state at its end, and the variance that the state's error gave its counts.

    `state` and `error` are the state's mean and covariance, which end as those after the last bin.
    """
    cdef bin_update u = bin_update(len(state), counts.shape[1], len(means), doubles(fading),
                                   doubles(to_modes), doubles(means), doubles(noises))
    cdef Py_ssize_t size = u.slots + u.types, bins = len(counts), t, i, k
    states, doubts, space = np.empty((bins, u.slots)), np.empty(counts.shape), np.empty(2 * size * (size + 1))
    cdef double *mean = doubles(space)
    cdef double *covariance = mean + size
    cdef double *moved = covariance + size * size
    cdef double *x = doubles(state)
    cdef double *p = doubles(error)
    cdef double *ends = doubles(states)
    cdef double *variances = doubles(doubts)
    cdef const double *seen = doubles(counts)
    cdef const double *rates = doubles(baselines)
    cdef const double *flows = doubles(flow)
    cdef Py_ssize_t between_signals = 1 + (1 << 24) // (size * size * size)
    with nogil:
        for t in range(bins):
            if t % between_signals == 0:
                with gil:
                    PyErr_CheckSignals()
            predict(&u, flows, x, p, rates + t * u.types, mean, covariance, variances + t * u.types, moved)
            for k in range(u.types - 1, -1, -1):
                observe(size, u.slots + k, seen[t * u.types + k], mean, covariance, moved)
            for i in range(u.slots):
                ends[t * u.slots + i] = x[i] = 0 if mean[i] < 0 else mean[i]
                for k in range(i + 1):
                    p[i * u.slots + k] = p[k * u.slots + i] = covariance[i * size + k]
    return states, doubts
