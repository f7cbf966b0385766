"""Notice a cycle, a trend or a single burst, each of which would pass for self-excitation.

The tests compare the counts with their own scatter, so they hold for any stationary process whose
memory is short beside the series.
"""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from ..._input._numbers import Array

_LEVEL = 1e-4
_BLOCKS = 24
_NEIGHBOURS, _LEAKAGE = 64, 2
_LONGEST = 2**21
_BURSTY = 0.25
"""The total count is uncertain by this share if a few stretches hold most of it."""


def _cycle(centred: Array) -> float | None:
    """Return the period, in bins, of a line that stands out of the spectrum around it."""
    power = np.sum(abs(fft.rfft(centred[:, :_LONGEST], axis=1)) ** 2, axis=0)
    length, places = min(centred.shape[1], _LONGEST), np.arange(4, len(power))
    if not places.size or not power.any():
        return None
    # The spectrum is mirrored at its end. Near 0 the window shrinks, to stay centred on a slope.
    running = np.cumsum(np.concatenate([power, power[-2:0:-1], np.zeros(_NEIGHBOURS + 9)]))
    gap = np.where(places < 8, 1, _LEAKAGE)
    reach = np.minimum(places - 1, _NEIGHBOURS)
    around = running[places + reach] - running[places + gap]
    around += running[places - gap - 1] - running[places - reach - 1]
    count = 2 * (reach - gap)
    ratio = power[places] * count / np.maximum(around, 1e-12 * power.max())
    # Series may share their noise, so each ordinate counts as one. Near the end, the mirror
    # repeats the neighbours and the last ordinate is real.
    share = np.where(places + reach < len(power), 1, 0.5)
    own = np.where(places == len(power) - 1, 1, 2)
    suspects = np.flatnonzero(ratio > 8)
    chances = fdtrc(own[suspects], (2 * count * share)[suspects], ratio[suspects])
    lines = places[suspects][chances * places[suspects] * np.log(len(power)) < _LEVEL]
    if not lines.size:
        return None
    # Of the strong lines, the slowest is the cycle and the others are its harmonics.
    strong = lines[power[lines] > 0.2 * power[lines].max()]
    near = strong[strong <= strong[0] + 1]
    return float(length / np.average(near, weights=power[near] ** 0.5))


def _has_trend(means: Array, sizes: Array) -> bool:
    """Test a parabola through the blocks' means against their scatter around it."""
    weights = np.sqrt(sizes)
    design = np.vander(np.linspace(-1, 1, len(means)), 3) * weights[:, None]
    whole = np.sum(sizes * (means - np.average(means, weights=sizes)) ** 2)
    left = np.sum(
        (design @ np.linalg.lstsq(design, means * weights, None)[0] - means * weights) ** 2
    )
    degrees = np.count_nonzero(sizes) - 3
    if degrees < 3 or whole <= 1e-20 * sizes @ means**2:
        return False
    return bool(fdtrc(2, degrees, (whole - left) / 2 * degrees / max(left, 1e-300)) < _LEVEL)


def unsteadiness(rows: Array, *, cycle_known: bool) -> str:
    """Say how series, with NaN for a missing bin, are not stationary and what to do, if so."""
    observed = ~np.isnan(rows)
    counts = np.where(observed, rows, 0)
    mean = counts.sum() / np.count_nonzero(observed)
    cuts = np.unique(np.arange(_BLOCKS) * rows.shape[1] // _BLOCKS)
    sizes = np.add.reduceat(observed.sum(axis=0), cuts)
    means = np.add.reduceat(counts.sum(axis=0), cuts) / np.maximum(sizes, 1)
    passes = "the counts are not stationary, and that passes for self-excitation: "
    if period := _cycle(counts - mean * observed):
        fix = (
            "Use a period that is a multiple of it" if cycle_known else "Use fit_model with period"
        )
        return f"{passes}they have a cycle of about {period:.4g} bins. {fix}"
    steady = "Fit a stretch whose rate is steady, or mark the rest as missing with NaN"
    scatter = np.sqrt(np.sum((sizes * (means - mean)) ** 2) / (counts.sum() ** 2))
    if scatter > _BURSTY and counts.sum() >= 100:
        return f"{passes}one burst, or a few, hold most of the events. {steady}"
    if _has_trend(means, sizes):
        return f"{passes}their rate drifts over the series. {steady}"
    return ""
