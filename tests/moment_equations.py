"""An independent reference for general models: the forward equations of their moments.

It shares nothing with the solver, which integrates cumulants backwards. The state is each mode's
excitation ``x`` and each factor's running sum. Their mixed moments obey a linear system with
constant coefficients between breakpoints, which is summed by Taylor's series at 200 bits.
"""

from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise, product
from math import comb, prod

import gmpy2
import numpy as np


def subsets(members):
    return [c for size in range(len(members) + 1) for c in combinations(members, size)]


class Equations:
    """For factors of one term each. A moment's key is a subset of them and the powers of ``x``."""

    def __init__(self, line, terms, number):
        a = np.array(line["a"], object)
        self.d = d = len(a) if a.ndim > 1 else 1
        b = np.broadcast_to(np.array(line["b"], object), a.shape).reshape(d, d, -1)
        self.nu = np.vectorize(number, [object])(np.array(line["nu"], object)).reshape(-1, d)
        self.edges = line.get("edges", [])
        self.marks = np.broadcast_to(line.get("marks", [1] * 6), (d, 6))
        self.terms, self.number = terms, number
        self.modes = sorted({(i, number(b[i, j, u])) for i, j, u in np.ndindex(b.shape)})
        self.jumps = np.full((len(self.modes), d), number(0), object)
        self.given = np.full(len(self.modes), number(0), object)
        start = 0 if isinstance(line["start"], str) else line["start"]
        start = np.broadcast_to(start, a.shape).reshape(b.shape)
        for (i, j, u), jump in np.ndenumerate(a.reshape(b.shape)):
            mode = self.modes.index((i, number(b[i, j, u])))
            self.jumps[mode, j] += number(jump)
            self.given[mode] += number(start[i, j, u])
        n = len(terms)
        powers = [p for p in product(range(n + 1), repeat=len(self.modes)) if sum(p) <= n]
        self.keys = [(s, p) for s in subsets(range(n)) for p in powers if len(s) + sum(p) <= n]

    def baseline(self, t):
        return self.nu[np.searchsorted(self.edges, t, side="right")]

    def times_intensity(self, key, kind, t):
        """Expand a monomial times one type's intensity."""
        chosen, powers = key
        yield key, self.baseline(t)[kind]
        for q, (receiver, _) in enumerate(self.modes):
            if receiver == kind:
                yield (chosen, (*powers[:q], powers[q] + 1, *powers[q + 1 :])), 1

    def rates(self, t):
        """Return the system just after a time: for each moment, the weights on the others."""
        counting = [f for f, x in enumerate(self.terms) if x.get("begin", np.inf) <= t < x["end"]]
        system = {}
        for chosen, powers in self.keys:
            row = system[chosen, powers] = defaultdict(int)
            row[chosen, powers] -= sum(p * b for p, (_, b) in zip(powers, self.modes, strict=True))
            active = [f for f in chosen if f in counting]
            row[chosen, powers] -= sum(self.number(self.terms[f].get("decay", 0)) for f in active)
            for j in range(self.d):
                own = [f for f in active if self.terms[f]["type"] == j]
                for hit, kept in product(subsets(own), product(*(range(p + 1) for p in powers))):
                    if not hit and kept == powers:
                        continue
                    marked = sum(self.terms[f].get("marked", False) for f in hit)
                    order = marked + sum(powers) - sum(kept)
                    weight = self.number(self.marks[j, order - 1] if order else 1) * prod(
                        comb(p, k) * jump ** (p - k)
                        for p, k, jump in zip(powers, kept, self.jumps[:, j], strict=True)
                    )
                    rest = tuple(f for f in chosen if f not in hit)
                    for key, rate in self.times_intensity((rest, kept), j, t):
                        row[key] += weight * rate
        return system

    def stationary(self):
        """Solve for the moments of ``x`` by Gauss and Jordan's elimination."""
        system, keys = self.rates(-np.inf), [key for key in self.keys if not key[0]]
        table = np.array([[system[i].get(j, 0) for j in keys] for i in keys[1:]], object)
        for k in range(len(table)):
            table[k] = table[k] / table[k, k + 1]
            others = np.arange(len(table)) != k
            table[others] -= np.outer(table[others, k + 1], table[k])
        return dict(zip(keys, [1, *-table[:, 0]], strict=True))

    def breakpoints(self):
        ends = {x[name] for x in self.terms for name in ("begin", "end") if name in x}
        return sorted({0, *ends, *(edge for edge in self.edges if edge < max(ends))})

    def observe(self, moments, t):
        """Set the sum of each intensity that is taken at a time."""
        for f, x in enumerate(self.terms):
            for chosen, powers in self.keys if "begin" not in x and x["end"] == t else ():
                if f in chosen:
                    rest = tuple(g for g in chosen if g != f), powers
                    terms = self.times_intensity(rest, x["type"], t)
                    moments[chosen, powers] = sum(moments[key] * c for key, c in terms)

    def cumulant(self, moments):
        at_rest = (0,) * len(self.modes)

        @cache
        def of(chosen):
            first, *others = chosen
            return moments[chosen, at_rest] - sum(
                of((first, *some)) * moments[tuple(f for f in others if f not in some), at_rest]
                for some in subsets(others)[:-1]
            )

        return of(tuple(range(len(self.terms))))


