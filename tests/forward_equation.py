"""An independent reference: the forward equation of the Markov pair (count, intensity).

It shares nothing with the generator. The mixed moments ``E[Z X**j lambda**k]``, for any ``Z``
known earlier, obey a linear triangular system whose solutions are sums of
``c * t**p * exp(-r (b - a) t)``. They are evaluated in mpmath with as many digits as their
cancellation takes. Cumulants follow from the moments of all subsets.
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


def _evolve(state, s, nu, a, b, counting):
    """Advance moments keyed by (j, k) over a time s."""
    if not s:
        return state
    solved = {}
    for j, k in sorted(state, key=lambda index: (sum(index), -index[1])):
        sources = [((j, k - 1), k * b * nu)] if k else []
        # An event takes X to X + 1 and lambda to lambda + a, at rate lambda.
        sources += [
            ((i, m + 1), comb(j, i) * comb(k, m) * a ** (k - m))
            for i in (range(j + 1) if counting else [j])
            for m in range(k + 1)
            if (i, m) not in ((j, k), (j, k - 1))
        ]
        forcing = defaultdict(int)
        for index, weight in sources:
            for term, c in solved[index].items():
                forcing[term] += weight * c
        solved[j, k] = _solve(state[j, k], forcing, k, b - a)
    decay = mp.exp((a - b) * s)
    basis = cache(lambda p, r: s**p * decay**r)
    return {
        index: mp.fsum(c * basis(*term) for term, c in f.items()) for index, f in solved.items()
    }


def _initial_powers(order, nu, a, b, start):
    if start != "stationary":
        return [(nu if start == "empty" else mp.mpf(start)) ** k for k in range(order + 1)]
    powers = [mp.one]
    for k in range(1, order + 1):
        jumps = sum(comb(k, m) * a ** (k - m) * powers[m + 1] for m in range(k - 1))
        powers.append((k * b * nu * powers[k - 1] + jumps) / (k * (b - a)))
    return powers


def _subset_moments(family, points, width, nu, a, b, start, subsets):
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
            state = _evolve(state, point - (previous or 0), nu, a, b, family == "joint")
        elif point != previous:
            gap = point if previous is None else point - previous - 1
            state = _evolve(restart(state), gap * width, nu, a, b, False)
            state = _evolve(state, width, nu, a, b, True)
        lower = [index for index in state if sum(index) < order - position]
        dj, dk = (0, 1) if family == "intensity" else (1, 0)
        visit((*subset, position), {(j, k): state[j + dj, k + dk] for j, k in lower}, position + 1)
        if subsets:
            visit(subset, {index: state[index] for index in lower}, position + 1)

    powers = _initial_powers(order, nu, a, b, start)
    counts = range(1 if family == "intensity" else order + 1)
    state = {(j, k): powers[k] * (j == 0) for j in counts for k in range(order + 1 - j)}
    visit((), state, 0)
    return moments


def _at_precision(function, points, width, nu, a, b, start):
    family, kind = function.split("_")
    points = sorted(map(mp.mpf, points))
    moments = _subset_moments(family, points, mp.mpf(width), nu, a, b, start, kind == "cumulant")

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


def value(function, points, nu, a, b, *, width=0.0, start="empty", digits=60):
    """Return ``joint_*``, ``intensity_*`` or ``bin_*`` at one point, to 60 digits or more."""
    points = [float(x) for x in points]
    nu, a, b = (x if isinstance(x, mp.mpf) else mp.mpf(float(x)) for x in (nu, a, b))
    return _converged(lambda: _at_precision(function, points, width, nu, a, b, start), digits)


def gradient(function, points, nu, a, b, **options):
    """Return the derivatives in nu, a and b, by differences far below double precision."""
    horizon = (max(points) + 1) * options["width"] if "width" in options else max(points)
    derivatives, options = [], options | {"digits": 120}
    with mp.workdps(120):
        rates = [mp.mpf(float(x)) for x in (nu, a, b)]
        near = min(rates[2], 1 / mp.mpf(horizon or 1 / b))
        if options.get("start") == "stationary":
            near = min(near, rates[2] - rates[1])
        for i, step in enumerate([rates[0] * 1e-30, near * 1e-30, near * 1e-30]):
            up, down = (
                value(
                    function,
                    points,
                    *(x + sign * step * (j == i) for j, x in enumerate(rates)),
                    **options,
                )
                for sign in (1, -1)
            )
            derivatives.append(float((up - down) / (2 * step)))
    return np.array(derivatives)
