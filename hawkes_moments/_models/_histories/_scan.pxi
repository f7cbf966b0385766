# The excitation of unit kernels on a grid of decays, from which a fit chooses where to start.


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
    cdef Py_ssize_t step, kind, u
    cdef Py_ssize_t added = 0
    cdef double lost_share, lost, scored
    with nogil:
        for step in range(gaps.shape[0]):
            if gaps[step] > 0:
                # Events join the sums once time moves on, so ties do not excite each other.
                while added < step:
                    if kinds[added] >= 0:
                        for u in range(decays):
                            current[kinds[added], u] += weights[added]
                    added += 1
                scored = is_scored[step]
                lost_share = -expm1(-slowest * gaps[step])
                for u in range(decays):
                    for kind in range(types):
                        lost = lost_share * current[kind, u]
                        current[kind, u] -= lost
                        integrals[kind, u] += scored * lost
                    # Twice the decay loses 1 - (1 - share)**2.
                    lost_share *= 2 - lost_share
                    lost_share *= 2 - lost_share
            if rows[step] >= 0:
                for kind in range(types):
                    for u in range(decays):
                        sums[rows[step], kind, u] = current[kind, u]