def _advanced(moments, system, span, turning):
    fastest = turning + max(abs(row.get(key, 0)) for key, row in system.items())
    steps = int(span * fastest / 20) + 1
    places = {key: place for place, key in enumerate(moments)}
    rows = [system[key] or {key: 0} for key in moments]
    columns = np.array([places[key] for row in rows for key in row])
    factors = np.array([c * span / steps for row in rows for c in row.values()], object)
    row_starts = np.cumsum([0, *map(len, rows[:-1])])
    total = np.array(list(moments.values()), object)
    for _ in range(steps):
        term, k = total, 0
        while k < 20 or any(abs(x) > abs(y) * 1e-45 for x, y in zip(term, total, strict=True)):
            k += 1
            term = np.add.reduceat(factors * term[columns], row_starts) / k
            total = total + term
    return dict(zip(moments, total, strict=True))


def _of_terms(line, terms):
    equations = Equations(line, terms, lambda x: gmpy2.mpfr(x.item() if hasattr(x, "item") else x))
    moments = {key: prod(equations.given ** key[1]) * (not key[0]) for key in equations.keys}
    if line["start"] == "stationary":
        moments |= equations.stationary()
    equations.observe(moments, 0)
    for early, late in pairwise(equations.breakpoints()):
        turning = abs(equations.jumps).sum(axis=0).max()
        moments = _advanced(moments, equations.rates(early), gmpy2.mpfr(late) - early, turning)
        equations.observe(moments, late)
    whole = tuple(range(len(terms))), (0,) * len(equations.modes)
    return equations.cumulant(moments) if line["kind"] == "cumulant" else moments[whole]


def value_and_scale(line):
    """Return a line's statistic, and the same with positive weights."""
    value = scale = 0
    with gmpy2.context(precision=200):
        for terms in product(*line["factors"]):
            weight = prod(gmpy2.mpfr(term.get("weight", 1)) for term in terms)
            share = weight * _of_terms(line, [{"end": x.get("t"), "type": 0} | x for x in terms])
            value, scale = value + share, scale + abs(share)
    return value, scale


def slope(line, directions):
    """Return the derivative along a direction in some of a line's parameters."""
    with gmpy2.context(precision=200):
        step = gmpy2.mpfr("1e-25")
        moved = {
            name: (np.array(line[name], object) + step * np.array(x, object)).tolist()
            for name, x in directions.items()
        }
        return (value_and_scale(line | moved)[0] - value_and_scale(line)[0]) / step
