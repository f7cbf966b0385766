# The derivatives of one bin of the filter, in reverse mode.
#
# Each function undoes its namesake in `_step.pxi`. A name that begins with `by_` holds the
# derivatives of the log-likelihood in the thing that it names. Those in the error are symmetric.


cdef inline double dot(const double *x, const double *y, Py_ssize_t count) noexcept nogil:
    """Return an inner product, in two sums that do not wait for each other."""
    cdef Py_ssize_t i
    cdef double even = 0
    cdef double odd = 0
    for i in range(0, count - 1, 2):
        even += x[i] * y[i]
        odd += x[i + 1] * y[i + 1]
    return even + odd + (x[count - 1] * y[count - 1] if count & 1 else 0)


cdef void undo_update(const sizes *n, const workspace *w, const double *counts,
                      const double *by_state, const double *by_error,
                      workspace *by_w) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double by_product, by_square, ratio, old_share
    clear(by_w.mean, n.entries)
    clear(by_w.predicted, n.entries)
    clear(by_w.scales, n.slots)
    clear(by_w.covariance, n.packed)
    for i in range(n.slots):
        for k in range(i + 1):
            by_product = by_error[i * n.slots + k] * (1 if i == k else 2)
            by_w.covariance[row_of(i) + k] = by_product * w.scales[i] * w.scales[k]
            by_w.scales[i] += by_product * w.scales[k] * w.covariance[row_of(i) + k]
            by_w.scales[k] += by_product * w.scales[i] * w.covariance[row_of(i) + k]
    for i in range(n.slots):
        by_w.mean[i] = by_state[i] if w.mean[i] > 0 else 0
        by_square = MOST_SCALED * by_w.scales[i] / (2 * w.scales[i])
        ratio = count_over_mean(n, w, counts, i)
        old_share = w.faded[i] / w.predicted[i]
        by_w.faded[i] = -by_square * (ratio - 1) / w.predicted[i]
        by_w.predicted[i] = -by_w.faded[i] * old_share
        k = i // n.terms
        if counts[k] == counts[k]:
            by_w.predicted[n.slots + k] -= (
                by_square * (1 - old_share) * ratio / w.predicted[n.slots + k]
            )


cdef void undo_observe(Py_ssize_t entry, double count, const workspace *w,
                       workspace *by_w) noexcept nogil:
    cdef const double *with_count = w.covariance + row_of(entry)
    cdef double *by_with_count = by_w.covariance + row_of(entry)
    cdef double variance = with_count[entry]
    cdef double gain, by_gain
    cdef const double *by_row
    cdef Py_ssize_t i
    if not is_informative(count, variance):
        return
    for i in range(entry):
        by_row = by_w.covariance + row_of(i)
        gain = with_count[i] / variance
        by_gain = by_w.mean[i] * (count - w.mean[entry]) - dot(by_row, with_count, i + 1)
        by_w.mean[entry] -= gain * by_w.mean[i]
        add_scaled(by_with_count, -gain, by_row, i + 1)
        by_with_count[i] += by_gain / variance
        by_with_count[entry] -= by_gain * gain / variance


cdef void undo_rate_covariance(const sizes *n, const coefficients *c, const workspace *w,
                               workspace *by_w, coefficients *by_c,
                               double *by_error) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double *square = by_w.square
    cdef const double *added
    cdef double by_entry
    for i in range(n.entries):
        for k in range(i + 1):
            square[i * n.entries + k] = by_w.covariance[row_of(i) + k] * (1.0 if i == k else 0.5)
            square[k * n.entries + i] = square[i * n.entries + k]
    for k in range(n.types):
        added = w.added + k * n.entries
        for i in range(n.entries):
            by_entry = dot(square + i * n.entries, added, n.entries)
            by_c.dispersion[k] += by_entry * added[i]
            by_w.added[k * n.entries + i] = 2 * c.dispersion[k] * by_entry
    clear(by_w.carried, n.slots * n.entries)
    for k in range(n.slots):
        add_rows(by_w.carried + k * n.entries, n.entries, w.carried + k * n.entries, 1,
                 square, n.entries, n.entries)
    add_scaled(by_c.flow, 2, by_w.carried, n.slots * n.entries)
    clear(by_w.carried, n.slots * n.entries)
    for k in range(n.slots):
        add_rows(by_w.carried + k * n.entries, n.entries, c.flow + k * n.entries, 1,
                 square, n.entries, n.entries)
        for i in range(k + 1):
            by_error[k * n.slots + i] = dot(by_w.carried + k * n.entries, c.flow + i * n.entries,
                                            n.entries)
            by_error[i * n.slots + k] = by_error[k * n.slots + i]


cdef void undo_predict_mean(const sizes *n, const coefficients *c, const double *state,
                            const workspace *w, workspace *by_w, coefficients *by_c,
                            double *by_state) noexcept nogil:
    cdef Py_ssize_t kind, source, u, cause, slot
    cdef const double *by_added
    add_scaled(by_w.mean, 1, by_w.predicted, n.entries)
    add_scaled(by_w.faded, 1, by_w.mean, n.slots)
    for kind in range(n.types):
        add_scaled(by_w.added + kind * n.entries, 1, by_w.mean, n.entries)
    for cause in range(n.entries):
        by_added = by_w.added + type_of_cause(n, cause) * n.entries
        by_w.causes[cause] += dot(by_added, c.means + cause * n.entries, n.entries)
        add_scaled(by_c.means + cause * n.entries, w.causes[cause], by_added, n.entries)
    for source in range(n.types):
        for u in range(n.terms):
            slot = source * n.terms + u
            by_c.fading[u] += by_w.faded[slot] * state[slot]
            by_state[slot] = by_w.faded[slot] * c.fading[u]
            for kind in range(n.types):
                cause = kind * n.terms + u
                by_c.jumps[kind * n.slots + slot] += by_w.causes[cause] * state[slot]
                by_state[slot] += by_w.causes[cause] * c.jumps[kind * n.slots + slot]


cdef void undo_predict(const sizes *n, const coefficients *c, const double *state,
                       const workspace *w, const double *by_laws, workspace *by_w,
                       coefficients *by_c, double *by_state, double *by_error) noexcept nogil:
    cdef Py_ssize_t kind, cause
    cdef const double *law
    cdef const double *by_law
    cdef double *by_variance
    for kind in range(n.types):
        by_law = by_laws + kind * LAW_SIZE
        by_w.covariance[diagonal_of(n.slots + kind)] += by_law[CLUSTER_VARIANCE]
    for cause in range(n.entries):
        by_w.causes[cause] = dot(by_w.covariance, c.covariances + cause * n.packed, n.packed)
        add_scaled(by_c.covariances + cause * n.packed, w.causes[cause], by_w.covariance, n.packed)
    for kind in range(n.types):
        law = w.laws + kind * LAW_SIZE
        by_law = by_laws + kind * LAW_SIZE
        by_variance = by_w.covariance + diagonal_of(n.slots + kind)
        by_variance[0] += by_law[FACTOR_VARIANCE] / law[MEAN] ** 2 - by_law[CLUSTER_VARIANCE]
        by_w.mean[n.slots + kind] += (
            by_law[MEAN] - 2 * by_law[FACTOR_VARIANCE] * law[FACTOR_VARIANCE] / law[MEAN]
        )
    undo_rate_covariance(n, c, w, by_w, by_c, by_error)
    undo_predict_mean(n, c, state, w, by_w, by_c, by_state)
