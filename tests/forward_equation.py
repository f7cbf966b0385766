"""An independent reference: the forward equation of the Markov pair (count, intensity).

It shares nothing with the generator. The mixed moments ``E[Z X**j lambda**k]``, for any ``Z``
known earlier, obey a linear triangular system whose solutions are sums of
``c * t**p * exp(-r (b - a) t)``. They are evaluated in mpmath with as many digits as their
cancellation takes. Cumulants follow from the moments of all subsets. With marks, the intensity
jumps by ``a M``, so the equation has ``jumps[k] = a**k E[M**k]`` in place of ``a**k``.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations
from math import comb

import mpmath
import numpy as np

mp = mpmath.mp.clone()


def _solve(initial, forcing, k, d):
    """Solve y' = -k d y + forcing. A function maps (p, r) to the factor of t**p exp(-r d t)."""
    solution = defaultdict(int)
    for (p, r), c in forcing.items():
        if r == k or not d:
            solution[p + 1, k] += c / (p + 1)
            continue
        rate = (k - r) * d
        for q in range(p, -1, -1):
            c = c / rate
            solution[q, r] += c
            if q == 0:
                initial -= c
            c *= -q
    solution[0, k] += initial
    return solution


def _evolve(state, s, nu, jumps, b, counting):
    """Advance moments keyed by (j, k) over a time s."""
    if not s:
        return state
    solved = {}
    for j, k in sorted(state, key=lambda index: (sum(index), -index[1])):
        sources = [((j, k - 1), k * b * nu)] if k else []
        # An event takes X to X + 1 and lambda to lambda + a M, at rate lambda.
        sources += [
            ((i, m + 1), comb(j, i) * comb(k, m) * jumps[k - m])
            for i in (range(j + 1) if counting else [j])
            for m in range(k + 1)
            if (i, m) not in ((j, k), (j, k - 1))
        ]
        forcing = defaultdict(int)
        for index, weight in sources:
            for term, c in solved[index].items():
                forcing[term] += weight * c
        solved[j, k] = _solve(state[j, k], forcing, k, b - jumps[1])
    decay = mp.exp((jumps[1] - b) * s)
    basis = cache(lambda p, r: s**p * decay**r)
    return {
        index: mp.fsum(c * basis(*term) for term, c in f.items()) for index, f in solved.items()
    }


def _initial_powers(order, nu, jumps, b, start):
    if start != "stationary":
        return [(nu if start == "empty" else mp.mpf(start)) ** k for k in range(order + 1)]
    powers = [mp.one]
    for k in range(1, order + 1):
        raised = sum(comb(k, m) * jumps[k - m] * powers[m + 1] for m in range(k - 1))
        powers.append((k * b * nu * powers[k - 1] + raised) / (k * (b - jumps[1])))
    return powers


def _subset_moments(family, points, width, nu, jumps, b, start, subsets):
    """Return the moment of the sorted points, or that of every subset of them."""
    order = len(points)
    moments = {}

    def restart(state):
        return {(j, k): c if j == 0 else 0 * c for (j, k), c in state.items()}

    def visit(subset, state, position):
        if position == order:
            moments[subset] = state[0, 0]
            return
        point, previous = points[position], points[position - 1] if position else None
        if family != "bin":
            state = _evolve(state, point - (previous or 0), nu, jumps, b, family == "joint")
        elif point != previous:
            gap = point if previous is None else point - previous - 1
            state = _evolve(restart(state), gap * width, nu, jumps, b, False)
            state = _evolve(state, width, nu, jumps, b, True)
        lower = [index for index in state if sum(index) < order - position]
        dj, dk = (0, 1) if family == "intensity" else (1, 0)
        visit((*subset, position), {(j, k): state[j + dj, k + dk] for j, k in lower}, position + 1)
        if subsets:
            visit(subset, {index: state[index] for index in lower}, position + 1)

    powers = _initial_powers(order, nu, jumps, b, start)
    counts = range(1 if family == "intensity" else order + 1)
    state = {(j, k): powers[k] * (j == 0) for j in counts for k in range(order + 1 - j)}
    visit((), state, 0)
    return moments


