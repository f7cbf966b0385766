# cython: cdivision=True, boundscheck=False, wraparound=False, initializedcheck=False
"""Draw events of a general model by Ogata's thinning. `_sampling` checks the arguments."""

import numpy as np

from libc.math cimport INFINITY, exp

from hawkes_moments._events._draws cimport bitgen_t, exponential, source_of, uniform

cdef enum:
    BETWEEN_SIGNALS = 1 << 23


cdef class Thinning:
    """The state of a path. The modes are sorted by type.

    Between events the positive excitations only fall, so their sum bounds the intensity.
    """

    cdef const double[::1] decays
    cdef const double[:, ::1] jumps
    cdef const Py_ssize_t[::1] mode_decays, first_modes
    cdef double[::1] excitation, fading, rates
    cdef public double time
    cdef public object marks, used  # drawn in advance, by type, and how many of them are gone

    def __init__(self, mode_types, mode_decays, jumps, excitation, double time, Py_ssize_t stock):
        """`jumps` is by the type of an event, then by mode. A stock of 0 means no marks."""
        self.decays, self.mode_decays = np.unique(mode_decays, return_inverse=True)
        self.first_modes = np.searchsorted(mode_types, np.arange(len(jumps) + 1))
        self.jumps, self.excitation, self.time = np.ascontiguousarray(jumps), excitation.copy(), time
        self.fading, self.rates = np.empty(len(self.decays)), np.empty(len(jumps))
        self.marks, self.used = np.ones((len(jumps), stock)), np.full(len(jumps), stock, np.intp)

    def advance(self, bit_generator, const double[::1] nu, double end, double[::1] times,
                Py_ssize_t[::1] types, double[::1] marks):
        """Write events until the end, or until the room or a type's marks run out, or for a while.

        Return their number, and whether the end was reached.
        """
        cdef bitgen_t *source = source_of(bit_generator)
        cdef double[:, ::1] stock = self.marks
        cdef Py_ssize_t[::1] used = self.used
        cdef double *x = &self.excitation[0]
        cdef Py_ssize_t modes = self.excitation.shape[0], count = 0, turn, i, q
        cdef double baseline = 0, bound, wait, draw, rate, mark, time = self.time
        cdef const double *jump
        cdef bint ended = False
        with bit_generator.lock, nogil:
            for i in range(nu.shape[0]):
                baseline += nu[i]
            for turn in range(BETWEEN_SIGNALS // (modes + 8)):
                bound = baseline
                for q in range(modes):
                    bound += x[q] if x[q] > 0 else 0
                wait = exponential(source) / bound if bound > 0 else INFINITY
                ended = not time + wait <= end
                wait, time = (end - time, end) if ended else (wait, time + wait)
                for q in range(self.decays.shape[0]):
                    self.fading[q] = exp(-self.decays[q] * wait)
                draw = 0
                for i in range(nu.shape[0]):
                    rate = nu[i]
                    for q in range(self.first_modes[i], self.first_modes[i + 1]):
                        x[q] *= self.fading[self.mode_decays[q]]
                        rate += x[q]
                    draw += rate if rate > 0 else 0
                    self.rates[i] = draw
                if ended:
                    break
                draw, i = uniform(source) * bound, 0
                for q in range(nu.shape[0]):
                    i += self.rates[q] <= draw
                if i == nu.shape[0]:
                    if bound < INFINITY:
                        continue
                    i = 0  # the intensity has overflowed, and events come without end
                mark = 1
                if stock.shape[1]:
                    mark = stock[i, used[i]]
                    used[i] += 1
                jump = &self.jumps[i, 0]
                for q in range(modes):
                    x[q] += mark * jump[q]
                times[count], types[count], marks[count] = time, i, mark
                count += 1
                if count == times.shape[0] or 0 < stock.shape[1] == used[i]:
                    break
        self.time = time
        return count, ended
