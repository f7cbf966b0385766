# One bin of the filter. `_filter` defines the terms, and `_adjoint.pxi` goes through it backwards.
#
# The covariances of the joint vector are packed: the rows of the lower triangle follow each other.

# An event that the model rules out then acts as in the limit of a small baseline.
cdef double FEWEST_IMMIGRANTS = 1e-30
# The rest of a slot's error stays after an empty bin, so that its root has a derivative.
cdef double MOST_SCALED = 0.99


cdef struct sizes:
    Py_ssize_t types, terms, slots
    Py_ssize_t entries    # of the joint vector, which has as many as there are causes
    Py_ssize_t packed


cdef struct coefficients:
    double *fading        # by term
    double *jumps         # by excited type, exciting type and term
    double *flow          # by slot and entry
    double *means         # by cause and entry
    double *covariances   # by cause and packed pair of entries
    double *dispersion    # by type


cdef struct workspace:
    double *causes
    double *added         # by type and entry: what that type's causes add to the mean
    double *mean
    double *predicted     # the mean before the counts are seen
    double *faded         # by slot: what is left of its old events
    double *scales        # by slot
    double *carried       # by slot and entry: the error times the flow
    double *covariance    # packed
    double *square        # by two entries
    double *laws          # by type


cdef inline Py_ssize_t row_of(Py_ssize_t entry) noexcept nogil:
    return entry * (entry + 1) // 2


cdef inline Py_ssize_t diagonal_of(Py_ssize_t entry) noexcept nogil:
    return row_of(entry) + entry


cdef inline Py_ssize_t type_of_cause(const sizes *n, Py_ssize_t cause) noexcept nogil:
    return cause // n.terms if cause < n.slots else cause - n.slots


cdef inline void clear(double *x, Py_ssize_t count) noexcept nogil:
    memset(x, 0, count * sizeof(double))


cdef inline void add_scaled(double *to, double factor, const double *x,
                            Py_ssize_t count) noexcept nogil:
    """Add a multiple of x. Loading a pair before storing it lets compilers use vectors."""
    cdef Py_ssize_t i
    cdef double first, second
    for i in range(0, count - 1, 2):
        first = to[i] + factor * x[i]
        second = to[i + 1] + factor * x[i + 1]
        to[i] = first
        to[i + 1] = second
    if count & 1:
        to[count - 1] += factor * x[count - 1]


cdef inline void add_rows(double *to, Py_ssize_t count, const double *weights, Py_ssize_t spacing,
                          const double *matrix, Py_ssize_t rows, Py_ssize_t length) noexcept nogil:
    """Add a weighted sum of the first `count` columns of a matrix' rows, which have some length.

    The weights lie some `spacing` apart. Four columns at a time keep their sums in registers.
    """
    cdef Py_ssize_t column = 0
    cdef Py_ssize_t row, i
    cdef double sums[4]
    while column + 4 <= count:
        memcpy(sums, to + column, sizeof(sums))
        for row in range(rows):
            sums[0] += weights[row * spacing] * matrix[row * length + column]
            sums[1] += weights[row * spacing] * matrix[row * length + column + 1]
            sums[2] += weights[row * spacing] * matrix[row * length + column + 2]
            sums[3] += weights[row * spacing] * matrix[row * length + column + 3]
        memcpy(to + column, sums, sizeof(sums))
        column += 4
    for i in range(column, count):
        sums[0] = to[i]
        for row in range(rows):
            sums[0] += weights[row * spacing] * matrix[row * length + i]
        to[i] = sums[0]


cdef void predict_mean(const sizes *n, const coefficients *c, const double *state,
                       const double *baseline, workspace *w) noexcept nogil:
    """Set the causes, what each type's add, and the joint mean."""
    cdef Py_ssize_t kind, source, u, cause
    clear(w.causes, n.slots)
    clear(w.added, n.types * n.entries)
    clear(w.mean, n.entries)
    for kind in range(n.types):
        w.causes[n.slots + kind] = max(baseline[kind], FEWEST_IMMIGRANTS)
        for u in range(n.terms):
            w.faded[kind * n.terms + u] = c.fading[u] * state[kind * n.terms + u]
            for source in range(n.types):
                w.causes[kind * n.terms + u] += (
                    c.jumps[kind * n.slots + source * n.terms + u] * state[source * n.terms + u]
                )
    for cause in range(n.entries):
        add_scaled(w.added + type_of_cause(n, cause) * n.entries, w.causes[cause],
                   c.means + cause * n.entries, n.entries)
    add_scaled(w.mean, 1, w.faded, n.slots)
    for kind in range(n.types):
        add_scaled(w.mean, 1, w.added + kind * n.entries, n.entries)
    memcpy(w.predicted, w.mean, n.entries * sizeof(double))


