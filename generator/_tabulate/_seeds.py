"""A few positive functions of which all those of an interval are positive sums, for ``x >= 0``.

Each ``x**pole * g(x)`` is a sum of convolutions of exponentials ``exp(-r x)``, that is, of
divided differences in ``r``. Such a difference is a positive sum of those in Newton's basis over
all the rates, taken from the highest down. So a dozen *seeds* stand for the fifty functions of
order four, and only they need a polynomial near zero and a closed form beyond.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from ._approximation import Centred, Entire, centred_fit, first_step, magnitudes
from ._windows import Rates, window

_SAMPLES = 8

Coordinates = tuple[Fraction, ...]


@dataclass(frozen=True, eq=False)
class Seeds:
    """Seed ``k`` has pole ``k``. Its polynomial serves below ``reach``."""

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


def seeds_for(functions: Collection[Entire]) -> Seeds:
    """Find the seeds over the rates that some functions have."""
    return seeds_over(rates_of(functions), functions)


def seeds_over(rates: Rates, functions: Collection[Entire]) -> Seeds:
    """Find the seeds, where to switch, and the polynomials.

    Both are judged by their effect on the functions, in which the later seeds weigh little.
    """
    basis = tuple(window(rates, 0, pole) for pole in range(len(rates)))
    sums = [[abs(float(c)) for c in coordinates(g, basis)] for g in functions]

    def shares(x: Fraction) -> list[list[float]]:
        values = [magnitudes(seed, x)[0] for seed in basis]
        terms = [[c * value for c, value in zip(row, values, strict=True)] for row in sums]
        return [[term / sum(row) for term in row] for row in terms]

    def condition(x: Fraction) -> float:
        own = [spread / value for value, spread in (magnitudes(seed, x) for seed in basis)]
        return max(sum(w * c for w, c in zip(row, own, strict=True)) for row in shares(x))

    reach = first_step(condition)
    points = [reach / 1024, *(reach * i / _SAMPLES for i in range(1, _SAMPLES + 1))]
    weights = map(max, zip(*(row for x in points for row in shares(x)), strict=True))
    # The first seed is an exponential, which the kernels have at hand.
    fits = [centred_fit(g, reach, weight) for g, weight in zip(basis, weights, strict=True)]
    return Seeds(basis, tuple(fits), reach)
