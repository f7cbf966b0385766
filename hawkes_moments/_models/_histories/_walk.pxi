# The sums over past events that a likelihood's derivatives are made of. `_walking` has the arguments.

cdef double SERIES = 0.03


cdef inline void fade(double b, double s, double *found) noexcept nogil:
    """Find exp(-b s), and the integrals of exp(-b u) and u exp(-b u) from 0 to s."""
    cdef double x = b * s, rest
    if x < SERIES:
        rest = 1 / 2. - x * (1 / 6. - x * (1 / 24. - x * (1 / 120. - x * (1 / 720. - x * (1 / 5040. - x / 40320.)))))
        found[0], found[1] = 1 - x * (1 - x * rest), s * (1 - x * rest)
        found[2] = s * s * (1 - (1 + x) * rest)
    else:
        found[0] = exp(-x) if x < 700 else 0
        rest = 1 / b
        found[1] = (1 - found[0]) * rest
        found[2] = (found[1] - s * found[0]) * rest


cdef struct walker:
    # `sums` has each slot's sum, then the same with each event's age as a factor, then with the
    # logarithm of its mark. `integrals` has theirs over the time that is scored.
    Py_ssize_t slots, decay_count, done, added, work
    bint with_ages
    const double *decays
    const double *gaps
    const double *weights
    const double *logs
    const Py_ssize_t *slot_decays
    const Py_ssize_t *first_slots
    const Py_ssize_t *kinds
    const unsigned char *scored
    double *sums
    double *integrals
    double *fadings


cdef inline int advance(walker *w) except -1 nogil:
    """Take the next step. Events join the sums once time moves on, so ties do not excite."""
    cdef Py_ssize_t count = w.slots, k, slot, u
    cdef double gap = w.gaps[w.done], share = w.scored[w.done]
    cdef double *plain = w.sums
    cdef double *aged = plain + count
    cdef double *marked = aged + count
    cdef const double *f
    w.done += 1
    if gap == 0:
        return 0
    for k in range(w.added, w.done - 1):
        if w.kinds[k] >= 0:
            for slot in range(w.first_slots[w.kinds[k]], w.first_slots[w.kinds[k] + 1]):
                plain[slot] += w.weights[k]
                if w.logs:
                    marked[slot] += w.weights[k] * w.logs[k]
    w.added = w.done - 1
    if gap == INFINITY:
        for slot in range(3 * count):
            plain[slot] = 0
        return 0
    for u in range(w.decay_count):
        fade(w.decays[u], gap, w.fadings + 3 * u)
    for slot in range(count):
        f = w.fadings + 3 * w.slot_decays[slot]
        if w.with_ages:
            w.integrals[count + slot] += share * (aged[slot] * f[1] + plain[slot] * f[2])
            aged[slot] = (aged[slot] + gap * plain[slot]) * f[0]
        if w.logs:
            w.integrals[2 * count + slot] += share * marked[slot] * f[1]
            marked[slot] *= f[0]
        w.integrals[slot] += share * plain[slot] * f[1]
        plain[slot] *= f[0]
    w.work += count
    if w.work > BETWEEN_SIGNALS:
        w.work = 0
        with gil:
            PyErr_CheckSignals()
    return 0


cdef struct kernels:
    # Type i is excited by shares[i, j, of_decays[u]] * sizes[u] times the sum of type j and decay u.
    # `slopes` has, by coordinate, the derivatives of the sizes' logarithms and of the decays.
    Py_ssize_t types, terms, coordinates
    const Py_ssize_t *of_decays
    const double *shares
    const double *sizes
    const double *slopes
    double *by_decay


cdef inline void derive(const walker *w, const kernels *k, const double *sums, Py_ssize_t kind,
                        double *result, Py_ssize_t stride) noexcept nogil:
    """Write a type's excitation's derivatives: in its shares, the coordinates and the exponent."""
    cdef Py_ssize_t decays = w.decay_count, columns = k.types * k.terms, j, u, m, slot
    cdef const double *shares = k.shares + kind * columns
    cdef double jump, total, marked = 0
    for j in range(k.types):
        total = 0
        for u in range(decays):
            total += k.sizes[u] * sums[j * decays + u]
            if u + 1 == decays or k.of_decays[u + 1] != k.of_decays[u]:
                result[(j * k.terms + k.of_decays[u]) * stride], total = total, 0
    if not (k.coordinates or w.logs):
        return
    for u in range(decays):
        k.by_decay[u] = k.by_decay[decays + u] = 0
        for j in range(k.types):
            slot, jump = j * decays + u, shares[j * k.terms + k.of_decays[u]] * k.sizes[u]
            k.by_decay[u] += jump * sums[slot]
            k.by_decay[decays + u] -= jump * sums[w.slots + slot]
            marked += jump * sums[2 * w.slots + slot]
    for m in range(k.coordinates):
        total = 0
        for u in range(2 * decays):
            total += k.slopes[2 * decays * m + u] * k.by_decay[u]
        result[(columns + m) * stride] = total
    if w.logs:
        result[(columns + k.coordinates) * stride] = marked


