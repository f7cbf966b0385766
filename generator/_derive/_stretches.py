"""Cumulants of the intensity and of bins, by the chain over intervals in exact polynomials.

The state is a series in ``theta`` and ``eta``: the joint cumulants of the points already passed
with copies of the current count and the current excitation. The kernels run the same chain.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from sympy.polys.rings import PolyElement

from ._interval import derive_interval
from ._recursion import joint_ring
from ._series import Series, by_eta, by_theta, compose, indices
from ._starts import NU, Start, on_interval, start_series


class Stretch(NamedTuple):
    """An interval: a ``multiple`` of the time at a ``place`` in the ring.

    So many points are its count, or the intensity at its end.
    """

    place: int
    multiple: int = 1
    counts: int = 0
    intensities: int = 0


@cache
def derive_stretches(
    stretches: Sequence[Stretch], start: Start, critical: bool, moments: int = 0
) -> PolyElement:
    """Return the joint cumulant of the points of some intervals that follow each other."""
    order = left = sum(stretch.counts + stretch.intensities for stretch in stretches)
    ring = joint_ring(max(stretch.place for stretch in stretches) + 1, moments)
    state: Series = start_series(start, order, ring)
    for place, multiple, counts, intensities in stretches:
        interval = derive_interval(left, theta=bool(counts), critical=critical, moments=moments)
        wanted = [(j, k) for j, k in indices(left) if j <= counts]
        alpha, beta = (
            {i: on_interval(f[i], ring, place, multiple) for i in wanted if i in f}
            for f in (interval.alpha, interval.beta)
        )
        crossed = compose(state, beta, wanted)
        # Once a point is passed, later immigrants are independent of it.
        if left == order and start != "excitation":
            crossed |= {index: crossed[index] + ring.gens[NU] * f for index, f in alpha.items()}
        for by_point in [by_theta] * counts + [by_eta] * intensities:
            crossed = by_point(crossed)
        state = {(j, k): f for (j, k), f in crossed.items() if not j}
        left -= counts + intensities
    cumulant: PolyElement = ring(state.get((0, 0), 0))
    is_mean_intensity = order == stretches[-1].intensities == 1 and start != "excitation"
    return cumulant + ring.gens[NU] if is_mean_intensity else cumulant
