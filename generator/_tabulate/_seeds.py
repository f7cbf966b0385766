"""A few positive functions of which all those of an interval are positive sums, for ``x >= 0``.

Each ``x**pole * g(x)`` is a sum of convolutions of exponentials ``exp(-r x)``, that is, of
divided differences in ``r``. Such a difference is a positive sum of those in Newton's basis over
all the rates, taken from the highest down. So a dozen *seeds* stand for the fifty functions of
order four, and only they need a polynomial near zero and a closed form beyond.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from operator import mul

from ._approximation import Centred, Entire, centred_fit, first_step, magnitudes
from ._windows import Rates, window

_SAMPLES = 8

Coordinates = tuple[Fraction, ...]


@dataclass(frozen=True, eq=False)
class Seeds:
    """Seed ``k`` has pole ``k``. Its polynomial serves below ``reach``."""

    rates: Rates
    functions: tuple[Entire, ...]
    fits: tuple[Centred, ...]
    reach: Fraction


def rates_of(functions: Iterable[Entire]) -> tuple[int, ...]:
    """List the rates from the highest down, each as often as its powers of ``x`` require."""
    repeats: dict[int, int] = {}
    for p, r, _ in (term for g in functions for term in g.terms):
        repeats[r] = max(repeats.get(r, 0), p + 1)
    return tuple(r for r in sorted(repeats, reverse=True) for _ in range(repeats[r]))


@cache
def coordinates(g: Entire, basis: tuple[Entire, ...]) -> Coordinates:
    """Return ``c`` with ``g = sum(c[k] * x**(k - g.pole) * basis[k])``."""
    rest, found = {(p, r): c for p, r, c in g.terms}, []
    for seed in reversed(basis):
        # A seed is the first to have its lowest rate's highest power.
        p, r, lead = min(seed.terms, key=lambda term: (term[1], -term[0]))
        found.append(rest.get((p, r), Fraction()) / lead)
        for p, r, c in seed.terms:
            rest[p, r] = rest.get((p, r), Fraction()) - found[-1] * c
    found.reverse()
    assert not any(rest.values()), "the basis does not span the function"
    assert not any(found[: g.pole]), "the function is not entire"
    assert min(found) >= 0 or max(found) <= 0, "the sum would cancel"
    return tuple(found)


class SeedSums:
    """Some functions as sums of the seeds over some rates.

    A seed's error is judged by its effect on those sums, in which the later seeds weigh little.
    """

    def __init__(self, rates: Rates, functions: Collection[Entire]) -> None:
        self.rates = rates
        self.seeds = tuple(window(rates, 0, pole) for pole in range(len(rates)))
        self._rows = [[abs(float(c)) for c in coordinates(g, self.seeds)] for g in functions]

    def _totals(self, by_seed: Sequence[float]) -> list[float]:
        return [sum(map(mul, row, by_seed)) for row in self._rows]

    def _condition(self, x: Fraction) -> float:
        """Return how much the closed forms cancel in the worst sum that does not underflow."""
        values, spreads = zip(*(magnitudes(seed, x) for seed in self.seeds), strict=True)
        pairs = zip(self._totals(spreads), self._totals(values), strict=True)
        return max(spread / value for spread, value in pairs if value)

    @cached_property
    def reach(self) -> Fraction:
        """The ``x`` from which the closed forms serve."""
        return first_step(self._condition)

    def weights(self, begin: Fraction, end: Fraction) -> list[float]:
        """Return each seed's greatest share of any sum, on a range of ``x``."""
        steps = [Fraction(1, 1024), *(Fraction(i, _SAMPLES) for i in range(1, _SAMPLES + 1))]
        shares = []
        for step in steps:
            values = [magnitudes(seed, begin + (end - begin) * step)[0] for seed in self.seeds]
            for row, total in zip(self._rows, self._totals(values), strict=True):
                if total:
                    shares.append([term / total for term in map(mul, row, values)])
        return [max(column) for column in zip(*shares, strict=True)]


def seeds_for(functions: Collection[Entire]) -> Seeds:
    """Find the seeds of some functions, where to switch, and one polynomial for each."""
    sums = SeedSums(rates_of(functions), functions)
    weighted = zip(sums.seeds, sums.weights(Fraction(0), sums.reach), strict=True)
    fits = tuple(centred_fit(g, sums.reach, weight) for g, weight in weighted)
    return Seeds(sums.rates, sums.seeds, fits, sums.reach)
