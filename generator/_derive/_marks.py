"""Marks in the recursion: an event with mark ``M`` has ``M`` times the usual children.

The recursion is run given the ancestor's mark, which is one more generator of the ring, and the
mean over it is taken wherever an event is born. So a partition in which the mark scales ``k``
blocks takes the factor ``m_k = E[M**k]``. These generators come last. In a ring without them,
every mark is 1. With marks, ``d = b - a * m1``.
"""

from __future__ import annotations

from functools import cache

from sympy.polys.rings import PolyElement, PolyRing

from ._integrals import collect


def mark_names(moments: int) -> list[str]:
    """Name the generators for the mark and for some of its moments."""
    return ["mark", *(f"m{k}" for k in range(1, moments + 1))] if moments else []


@cache
def moment_count(ring: PolyRing) -> int:
    """Count the moments among a ring's generators."""
    names = [symbol.name for symbol in ring.symbols]
    return len(names) - 1 - names.index("mark") if "mark" in names else 0


def scaled_by_mark(f: PolyElement) -> PolyElement:
    """Multiply by the ancestor's mark."""
    moments = moment_count(f.ring)
    return f * f.ring.gens[-1 - moments] if moments else f


def mean_over_mark(f: PolyElement) -> PolyElement:
    """Put ``m_k`` for the ``k``-th power of the ancestor's mark."""
    moments = moment_count(f.ring)
    if not moments:
        return f
    mark = f.ring.ngens - 1 - moments  # m_k lies k places after it
    terms = []
    for monomial, coefficient in f.items():
        powers = list(monomial)
        if k := powers[mark]:
            powers[mark] = 0
            powers[mark + k] += 1
        terms.append((tuple(powers), coefficient))
    return collect(f.ring, terms)
