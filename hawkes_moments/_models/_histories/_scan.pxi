# The excitation of unit kernels on a grid of decays, from which a fit chooses where to start.


cdef enum:
    STEPS_AT_ONCE = 32


cdef void find_lost_shares(const double *gaps, Py_ssize_t steps, double slowest, Py_ssize_t decays,
                           double *shares) noexcept nogil:
    """Write, by step and decay, the share of a sum that a gap takes away.

    Each decay's follows from the last one's, so many steps side by side keep the processor busy.
    """
    cdef Py_ssize_t step, u
    cdef double share
    for step in range(steps):
        shares[step * decays] = -expm1(-slowest * gaps[step])
    for u in range(1, decays):
        for step in range(steps):
            share = shares[step * decays + u - 1]
            share *= 2 - share  # twice the decay loses 1 - (1 - share)**2
            shares[step * decays + u] = share * (2 - share)


def scan_decays(steps, const double[::1] weights, double slowest, const Py_ssize_t[::1] rows,
                double[:, :, ::1] sums, double[:, ::1] integrals):
    """Sum each type's weighted events, faded at the decays ``slowest * 4**u``.

    A step's sums, by type and decay, go to its row of `sums`, unless its entry of `rows` is -1.
    `integrals` gains what the sums lose while time is scored: their integrals times the decays.
    """
    cdef const double[::1] gaps = steps.gaps
    cdef const Py_ssize_t[::1] kinds = steps.kinds
    cdef const unsigned char[::1] is_scored = steps.scored.view(np.uint8)
    cdef Py_ssize_t types = integrals.shape[0]
    cdef Py_ssize_t decays = integrals.shape[1]
    cdef double[:, ::1] current = np.zeros((types, decays))
    cdef double[:, ::1] lost_shares = np.empty((STEPS_AT_ONCE, decays))
    cdef Py_ssize_t step, place, kind, u
    cdef Py_ssize_t added = 0
    cdef double lost, scored
    with nogil:
        for step in range(gaps.shape[0]):
            place = step % STEPS_AT_ONCE
            if place == 0:
                find_lost_shares(&gaps[step], min(STEPS_AT_ONCE, gaps.shape[0] - step), slowest,
                                 decays, &lost_shares[0, 0])
            if gaps[step] > 0:
                # Events join the sums once time moves on, so ties do not excite each other.
                while added < step:
                    if kinds[added] >= 0:
                        for u in range(decays):
                            current[kinds[added], u] += weights[added]
                    added += 1
                scored = is_scored[step]
                for kind in range(types):
                    for u in range(decays):
                        lost = lost_shares[place, u] * current[kind, u]
                        current[kind, u] -= lost
                        integrals[kind, u] += scored * lost
            if rows[step] >= 0:
                for kind in range(types):
                    for u in range(decays):
                        sums[rows[step], kind, u] = current[kind, u]
