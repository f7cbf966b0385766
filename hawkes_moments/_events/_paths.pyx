# cython: cdivision=True
"""Exact sample paths. `_simulation` checks the arguments."""

cimport numpy as cnp
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, exp, expm1, floor, hypot, log, log1p, pow, sqrt

from hawkes_moments._events._draws cimport bitgen_t, exponential, source_of, uniform

cnp.import_array()

cdef enum:
    BETWEEN_SIGNALS = 1 << 18

# After this many decay times an immigrant's excitation is below an ulp of what it was.
cdef double MEMORY = 40

ctypedef struct process:
    double nu, a, b, horizon, time, intensity


cdef inline double exposure(double b, double s) noexcept nogil:
    """The integral of exp(-b u) from 0 to s."""
    cdef double x = b * s
    if x > 0.25:
        return (1 - exp(-x)) / b
    return -expm1(-x) / b if x > 1e-17 else s


cdef inline void wait_above(process *p, bitgen_t *source) noexcept nogil:
    """Go to the next event: the earlier of an immigrant and a child (Dassios and Zhao)."""
    cdef double excess = p.intensity - p.nu, mass = exponential(source), share, spent
    cdef double wait = exponential(source) / p.nu if p.nu > 0 else INFINITY
    spent = excess * exposure(p.b, wait) if excess > 0 else 0
    if mass < spent:
        spent, share = mass, p.b * mass / excess
        if share > 0.25:
            wait = -log(1 - share) / p.b if share < 1 else INFINITY
        else:
            wait = -log1p(-share) / p.b if share > 1e-17 else mass / excess
    p.time += wait
    p.intensity = p.nu + max(excess - p.b * spent, 0)


cdef void wait_below(process *p, bitgen_t *source) noexcept nogil:
    """Go to the next event while the intensity rises towards nu, by thinning.

    The bound follows the tangent until it meets nu, and accepts at least 63 % of the time.
    """
    cdef double lack, mass, ramp, wait, bound
    while True:
        lack, mass = p.nu - p.intensity, exponential(source)
        ramp = (p.intensity / 2 + p.nu / 2) / p.b if p.b > 0 else INFINITY
        if mass < ramp:
            bound = hypot(p.intensity, sqrt(2 * mass) * sqrt(lack) * sqrt(p.b))
            wait = mass / (p.intensity / 2 + bound / 2) if bound > 0 else INFINITY
        else:
            bound, wait = p.nu, 1 / p.b + (mass - ramp) / p.nu
        p.time += wait
        if not p.time <= p.horizon:
            return
        p.intensity -= lack * expm1(-p.b * wait)
        if uniform(source) * bound <= p.intensity:
            return


cdef Py_ssize_t fill(process *p, bitgen_t *source, double *events, Py_ssize_t room) noexcept nogil:
    """Write events until the room is full or the horizon is passed. Return their number."""
    cdef Py_ssize_t count
    cdef process local = p[0]
    for count in range(room):
        if local.intensity >= local.nu:
            wait_above(&local, source)
        else:
            wait_below(&local, source)
        if not local.time <= local.horizon:
            return count
        events[count] = local.time
        local.intensity += local.a
    p[0] = local
    return room


def stationary_work(double nu, double a, double b):
    """Return the mean number of terms in a draw of the stationary intensity."""
    return nu / b * (MEMORY + 2 * a / (b - a)) if a > 0 else 0.0


cdef double stationary_intensity(double nu, double a, double b, bitgen_t *source) except -1:
    """Draw the stationary intensity from its Levy measure.

    That measure is (nu / x) * sum over k of mu**k * P(a S_k in dx), where mu = a / b and S_k
    is a sum of k uniforms. The term k = 1 is the immigrants' own shot noise. For the others,
    S_k = M * (1 + S_(k-1)) with M the largest uniform: the weight 1 / M goes into the law of
    M, and the rest of the weight is met by rejection.
    """
    cdef double total = 0, clock, k, limit, rest, drawn
    cdef double proposals = nu / b * 2 * a / (b - a), decay = -log1p(-(b - a) / b)
    cdef size_t steps = 0
    if a == 0 or nu == 0:
        return nu
    clock = exponential(source) * (b / nu)
    while clock < MEMORY:
        total += exp(-clock)
        clock += exponential(source) * (b / nu)
        steps += 1
        if steps % BETWEEN_SIGNALS == 0:
            PyErr_CheckSignals()
    clock = exponential(source)
    while clock < proposals:
        k = 2 + floor(exponential(source) / decay)
        limit, rest, drawn = k / (2 * (k - 1) * uniform(source)), 1, 1
        while drawn < k and rest < limit:
            rest += uniform(source)
            drawn += 1
        if rest < limit:
            total += pow(uniform(source), 1 / (k - 1)) * rest
        clock += exponential(source)
        steps += 1
        if steps % BETWEEN_SIGNALS == 0:
            PyErr_CheckSignals()
    return nu + a * total


def sample_path(bit_generator, double t, double nu, double a, double b, intensity,
                Py_ssize_t most):
    """Return the first `most` events up to t. An intensity of None means a stationary start."""
    cdef bitgen_t *source = source_of(bit_generator)
    cdef cnp.npy_intp capacity = 64, count = 0, room, written
    cdef cnp.ndarray events = cnp.PyArray_EMPTY(1, &capacity, cnp.NPY_DOUBLE, 0)
    cdef process p = process(nu, a, b, t, 0, 0)
    cdef double *next_event
    with bit_generator.lock:
        p.intensity = stationary_intensity(nu, a, b, source) if intensity is None else intensity
        while t > 0 and count < most:
            if count == capacity:
                capacity = min(capacity + min(capacity, 1 << 20), most)
                events.resize(capacity, refcheck=False)
            room = min(capacity - count, most - count, <cnp.npy_intp>BETWEEN_SIGNALS)
            next_event = <double *>cnp.PyArray_DATA(events) + count
            with nogil:
                written = fill(&p, source, next_event, room)
            count += written
            if written < room:
                break
            PyErr_CheckSignals()
    events.resize(count, refcheck=False)
    return events
