"""Choose where to start a search, from a scan over a grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._input._numbers import Array


def local_peaks(heights: Sequence[float]) -> list[int]:
    """Return the places that are at least as high as their neighbours, from the highest down."""
    padded = np.array([-np.inf, *heights, -np.inf])
    is_peak = (padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:])
    return sorted(np.flatnonzero(is_peak).tolist(), key=lambda place: -heights[place])


def have_near_decays(first: Array, second: Array) -> bool:
    """Tell whether two sets of decays are within a factor of three, and so lead to one peak."""
    return bool(abs(np.log(np.sort(first) / np.sort(second))).max() < np.log(3))
