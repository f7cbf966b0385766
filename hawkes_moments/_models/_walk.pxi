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
        found[1] = (1 - found[0]) / b
        found[2] = (found[1] - s * found[0]) / b


cdef class Walk:
    """Steps through time. Each slot sums one type's events, weighed and faded at one decay.

    `sums` has those, then the same with each event's age as a factor, then with the logarithm of
    its mark. `integrals` has theirs over the time that is scored.
    """

    cdef const double[::1] decays, gaps, weights, logs
    cdef const Py_ssize_t[::1] slot_decays, first_slots, kinds
    cdef const unsigned char[::1] scored
    cdef double[:, ::1] sums, integrals, fadings
    cdef Py_ssize_t done, added, work
    cdef bint with_ages

    def __init__(self, decays, slot_decays, first_slots, steps, weights, logs, with_ages):
        """The slots are sorted by type, and `first_slots` says where each type's begin."""
        self.decays, self.slot_decays, self.first_slots = decays, slot_decays, first_slots
        self.gaps, self.kinds, self.scored = steps.gaps, steps.kinds, steps.scored.view(np.uint8)
        self.weights, self.logs, self.with_ages = weights, logs, with_ages
        self.sums, self.integrals = np.zeros((2, 3, len(slot_decays)))
        self.fadings = np.empty((len(decays), 3))

    cdef int advance(self) except -1 nogil:
        """Take the next step. Events join the sums once time moves on, so ties do not excite."""
        cdef Py_ssize_t count = self.slot_decays.shape[0], k, slot, u
        cdef double gap = self.gaps[self.done], share = self.scored[self.done]
        cdef double *plain = &self.sums[0, 0]
        cdef double *aged = plain + count
        cdef double *marked = aged + count
        cdef double *total = &self.integrals[0, 0]
        cdef const double *f
        self.done += 1
        if gap == 0:
            return 0
        for k in range(self.added, self.done - 1):
            if self.kinds[k] >= 0:
                for slot in range(self.first_slots[self.kinds[k]], self.first_slots[self.kinds[k] + 1]):
                    plain[slot] += self.weights[k]
                    if self.logs is not None:
                        marked[slot] += self.weights[k] * self.logs[k]
        self.added = self.done - 1
        if gap == INFINITY:
            for slot in range(3 * count):
                plain[slot] = 0
            return 0
        for u in range(self.decays.shape[0]):
            fade(self.decays[u], gap, &self.fadings[u, 0])
        for slot in range(count):
            f = &self.fadings[self.slot_decays[slot], 0]
            if self.with_ages:
                total[count + slot] += share * (aged[slot] * f[1] + plain[slot] * f[2])
                aged[slot] = (aged[slot] + gap * plain[slot]) * f[0]
            if self.logs is not None:
                total[2 * count + slot] += share * marked[slot] * f[1]
                marked[slot] *= f[0]
            total[slot] += share * plain[slot] * f[1]
            plain[slot] *= f[0]
        self.work += count
        if self.work > BETWEEN_SIGNALS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    def weigh(self, const Py_ssize_t[::1] types, const double[:, ::1] pulls,
              const Py_ssize_t[:, ::1] slots, double[:, :, ::1] result):
        """At each step, add to a type's terms their slots' sums and integrals, by two `pulls`.

        `result` has the plain ones and then the aged, by type and term. So has `slots`.
        """
        cdef Py_ssize_t k, i, n, row
        with nogil:
            for k in range(types.shape[0]):
                self.advance()
                i = types[k]
                for row in range(2 if i >= 0 else 0):
                    for n in range(slots.shape[1]):
                        result[row, i, n] += (pulls[k, 0] * self.sums[row, slots[i, n]]
                                              + pulls[k, 1] * self.integrals[row, slots[i, n]])

    cdef void fill(self, const double *sums, const double *shares, Py_ssize_t terms,
                   const Py_ssize_t *of_decays, const double *sizes, const double[:, :, ::1] slopes,
                   double *by_decay, double *row) noexcept nogil:
        """Write a row of `slopes_at`. Every type has a slot for each decay."""
        cdef Py_ssize_t count = self.slot_decays.shape[0], decays = self.decays.shape[0]
        cdef Py_ssize_t types = count // decays, j, u, m, slot, column
        cdef double jump, total, marked = 0
        for column in range(types * terms):
            row[column] = 0
        for u in range(2 * decays):
            by_decay[u] = 0
        for j in range(types):
            for u in range(decays):
                slot, column = j * decays + u, j * terms + of_decays[u]
                row[column] += sizes[u] * sums[slot]
                jump = shares[column] * sizes[u]
                by_decay[u] += jump * sums[slot]
                by_decay[decays + u] += jump * sums[count + slot]
                marked += jump * sums[2 * count + slot]
        for m in range(slopes.shape[0]):
            total = 0
            for u in range(decays):
                total += slopes[m, 0, u] * by_decay[u] - slopes[m, 1, u] * by_decay[decays + u]
            row[types * terms + m] = total
        if self.logs is not None:
            row[types * terms + slopes.shape[0]] = marked

    def slopes_at(self, const Py_ssize_t[::1] places, const double[:, ::1] shares,
                  const Py_ssize_t[::1] of_decays, const double[::1] sizes,
                  const double[:, :, ::1] slopes, bint integrated, double[:, ::1] result):
        """Take a step for each place, and there write the derivatives of its event's excitation.

        Type `i` is excited by `shares[i, (j, of_decays[u])] * sizes[u]` times the sum of type `j`
        and decay `u`. A row has the derivatives in `i`'s shares, then in some coordinates, then in
        the marks' exponent. `slopes` has, by coordinate, those of the sizes' logarithms and of the
        decays. If `integrated`, a row is of the excitation's integral so far.
        """
        cdef Py_ssize_t terms = shares.shape[1] // shares.shape[0], k
        cdef double[::1] by_decay = np.empty(2 * self.decays.shape[0])
        cdef const double *sums = &self.integrals[0, 0] if integrated else &self.sums[0, 0]
        with nogil:
            for k in range(places.shape[0]):
                self.advance()
                if places[k] >= 0:
                    self.fill(sums, &shares[self.kinds[self.done - 1], 0], terms, &of_decays[0],
                              &sizes[0], slopes, &by_decay[0], &result[places[k], 0])

    def totals(self, const double[:, ::1] shares, const Py_ssize_t[::1] of_decays,
               const double[::1] sizes, const double[:, :, ::1] slopes, double[:, ::1] result):
        """Write such a row of integrals for each type."""
        cdef double[::1] by_decay = np.empty(2 * self.decays.shape[0])
        cdef Py_ssize_t i
        for i in range(shares.shape[0]):
            self.fill(&self.integrals[0, 0], &shares[i, 0], shares.shape[1] // shares.shape[0],
                      &of_decays[0], &sizes[0], slopes, &by_decay[0], &result[i, 0])
