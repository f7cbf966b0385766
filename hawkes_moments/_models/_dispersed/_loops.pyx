# cython: cdivision=True, boundscheck=False, wraparound=False, initializedcheck=False
"""The loops over counts and over bins. `_one_step` and `_filter` prepare their arguments."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from hawkes_moments._events._draws cimport bitgen_t, source_of

cdef extern from "numpy/random/distributions.h" nogil:
    double gamma "random_standard_gamma"(bitgen_t *source, double shape)
    int64_t poisson "random_poisson"(bitgen_t *source, double mean)

include "_log_chances.pxi"
include "_law.pxi"
include "_step.pxi"
include "_adjoint.pxi"


cdef inline int allow_interrupt(Py_ssize_t turn) except -1 nogil:
    if turn % 1024 == 1023:
        with gil:
            PyErr_CheckSignals()
    return 0


def log_chances(const double[:, ::1] laws, const double[::1] counts):
    """Return each count's log chance under its law, and the derivatives. NaN gives zeros."""
    cdef double[::1] logs = np.zeros(len(counts))
    cdef double[:, ::1] scores = np.zeros((len(counts), LAW_SIZE))
    cdef Py_ssize_t i
    with nogil:
        for i in range(counts.shape[0]):
            allow_interrupt(i)
            if counts[i] == counts[i]:
                logs[i] = log_chance_and_score(&laws[i, 0], counts[i], &scores[i, 0])
    return logs.base, scores.base


def log_tails(const double[:, ::1] laws, const double[::1] counts):
    """Return, in a row for each count, its `logcdf` and its `logsf`. NaN gives NaN."""
    cdef double[:, ::1] tails = np.full((len(counts), 2), np.nan)
    cdef Py_ssize_t i
    with nogil:
        for i in range(counts.shape[0]):
            allow_interrupt(i)
            if counts[i] == counts[i]:
                set_log_tails(&laws[i, 0], counts[i], &tails[i, 0])
    return tails.base


cdef double *first_of(array) except? NULL:
    cdef double[::1] flat = array.reshape(-1)
    return &flat[0]


cdef coefficients coefficients_in(arrays) except *:
    fading, jumps, flow, means, covariances, dispersion = arrays
    return coefficients(first_of(fading), first_of(jumps), first_of(flow), first_of(means),
                        first_of(covariances), first_of(dispersion))


cdef sizes sizes_of(arrays) except *:
    types, _, terms = arrays.jumps.shape
    entries = types * (terms + 1)
    return sizes(types, terms, types * terms, entries, row_of(entries))


cdef object new_workspace(const sizes *n, workspace *w):
    """Point a workspace at new memory, which lasts as long as what is returned."""
    cdef double[:, ::1] memory = np.zeros((10, max(n.entries * n.entries, LAW_SIZE * n.types)))
    w[0] = workspace(&memory[0, 0], &memory[1, 0], &memory[2, 0], &memory[3, 0], &memory[4, 0],
                     &memory[5, 0], &memory[6, 0], &memory[7, 0], &memory[8, 0], &memory[9, 0])
    return memory


def run(arrays, const Py_ssize_t[::1] edges, double[:, ::1] counts, const double[:, ::1] baselines,
        double[:, ::1] states, double[:, :, ::1] errors, double[:, ::1] history, bit_generator):
    """Filter the series that lie between some edges, and return the laws by bin and type.

    Each series' state and error end as those after its last bin. A `history` gets those before each
    bin. With a `bit_generator`, whose lock the caller holds, the counts are drawn and not read.
    """
    cdef sizes n = sizes_of(arrays)
    cdef coefficients c = coefficients_in(arrays)
    cdef workspace w
    memory = new_workspace(&n, &w)
    cdef double[:, :, ::1] laws = np.empty((len(counts), n.types, LAW_SIZE))
    cdef bitgen_t *source = NULL if bit_generator is None else source_of(bit_generator)
    cdef bint has_history = history is not None
    cdef Py_ssize_t series, t, kind
    cdef double *state
    cdef double *error
    with nogil:
        for series in range(states.shape[0]):
            state = &states[series, 0]
            error = &errors[series, 0, 0]
            for t in range(edges[series], edges[series + 1]):
                allow_interrupt(t)
                if has_history:
                    memcpy(&history[t, 0], state, n.slots * sizeof(double))
                    memcpy(&history[t, n.slots], error, n.slots * n.slots * sizeof(double))
                predict(&n, &c, state, error, &baselines[t, 0], &w)
                memcpy(&laws[t, 0, 0], w.laws, n.types * LAW_SIZE * sizeof(double))
                for kind in range(n.types - 1, -1, -1):
                    if source != NULL:
                        counts[t, kind] = draw_given_later_types(&n, kind, &w, source)
                    observe(n.slots + kind, counts[t, kind], &w)
                update(&n, &w, &counts[t, 0], state, error)
    return laws.base


def run_backwards(arrays, const Py_ssize_t[::1] edges, const double[:, ::1] counts,
                  const double[:, ::1] baselines, const double[:, ::1] history,
                  const double[:, :, ::1] by_laws, by_arrays, double[:, ::1] by_states,
                  double[:, :, ::1] by_errors):
    """Undo `run`: return the derivatives in the baselines, and add those in the arrays.

    Those in each series' last state and error end as those in its first.
    """
    cdef sizes n = sizes_of(arrays)
    cdef coefficients c = coefficients_in(arrays)
    cdef coefficients by_c = coefficients_in(by_arrays)
    cdef workspace w, by_w
    memory = new_workspace(&n, &w), new_workspace(&n, &by_w)
    cdef double[::1] after = np.empty(history.shape[1])
    cdef double[:, ::1] by_baselines = np.empty((len(counts), n.types))
    cdef Py_ssize_t series, t, kind
    with nogil:
        for series in range(by_states.shape[0]):
            for t in range(edges[series + 1] - 1, edges[series] - 1, -1):
                allow_interrupt(t)
                predict(&n, &c, &history[t, 0], &history[t, n.slots], &baselines[t, 0], &w)
                for kind in range(n.types - 1, -1, -1):
                    observe(n.slots + kind, counts[t, kind], &w)
                update(&n, &w, &counts[t, 0], &after[0], &after[n.slots])

                undo_update(&n, &w, &counts[t, 0], &by_states[series, 0], &by_errors[series, 0, 0],
                            &by_w)
                for kind in range(n.types):
                    undo_observe(n.slots + kind, counts[t, kind], &w, &by_w)
                undo_predict(&n, &c, &history[t, 0], &w, &by_laws[t, 0, 0], &by_w, &by_c,
                             &by_states[series, 0], &by_errors[series, 0, 0])
                memcpy(&by_baselines[t, 0], by_w.causes + n.slots, n.types * sizeof(double))
    return by_baselines.base