cdef void walk_one_slot(walker *w, const kernels *k, const Py_ssize_t *places, Py_ssize_t steps,
                        double *by_share, double *by_coordinate) noexcept nogil:
    """Do `advance` and `derive` for one type and one free decay, with the sums in registers."""
    cdef double plain = w.sums[0]
    cdef double aged = w.sums[1]
    cdef double plain_integral = w.integrals[0]
    cdef double aged_integral = w.integrals[1]
    cdef double decay = w.decays[0]
    cdef double size = k.sizes[0]
    cdef double plain_factor = k.shares[0] * size * k.slopes[0]
    cdef double aged_factor = k.shares[0] * size * k.slopes[1]
    cdef double gap
    cdef double f[3]
    cdef Py_ssize_t added = w.added
    cdef Py_ssize_t n, step
    for n in range(steps):
        step = w.done + n
        gap = w.gaps[step]
        while gap != 0 and added < step:
            if w.kinds[added] >= 0:
                plain += w.weights[added]
            added += 1
        if gap == INFINITY:
            plain = aged = 0
        elif gap != 0:
            fade(decay, gap, f)
            aged_integral += w.scored[step] * (aged * f[1] + plain * f[2])
            plain_integral += w.scored[step] * plain * f[1]
            aged = (aged + gap * plain) * f[0]
            plain *= f[0]
        if places[n] >= 0:
            by_share[places[n]] = size * plain
            by_coordinate[places[n]] = plain_factor * plain - aged_factor * aged
    w.done += steps
    w.added = added
    w.sums[0], w.sums[1] = plain, aged
    w.integrals[0], w.integrals[1] = plain_integral, aged_integral


cdef class Walk:
    """Steps through time. Each slot sums one type's events, weighed and faded at one decay."""

    cdef walker w
    cdef kernels k
    cdef list arrays

    def __init__(self, const double[::1] decays, const Py_ssize_t[::1] slot_decays,
                 const Py_ssize_t[::1] first_slots, steps, const double[::1] weights,
                 const double[::1] logs, bint with_ages):
        """The slots are sorted by type, and `first_slots` says where each type's begin."""
        cdef const double[::1] gaps = steps.gaps
        cdef const Py_ssize_t[::1] kinds = steps.kinds
        cdef const unsigned char[::1] scored = steps.scored.view(np.uint8)
        cdef Py_ssize_t slots = slot_decays.shape[0]
        cdef double[::1] space = np.zeros(6 * slots + 3 * decays.shape[0])
        self.arrays = [decays, slot_decays, first_slots, weights, logs, steps, space]
        self.w.slots, self.w.decay_count, self.w.with_ages = slots, decays.shape[0], with_ages
        self.w.decays, self.w.slot_decays, self.w.first_slots = &decays[0], &slot_decays[0], &first_slots[0]
        self.w.gaps, self.w.kinds, self.w.scored, self.w.weights = &gaps[0], &kinds[0], &scored[0], &weights[0]
        self.w.sums, self.w.integrals, self.w.fadings = &space[0], &space[3 * slots], &space[6 * slots]
        if logs is not None:
            self.w.logs = &logs[0]

    def weigh(self, const Py_ssize_t[::1] types, const double[:, ::1] pulls,
              const Py_ssize_t[:, ::1] slots, double[:, :, ::1] result):
        """At each step, add to a type's terms their slots' sums and integrals, by two `pulls`.

        `result` has the plain ones and then the aged, by type and term. So has `slots`.
        """
        cdef Py_ssize_t k, n, row, slot
        with nogil:
            for k in range(types.shape[0]):
                advance(&self.w)
                for row in range(2 if types[k] >= 0 else 0):
                    for n in range(slots.shape[1]):
                        slot = row * self.w.slots + slots[types[k], n]
                        result[row, types[k], n] += (pulls[k, 0] * self.w.sums[slot]
                                                     + pulls[k, 1] * self.w.integrals[slot])

    def set_kernels(self, const double[:, ::1] shares, const Py_ssize_t[::1] of_decays,
                    const double[::1] sizes, const double[:, :, ::1] slopes):
        """Take the fields of `kernels`. Every type must have a slot for each decay."""
        cdef double[::1] by_decay = np.empty(2 * sizes.shape[0])
        self.arrays += [shares, of_decays, sizes, slopes, by_decay]
        self.k.types, self.k.terms = shares.shape[0], shares.shape[1] // shares.shape[0]
        self.k.coordinates, self.k.slopes, self.k.by_decay = slopes.shape[0], &slopes[0, 0, 0], &by_decay[0]
        self.k.of_decays, self.k.shares, self.k.sizes = &of_decays[0], &shares[0, 0], &sizes[0]

    def slopes_at(self, const Py_ssize_t[::1] places, double[:, ::1] result):
        """Take a step for each place, and write its event's derivatives in that column, if any."""
        cdef Py_ssize_t n
        cdef bint has_one_decay = self.w.slots == 1 and self.k.coordinates == 1 and self.w.with_ages
        if has_one_decay and not self.w.logs and result.shape[1]:
            with nogil:
                walk_one_slot(&self.w, &self.k, &places[0], places.shape[0], &result[0, 0], &result[1, 0])
            return
        with nogil:
            for n in range(places.shape[0]):
                advance(&self.w)
                if places[n] >= 0:
                    derive(&self.w, &self.k, self.w.sums, self.w.kinds[self.w.done - 1],
                           &result[0, places[n]], result.shape[1])

    def totals(self, double[:, ::1] result):
        """Write a row for each type, with the derivatives of its excitation's integral so far."""
        cdef Py_ssize_t kind
        for kind in range(self.k.types):
            derive(&self.w, &self.k, self.w.integrals, kind, &result[kind, 0], 1)
