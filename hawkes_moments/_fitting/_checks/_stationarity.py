"""Notice a cycle, a drift, a burst or unequal levels, which would pass for self-excitation.

The checks take ``rows`` of counts, one for each series, with NaN for a missing bin. They compare
the counts with their own scatter, so they hold for any stationary process whose memory is short
beside the series.
"""

from __future__ import annotations

import numpy as np
from scipy import fft
from scipy.special import fdtrc

from ..._input._numbers import Array
from ._finding import Finding, advise_trend

_LEVEL = 1e-4
_BLOCKS = 24
_LONGEST_TRANSFORM = 2**21

_NEIGHBOURS = 64
"""A frequency's power is compared with that of so many on each side."""

_LEAKAGE = 2
"""The nearest ones are left out, as a line leaks into them."""

_SIDEBANDS = 4
"""A cycle whose strength changes has lines within so many frequencies of its harmonics."""

_BURSTY = 0.25
"""The total count is uncertain by this share if a few stretches hold most of it."""

_MEMORY_ALLOWANCE = 1.5
"""A memory of a tenth of a series makes its mean vary this much more than its blocks suggest."""


def _not_stationary(sign: str) -> Finding:
    return Finding(f"the counts are not stationary, and that passes for self-excitation: {sign}")


def _spectral_lines(power: Array) -> Array:
    """Return the frequencies' numbers at which a periodogram stands out, by an F test."""
    frequencies = np.arange(4, len(power))
    # The periodogram is mirrored at its end. Near 0 the window shrinks, to stay centred on a slope.
    sums = np.cumsum(np.concatenate([power, power[-2:0:-1], np.zeros(_NEIGHBOURS + 9)]))
    gap = np.where(frequencies < 8, 1, _LEAKAGE)
    reach = np.minimum(frequencies - 1, _NEIGHBOURS)
    above = sums[frequencies + reach] - sums[frequencies + gap]
    below = sums[frequencies - gap - 1] - sums[frequencies - reach - 1]
    neighbours = 2 * (reach - gap)
    ratios = power[frequencies] * neighbours / np.maximum(above + below, 1e-12 * power.max())
    # Series may share their noise, so each ordinate counts as one. The last one is real, and near
    # it the mirror repeats the neighbours.
    line_degrees = np.where(frequencies == len(power) - 1, 1, 2)
    noise_degrees = np.where(frequencies + reach < len(power), 2 * neighbours, neighbours)
    is_high = ratios > 8
    pvalues = fdtrc(line_degrees[is_high], noise_degrees[is_high], ratios[is_high])
    # The level is shared among the frequencies in proportion to their periods.
    suspects = frequencies[is_high]
    return np.asarray(suspects[pvalues * suspects * np.log(len(power)) < _LEVEL])


def _find_period(rows: Array) -> float | None:
    """Return the period, in bins, of a line that stands out of the spectrum around it."""
    centred = np.nan_to_num(rows - np.nanmean(rows))[:, :_LONGEST_TRANSFORM]
    power = np.sum(abs(fft.rfft(centred, axis=1)) ** 2, axis=0)
    if len(power) <= 4 or not power.any():
        return None
    lines = _spectral_lines(power)
    if not lines.size:
        return None
    # Of the strong lines, the slowest is the cycle and the others are its harmonics.
    strong = lines[power[lines] > 0.2 * power[lines].max()]
    slowest = strong[strong <= strong[0] + 1]
    return float(centred.shape[1] / np.average(slowest, weights=np.sqrt(power[slowest])))


def cycle(
    rows: Array, fit_name: str, period: float, trend: int | None, width: float | None = None
) -> Finding | None:
    """Say if there is a cycle beyond a fitted ``period``, which is 0 for none.

    Periods are in bins, or in the unit of time if the bins have a ``width``.
    """
    found = _find_period(rows)
    if found is None:
        return None
    found *= width or 1
    unit = " bins" if width is None else ""
    if not period:
        return _not_stationary(
            f"they have a cycle of about {found:.4g}{unit}. Use {fit_name} with period"
        )
    harmonic = round(period / found)
    frequencies_off = abs(1 / found - harmonic / period) * rows.shape[1] * (width or 1)
    if not harmonic or frequencies_off >= _SIDEBANDS:
        return _not_stationary(
            f"they have a cycle of about {found:.4g}{unit}. Use a period that is a multiple of it"
        )
    # The period that has the line as a harmonic, rounded as a user would pass it.
    nearer = round(harmonic * found) if width is None else float(f"{harmonic * found:.3g}")
    is_in_force = frequencies_off < 0.5 or abs(nearer / period - 1) < 1e-3
    otherwise = (
        "fit shorter stretches" if is_in_force else f"its period may be nearer {nearer:g}{unit}"
    )
    return _not_stationary(
        "their cycle changes over the series. If it follows a level that changes, "
        f"{advise_trend(trend)}; if not, {otherwise}"
    )


