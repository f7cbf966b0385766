# cython: cdivision=True, boundscheck=False, wraparound=False, initializedcheck=False
"""Follow the excitation along a sorted history. `_following` checks the arguments.

A time is a pair of doubles whose sum is exact, so integer timestamps keep every digit.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, expm1, fabs, fmax, fmin

cdef enum:
    BETWEEN_SIGNALS = 1 << 22


cdef inline double since(const double *early, const double *late) noexcept nogil:
    return (late[0] - early[0]) + (late[1] - early[1])


cdef inline double exposure(double b, double s) noexcept nogil:
    """The integral of exp(-b u) from 0 to s."""
    return -expm1(-b * s) / b if b * s > 1e-17 else s


cdef class Track:
    """Sums of decaying jumps, one in each slot. The slots are sorted by decay.

    A sum is kept as of an anchor time, and with its rounding error. Decaying it from event to
    event instead would lose a digit for each tenfold of the events that it remembers.
    """

    cdef const double[::1] decays, jumps
    cdef const Py_ssize_t[::1] first_slots, first_links, link_slots, slot_decays
    cdef double[:, ::1] anchors, sums
    cdef double[::1] values
    cdef Py_ssize_t work
    cdef double[5] place
    cdef double dark_end
    cdef public list dark
    """If set, it gets the stretches in which an intensity is clipped, as `_walking` takes them."""

    def __init__(self, slot_decays, jumps):
        """`jumps` is by the type of an event, then by slot."""
        self.decays, self.slot_decays = np.unique(slot_decays, return_inverse=True)
        self.first_slots = np.searchsorted(self.slot_decays, np.arange(len(self.decays) + 1))
        types, slots = np.nonzero(jumps)
        self.first_links = np.searchsorted(types, np.arange(len(jumps) + 1))
        self.link_slots, self.jumps = np.ascontiguousarray(slots), jumps[types, slots]
        self.anchors = np.full((len(self.decays), 2), np.nan)
        self.sums, self.values = np.zeros((len(slot_decays), 2)), np.zeros(len(slot_decays))

    cdef int spend(self, Py_ssize_t work) except -1 nogil:
        self.work += work + 1
        if self.work > BETWEEN_SIGNALS:
            self.work = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef double growth(self, Py_ssize_t u, const double *time) noexcept nogil:
        """Return what a jump now is worth at a decay's anchor, which moves up when it is old."""
        cdef double age = self.decays[u] * since(&self.anchors[u, 0], time), fading
        cdef Py_ssize_t slot
        if age <= 1:
            return exp(age)
        fading = exp(-age) if age == age else 0
        for slot in range(self.first_slots[u], self.first_slots[u + 1]):
            self.sums[slot, 0] *= fading
            self.sums[slot, 1] *= fading
        self.anchors[u, 0], self.anchors[u, 1] = time[0], time[1]
        return 1

    cdef int add(self, const double *time, Py_ssize_t kind, double mark) except -1 nogil:
        cdef Py_ssize_t link, slot, u = -1
        cdef double scale = 0, term, total
        for link in range(self.first_links[kind], self.first_links[kind + 1]):
            slot = self.link_slots[link]
            if self.slot_decays[slot] != u:
                u = self.slot_decays[slot]
                scale = mark * self.growth(u, time)
            term = scale * self.jumps[link] + self.sums[slot, 1]
            total = self.sums[slot, 0] + term
            self.sums[slot, 1] = term - (total - self.sums[slot, 0]) if fabs(total) < INFINITY else 0
            self.sums[slot, 0] = total
        return self.spend(self.first_links[kind + 1] - self.first_links[kind])

    cdef int look(self, const double *time) except -1 nogil:
        """Set the slots' values at a time that no added event comes after."""
        cdef Py_ssize_t u, slot
        cdef double age, fading
        for u in range(self.decays.shape[0]):
            age = self.decays[u] * since(&self.anchors[u, 0], time)
            fading = exp(-age) if age == age else 0
            for slot in range(self.first_slots[u], self.first_slots[u + 1]):
                self.values[slot] = self.sums[slot, 0] * fading
        return self.spend(self.values.shape[0])

    def sample(self, const double[:, ::1] times, const Py_ssize_t[::1] types,
               const double[::1] marks, const double[:, ::1] moments, const Py_ssize_t[::1] rows,
               const Py_ssize_t[::1] columns, const Py_ssize_t[::1] slots,
               const double[::1] weights, double[:, ::1] result):
        """At each sorted moment, add weighted slots to columns of that moment's row."""
        cdef Py_ssize_t i, k = 0, n
        with nogil:
            for i in range(moments.shape[0]):
                while k < times.shape[0] and since(&times[k, 0], &moments[i, 0]) >= 0:
                    self.add(&times[k, 0], types[k], marks[k])
                    k += 1
                self.look(&moments[i, 0])
                for n in range(slots.shape[0]):
                    result[rows[i], columns[n]] += weights[n] * self.values[slots[n]]
                self.spend(slots.shape[0])

    cdef int darken(self, double begin, double end) except -1 nogil:
        if self.dark is not None:
            with gil:
                if begin == self.dark_end:
                    begin = self.dark.pop()[5]
                self.dark.append((*[self.place[n] for n in range(5)], begin, end))
            self.dark_end = end
        return 0

    cdef double clipped(self, double nu, const Py_ssize_t *slots, Py_ssize_t count, double begin,
                        double end, double allowed) except? -1 nogil:
        """Integrate the positive part of nu plus some slots, by halving around its zeros."""
        cdef double first = nu, last = nu, low = nu, high = nu, bend = 0, whole = nu * (end - begin)
        cdef double b, early, late, root, span = end - begin
        cdef Py_ssize_t n
        self.spend(8 * count)
        for n in range(count):
            b = self.decays[self.slot_decays[slots[n]]]
            early = self.values[slots[n]] * exp(-b * begin)
            late = early * exp(-b * span)
            first, last, whole = first + early, last + late, whole + early * exposure(b, span)
            low, high = low + fmin(early, late), high + fmax(early, late)
            bend += fabs(early) * (b * span) * (b * span) / 8  # from the chord, at most
        if not fmax(low, fmin(first, last) - bend) < 0:
            return whole
        if fmin(high, fmax(first, last) + bend) <= 0:
            self.darken(begin, end)
            return 0
        if bend * span <= allowed or not begin < begin + span / 2 < end:
            low, high = fmin(first, last), fmax(first, last)
            if high <= 0:
                self.darken(begin, end)
            elif low < 0:
                root = begin + span * first / (first - last)
                self.darken(begin if first < 0 else root, root if first < 0 else end)
            return fmax(whole, 0) if low >= 0 or high <= 0 else span * high * high / (high - low) / 2
        return (self.clipped(nu, slots, count, begin, begin + span / 2, allowed)
                + self.clipped(nu, slots, count, begin + span / 2, end, allowed))

    def compensate(self, const double[:, ::1] times, const Py_ssize_t[::1] types,
                   const double[::1] marks, const double[::1] begin, const double[:, ::1] nu,
                   const double[::1] edges, const Py_ssize_t[::1] by_type,
                   const Py_ssize_t[::1] first_of_type, bint clip):
        """Return the fields of `Compensation`. Events before `begin` only excite.

        `times` has one more row, the end. `by_type` lists the slots of each type in turn.
        """
        cdef Py_ssize_t count = types.shape[0], k = 0, first, tied, piece = 0, i, n
        residual_array, rate_array, left_array = np.empty(count), np.empty(count), np.zeros(nu.shape[1])
        cdef double[::1] residuals = residual_array, rates = rate_array, left = left_array
        cdef double[::1] exposures = np.empty(self.decays.shape[0])
        cdef double now[2]
        cdef double goal[2]
        cdef double span, total, size, share, silence = 0
        cdef bint steps
        now[:] = [begin[0], begin[1]]
        with nogil:
            while k < count and since(now, &times[k, 0]) < 0:
                self.add(&times[k, 0], types[k], marks[k])
                k += 1
            first = k
            while True:
                goal[:] = [edges[piece] if piece < edges.shape[0] else INFINITY, 0]
                steps = since(goal, &times[k, 0]) >= 0
                if steps and since(now, goal) < 0:  # an edge before the beginning
                    piece += 1
                    continue
                if not steps:
                    goal[:] = [times[k, 0], times[k, 1]]
                span = since(now, goal)
                self.look(now)
                for n in range(exposures.shape[0]):
                    exposures[n] = exposure(self.decays[n], span)
                for i in range(nu.shape[1]):
                    total = size = nu[piece, i] * span
                    for n in range(first_of_type[i], first_of_type[i + 1]):
                        share = self.values[by_type[n]] * exposures[self.slot_decays[by_type[n]]]
                        total, size = total + share, size + fabs(share)
                    if clip and size > total:
                        self.place[:] = [k, i, piece, now[0], now[1]]
                        self.dark_end = -1
                        total = self.clipped(nu[piece, i], &by_type[first_of_type[i]],
                                             first_of_type[i + 1] - first_of_type[i], 0, span, 1e-15 * size)
                    left[i] += total
                    if k == first:
                        silence += total
                now[:] = [goal[0], goal[1]]
                if steps:
                    piece += 1
                    continue
                if k == count:
                    break
                # Tied events do not excite each other.
                self.look(now)
                tied = k
                while k < count and since(now, &times[k, 0]) == 0:
                    i = types[k]
                    residuals[k], left[i], rates[k] = left[i], 0, nu[piece, i]
                    for n in range(first_of_type[i], first_of_type[i + 1]):
                        rates[k] += self.values[by_type[n]]
                    k += 1
                for n in range(tied, k):
                    self.add(now, types[n], marks[n])
        return residual_array[first:], rate_array[first:], left_array, silence


include "_walk.pxi"
include "_scan.pxi"
include "_scores.pxi"
