"""Choose where to start a search, from a scan over a grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def local_peaks(heights: Sequence[float]) -> list[int]:
    """Return the places that are at least as high as their neighbours, from the highest down."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    is_peak = (padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:])
    return sorted(np.flatnonzero(is_peak).tolist(), key=lambda place: -heights[place])
