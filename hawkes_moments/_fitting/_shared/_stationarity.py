"""Notice a cycle, a trend, a burst or unequal levels, which would pass for self-excitation.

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

_MEMORY = 1.5
"""A memory of a tenth of a series makes its mean vary this much more than its blocks suggest."""

_SIDEBANDS = 4
_PASSES = "the counts are not stationary, and that passes for self-excitation: "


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


def _in_blocks(rows: Array) -> tuple[Array, Array]:
    """Return the means and sizes of stretches of time, over all series."""
    observed = ~np.isnan(rows)
    cuts = np.unique(np.arange(_BLOCKS) * rows.shape[1] // _BLOCKS)
    sizes = np.add.reduceat(observed.sum(axis=0), cuts)
    return np.add.reduceat(np.nansum(rows, axis=0), cuts) / np.maximum(sizes, 1), sizes


def _is_beside_a_harmonic(found: float, period: float, length: int) -> bool:
    """Tell whether a line is where a known cycle's changing strength would put it."""
    harmonic = round(period / found)
    return harmonic > 0 and abs(1 / found - harmonic / period) * length < _SIDEBANDS


def cycle_warning(rows: Array, fit: str, period: float = 0, width: float | None = None) -> str:
    """Say if series have a cycle beyond a known ``period``, in bins or in bins of a ``width``."""
    if not (found := _cycle(np.nan_to_num(rows - np.nanmean(rows)))):
        return ""
    length = f"{found:.4g} bins" if width is None else f"{found * width:.4g}"
    if not period:
        return f"{_PASSES}they have a cycle of about {length}. Use {fit} with period"
    if _is_beside_a_harmonic(found, period / (width or 1), rows.shape[1]):
        return (
            f"{_PASSES}their cycle changes over the series. If it follows a level that changes, "
            f"use trend; if not, its period may be nearer {length}"
        )
    return f"{_PASSES}they have a cycle of about {length}. Use a period that is a multiple of it"


def drift_warning(rows: Array, fit: str, trend: int | None) -> str:
    """Say if the rate of series drifts."""
    if not _has_trend(*_in_blocks(rows)):
        return ""
    remedy = f"Use {fit} with trend" if trend is None else "Raise trend"
    return (
        f"{_PASSES}their rate drifts over the series. {remedy}, as in trend={(trend or 0) + 3}, or "
        "fit a stretch whose rate is steady"
    )


def is_one_burst(rows: Array) -> bool:
    """Tell whether a few stretches of time hold most of the events."""
    means, sizes = _in_blocks(rows)
    total = means @ sizes
    return bool(np.linalg.norm(sizes * (means - total / sizes.sum())) > _BURSTY * total)


def unsteadiness(
    rows: Array, fit: str, period: int = 0, trend: int | None = None, memory: float = np.inf
) -> str:
    """Say how series, with NaN for a missing bin, are not stationary, and how a fit mends it.

    Bursts that a fit's short ``memory`` accounts for are its clusters, and no fault.
    """
    cycle, drift = cycle_warning(rows, fit, period), drift_warning(rows, fit, trend)
    if cycle and not (period and drift):
        return cycle
    if np.nansum(rows) >= 100 and 3 * memory * _BLOCKS > rows.shape[1] and is_one_burst(rows):
        return (
            f"{_PASSES}one burst, or a few, hold most of the events. Fit a stretch whose rate is "
            "steady, or use fit_events on exact times, which needs no steady rate"
        )
    return drift


def unequal_levels(rows: Array) -> str:
    """Say if series differ in level by more than the blocks within them do."""
    observed = ~np.isnan(rows)
    sizes = observed.sum(axis=1)
    if (series := int(np.count_nonzero(sizes))) < 2:
        return ""
    each = max(4, 2 * _BLOCKS // series)
    blocks = (np.cumsum(observed, axis=1) - 1) * each // np.maximum(sizes, 1)[:, None]
    places = (blocks + each * np.arange(len(rows))[:, None])[observed]
    counts, totals = (
        np.bincount(places, x, each * len(rows)).reshape(-1, each) for x in (None, rows[observed])
    )
    levels = totals.sum(axis=1) / np.maximum(sizes, 1)
    between = sizes @ (levels - np.average(levels, weights=sizes)) ** 2 / (series - 1)
    degrees = np.count_nonzero(counts) - series
    within = np.sum((totals - counts * levels[:, None]) ** 2 / np.maximum(counts, 1))
    if (
        not degrees
        or not within
        or fdtrc(series - 1, degrees, between * degrees / within / _MEMORY) > 10 * _LEVEL
    ):
        return ""
    return (
        "the series differ in level, and that passes for slow self-excitation. Use trend=0, which "
        "gives each its own"
    )