cdef void set_rate_covariance(const sizes *n, const coefficients *c, const double *error,
                              workspace *w) noexcept nogil:
    """Set the joint covariance to what the state's error and the gamma factors cause."""
    cdef Py_ssize_t i, k
    cdef const double *added
    clear(w.carried, n.slots * n.entries)
    clear(w.covariance, n.packed)
    for i in range(n.slots):
        add_rows(w.carried + i * n.entries, n.entries, error + i * n.slots, 1,
                 c.flow, n.slots, n.entries)
    for i in range(n.entries):
        add_rows(w.covariance + row_of(i), i + 1, c.flow + i, n.entries,
                 w.carried, n.slots, n.entries)
    for k in range(n.types):
        if c.dispersion[k] > 0:
            added = w.added + k * n.entries
            for i in range(n.entries):
                add_scaled(w.covariance + row_of(i), c.dispersion[k] * added[i], added, i + 1)


cdef void predict(const sizes *n, const coefficients *c, const double *state, const double *error,
                  const double *baseline, workspace *w) noexcept nogil:
    """Set the joint mean and covariance, and each count's law."""
    cdef Py_ssize_t kind, cause, place
    cdef double *law
    predict_mean(n, c, state, baseline, w)
    set_rate_covariance(n, c, error, w)
    for kind in range(n.types):
        law = w.laws + kind * LAW_SIZE
        place = diagonal_of(n.slots + kind)
        law[MEAN] = w.mean[n.slots + kind]
        law[FACTOR_VARIANCE] = max(w.covariance[place], 0.0) / (law[MEAN] * law[MEAN])
        law[CLUSTER_VARIANCE] = 0
        for cause in range(n.entries):
            law[CLUSTER_VARIANCE] += w.causes[cause] * c.covariances[cause * n.packed + place]
    add_rows(w.covariance, n.packed, w.causes, 1, c.covariances, n.entries, n.packed)


cdef inline bint is_informative(double count, double variance) noexcept nogil:
    return count == count and variance > 0


cdef void observe(Py_ssize_t entry, double count, workspace *w) noexcept nogil:
    """Regress the entries before a count's on it. Its own row stays as it is."""
    cdef const double *with_count = w.covariance + row_of(entry)
    cdef double gain
    cdef Py_ssize_t i
    if not is_informative(count, with_count[entry]):
        return
    for i in range(entry):
        gain = with_count[i] / with_count[entry]
        w.mean[i] += gain * (count - w.mean[entry])
        add_scaled(w.covariance + row_of(i), -gain, with_count, i + 1)


cdef inline double count_over_mean(const sizes *n, const workspace *w, const double *counts,
                                   Py_ssize_t slot) noexcept nogil:
    """Return the count of a slot's type over its prediction, or 1 if it is missing."""
    cdef Py_ssize_t kind = slot // n.terms
    return counts[kind] / w.predicted[n.slots + kind] if counts[kind] == counts[kind] else 1


cdef void update(const sizes *n, workspace *w, const double *counts, double *state,
                 double *error) noexcept nogil:
    """Set the next state, and its error.

    A slot's variance grows with the events in it. So the share that the bin's own events have in
    the slot is scaled by their count over its prediction.
    """
    cdef Py_ssize_t i, k
    cdef double new_share
    for i in range(n.slots):
        state[i] = max(w.mean[i], 0.0)
        new_share = MOST_SCALED * (1 - w.faded[i] / w.predicted[i])
        w.scales[i] = sqrt(1 + new_share * (count_over_mean(n, w, counts, i) - 1))
        for k in range(i + 1):
            error[i * n.slots + k] = w.scales[i] * w.scales[k] * w.covariance[row_of(i) + k]
            error[k * n.slots + i] = error[i * n.slots + k]


cdef double draw_given_later_types(const sizes *n, Py_ssize_t kind, const workspace *w,
                                   bitgen_t *source) noexcept nogil:
    """Draw a count at its present mean and variance, which allow for the counts drawn so far."""
    cdef const double *alone = w.laws + kind * LAW_SIZE
    cdef double law[LAW_SIZE]
    cdef double variance = alone[CLUSTER_VARIANCE] + alone[FACTOR_VARIANCE] * alone[MEAN] ** 2
    cdef double share_left = max(w.covariance[diagonal_of(n.slots + kind)], 0.0) / variance
    law[MEAN] = w.mean[n.slots + kind]
    if not law[MEAN] > 0:
        return 0
    law[CLUSTER_VARIANCE] = law[MEAN] * max(share_left * alone[CLUSTER_VARIANCE] / alone[MEAN], 1.0)
    law[FACTOR_VARIANCE] = share_left * alone[FACTOR_VARIANCE]
    return draw_count(law, source)