def _at_precision(function, points, width, nu, a, b, start, marks):
    family, kind = function.split("_")
    points = sorted(map(mp.mpf, points))
    jumps = [a**k * moment for k, moment in enumerate([1, *marks])]
    moments = _subset_moments(
        family, points, mp.mpf(width), nu, jumps, b, start, kind == "cumulant"
    )

    @cache
    def cumulant(subset):
        first, *others = subset
        total = moments[subset]
        for size in range(len(others)):
            for partners in combinations(others, size):
                rest = tuple(i for i in others if i not in partners)
                total -= cumulant((first, *partners)) * moments[rest]
        return total

    everything = tuple(range(len(points)))
    return cumulant(everything) if kind == "cumulant" else moments[everything]


def _converged(compute, digits):
    """Double the digits until two results agree, or both lie below every double.

    The second then has all the added digits right as well.
    """
    previous = mp.inf
    while True:
        with mp.workdps(digits):
            result = compute()
            if result and abs(result - previous) <= abs(result) * 1e-20:
                return result
            if digits > 900 and abs(result) + abs(previous) < mp.mpf("1e-330"):
                return mp.zero
        assert digits < 20_000, "the reference does not converge"
        previous, digits = result, digits * 2


def value(function, points, nu, a, b, *, width=0.0, start="empty", marks=None, digits=60):
    """Return ``joint_*``, ``intensity_*`` or ``bin_*`` at one point, to 60 digits or more."""
    points = [float(x) for x in points]
    numbers = nu, a, b, *([1] * len(points) if marks is None else marks)
    nu, a, b, *marks = (x if isinstance(x, mp.mpf) else mp.mpf(float(x)) for x in numbers)
    return _converged(
        lambda: _at_precision(function, points, width, nu, a, b, start, marks), digits
    )


def gradient(function, points, nu, a, b, marks=None, **options):
    """Return the derivatives in nu, a, b and any marks, by differences far below rounding."""
    horizon = (max(points) + 1) * options["width"] if "width" in options else max(points)
    derivatives, options = [], options | {"digits": 120}
    with mp.workdps(120):
        given = [mp.mpf(float(x)) for x in (nu, a, b, *(() if marks is None else marks))]
        mean = 1 if marks is None else given[3]
        near = min(given[2], 1 / mp.mpf(horizon or 1 / b))
        if options.get("start") == "stationary":
            near = min(near, given[2] - given[1] * mean)
        scales = [given[0], near / mean, near, *(x * near / given[2] for x in given[3:])]
        for i, scale in enumerate(scales):
            step = scale * 1e-30
            values = []
            for sign in (1, -1):
                moved = [x + sign * step * (j == i) for j, x in enumerate(given)]
                values.append(
                    value(function, points, *moved[:3], marks=moved[3:] or None, **options)
                )
            derivatives.append(float((values[0] - values[1]) / (2 * step)))
    return np.array(derivatives)


def borel(kind, order, mu, marks):
    """Return a statistic of a cluster's size, from the hitting time theorem's generating function.

    The size ``S`` has ``K(theta) = theta + C(K(theta))``, where ``K`` and ``C`` generate the
    cumulants of ``S`` and of an event's children. So ``K`` is the inverse of ``y - C(y)``, which
    Lagrange's formula gives.
    """
    with mp.workdps(150):
        jumps = [mp.mpf(float(mu)) ** k * mp.mpf(float(x)) for k, x in enumerate([1, *marks])]

        def children(y):
            return mp.log(
                mp.fsum(c * mp.expm1(y) ** k / mp.factorial(k) for k, c in enumerate(jumps))
            )

        series = mp.taylor(lambda y: y - children(y), 0, order)[1:]
        inverse = [0]
        for n in range(1, order + 1):
            power = mp.taylor(lambda y, n=n: mp.polyval(series[::-1], y) ** -n, 0, n - 1)
            inverse.append(power[-1] / n)
        if kind == "moment":
            inverse = mp.taylor(lambda theta: mp.exp(mp.polyval(inverse[::-1], theta)), 0, order)
        return inverse[order] * mp.factorial(order)
