"""What the state at time 0 adds to the cumulants of counts.

Its log-generating function is a series in ``eta``, for which the recursion puts ``beta``. Every
cumulant is linear in ``nu`` and in a given excitation, so a start is one of three:

- ``"empty"``: the immigrants from time 0 on.
- ``"stationary"``: those of all time.
- ``"excitation"``: no immigrants, but an excitation of the size ``nu``.
"""

from __future__ import annotations

from typing import Literal

from sympy.polys.rings import PolyElement, PolyRing

from ._interval import at_infinity, derive_interval, interval_ring
from ._marks import mark_names, moment_count
from ._series import Index

Start = Literal["empty", "stationary", "excitation"]

NU = 3
"""The place of ``nu`` among the generators of a ring of joint formulas."""


def on_interval(f: PolyElement, ring: PolyRing, place: int, multiple: int = 1) -> PolyElement:
    """Move a function of an interval into a ring, for a multiple of the time at a place."""
    before = (0,) * (NU + 2 * place)
    after = (0,) * (ring.ngens - len(mark_names(moment_count(ring))) - NU - 3 - 2 * place)
    return ring.dtype(
        [
            ((m, *before, p, r * multiple, *after, *marks), c * multiple**p)
            for (m, p, r, *marks), c in f.items()
        ]
    )


def start_series(start: Start, order: int, ring: PolyRing) -> dict[Index, PolyElement]:
    """Return the log-generating function of the excitation at time 0."""
    moments = moment_count(ring)
    if start == "stationary":
        alpha = derive_interval(order, theta=False, moments=moments).alpha
        series = {index: at_infinity(f) for index, f in alpha.items()}
    else:
        series = {(0, 1): interval_ring(moments).one} if start == "excitation" else {}
    return {index: on_interval(f, ring, 0) * ring.gens[NU] for index, f in series.items()}