def _block_means(rows: Array) -> tuple[Array, Array]:
    """Return the means of equal stretches of time over all series, and their numbers of bins."""
    cuts = np.unique(np.arange(_BLOCKS) * rows.shape[1] // _BLOCKS)
    sizes = np.add.reduceat(np.sum(~np.isnan(rows), axis=0), cuts)
    return np.add.reduceat(np.nansum(rows, axis=0), cuts) / np.maximum(sizes, 1), sizes


def drift(rows: Array, fit_name: str, trend: int | None) -> Finding | None:
    """Say if a parabola through the blocks' means is significant, by an F test."""
    means, sizes = _block_means(rows)
    degrees = np.count_nonzero(sizes) - 3
    total_squares = np.sum(sizes * (means - np.average(means, weights=sizes)) ** 2)
    if degrees < 3 or total_squares <= 1e-20 * sizes @ means**2:
        return None
    weights = np.sqrt(sizes)
    design = np.vander(np.linspace(-1, 1, len(means)), 3) * weights[:, None]
    parabola = design @ np.linalg.lstsq(design, means * weights, None)[0]
    residual_squares = max(np.sum((parabola - means * weights) ** 2), 1e-300)
    f_ratio = (total_squares - residual_squares) / 2 / (residual_squares / degrees)
    if not fdtrc(2, degrees, f_ratio) < _LEVEL:
        return None
    remedy = f"Use {fit_name} with trend" if trend is None else "Raise trend"
    return _not_stationary(
        f"their rate drifts over the series. {remedy}, as in trend={(trend or 0) + 3}, or fit a "
        "stretch whose rate is steady"
    )


def is_one_burst(rows: Array) -> bool:
    """Tell whether a few stretches of time hold most of the events."""
    means, sizes = _block_means(rows)
    total = means @ sizes
    return bool(np.linalg.norm(sizes * (means - total / sizes.sum())) > _BURSTY * total)


def burst(rows: Array, memory: float) -> Finding | None:
    """Say if a burst holds most events. Those far shorter than a block are a fit's clusters."""
    is_memory_short = 3 * memory <= rows.shape[1] / _BLOCKS
    if np.nansum(rows) < 100 or is_memory_short or not is_one_burst(rows):
        return None
    return _not_stationary(
        "one burst, or a few, hold most of the events. Fit a stretch whose rate is steady, or use "
        "fit_events on exact times, which needs no steady rate"
    )


def cycle_or_drift(
    of_cycle: Finding | None, of_drift: Finding | None, period: float
) -> Finding | None:
    """Choose between the two findings, for a fit with a ``period``, which is 0 for none.

    A drift changes a fitted cycle's strength, so it is then the cause of both. A cycle that was not
    fitted comes first, as no trend would mend it.
    """
    return (of_drift or of_cycle) if period else (of_cycle or of_drift)


def changing_rate(
    rows: Array, period: int = 0, trend: int | None = None, memory: float = np.inf
) -> Finding | None:
    """Return the likeliest of a cycle, a burst and a drift, given a fit's ``memory`` in bins."""
    of_cycle = cycle(rows, "fit_model", period, trend)
    likeliest = cycle_or_drift(of_cycle, drift(rows, "fit_model", trend), period)
    if of_cycle and likeliest is of_cycle:
        return of_cycle
    return burst(rows, memory) or likeliest


def unequal_levels(rows: Array) -> Finding | None:
    """Say if series differ in level by more than the blocks within them do, by an F test."""
    observed = ~np.isnan(rows)
    bins = observed.sum(axis=1)
    series = int(np.count_nonzero(bins))
    if series < 2:
        return None
    blocks = max(4, 2 * _BLOCKS // series)
    within_series = (np.cumsum(observed, axis=1) - 1) * blocks // np.maximum(bins, 1)[:, None]
    block_numbers = (within_series + blocks * np.arange(len(rows))[:, None])[observed]
    sizes = np.bincount(block_numbers, None, blocks * len(rows)).reshape(-1, blocks)
    totals = np.bincount(block_numbers, rows[observed], blocks * len(rows)).reshape(-1, blocks)

    levels = totals.sum(axis=1) / np.maximum(bins, 1)
    between = bins @ (levels - np.average(levels, weights=bins)) ** 2
    within = np.sum((totals - sizes * levels[:, None]) ** 2 / np.maximum(sizes, 1))
    degrees = np.count_nonzero(sizes) - series
    if not degrees or not within:
        return None
    f_ratio = between / (series - 1) / (within / degrees)
    if fdtrc(series - 1, degrees, f_ratio / _MEMORY_ALLOWANCE) > 10 * _LEVEL:
        return None
    return Finding(
        "the series differ in level, and that passes for slow self-excitation. Use trend=0, which "
        "gives each its own"
    )
