# A likelihood's sums over events, under a constant baseline and with few parameters.

from libc.math cimport log

cdef enum:
    MOST_ROWS = 16
    BLOCK = 64

MOST_COMPILED_ROWS = MOST_ROWS


cdef inline double block_dot(const double *x, const double *y) noexcept nogil:
    """Four sums side by side keep the processor from waiting for each addition."""
    cdef double sums[4]
    cdef Py_ssize_t k, lane
    sums[:] = [0, 0, 0, 0]
    for k in range(BLOCK // 4):
        for lane in range(4):
            sums[lane] += x[4 * k + lane] * y[4 * k + lane]
    return (sums[0] + sums[1]) + (sums[2] + sums[3])


def add_scores(double baseline, const double[::1] shares, const double[:, :] derivatives,
               double[::1] score, double[:, ::1] information):
    """Add some events of one type to its score and information. Return their log-intensities' sum.

    `derivatives` has a column for each event, with those of its excitation: first in the `shares`,
    in which it is linear. The score has the baseline's logarithm before them.
    """
    cdef Py_ssize_t rows = derivatives.shape[0]
    cdef Py_ssize_t first = 0
    cdef Py_ssize_t count, i, j, k
    cdef double by_event[MOST_ROWS + 1][BLOCK]
    cdef double ones[BLOCK]
    cdef double intensity, reciprocal
    cdef double product = 1
    cdef double logs = 0
    assert shares.shape[0] <= rows <= MOST_ROWS and score.shape[0] == rows + 1
    with nogil:
        for k in range(BLOCK):
            ones[k] = 1
        while first < derivatives.shape[1]:
            count = min(BLOCK, derivatives.shape[1] - first)
            for k in range(count):
                intensity = baseline
                for i in range(shares.shape[0]):
                    intensity += shares[i] * derivatives[i, first + k]
                # One logarithm serves many events, for as long as their product is safe.
                if 1e-100 < intensity < 1e100 and 1e-200 < product < 1e200:
                    product *= intensity
                else:
                    logs += log(product) + log(intensity)
                    product = 1
                reciprocal = 1 / intensity
                by_event[0][k] = baseline * reciprocal
                for i in range(rows):
                    by_event[i + 1][k] = derivatives[i, first + k] * reciprocal
            for i in range(rows + 1):
                for k in range(count, BLOCK):
                    by_event[i][k] = 0
            for i in range(rows + 1):
                score[i] += block_dot(by_event[i], ones)
                for j in range(i, rows + 1):
                    information[i, j] += block_dot(by_event[i], by_event[j])
                    information[j, i] = information[i, j]
            first += count
    return logs + log(product)
