"""Find the step that timestamps were rounded to.

Bins whose width is no multiple of that step hold unequal numbers of its marks. The counts then
swing from bin to bin, and a fit takes the pattern for the process's own.
"""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from .._input._numbers import Array

_SAMPLE = 4096
_FEWEST_EVENTS, _FEWEST_DISTINCT = 30, 10
"""Fewer could share a step by chance."""

_FINEST = 1000
"""With more marks than this in a bin, one more or less does not matter."""


def _common_step(offsets: Array, step: Fraction, rounding: float) -> Fraction | None:
    """Return the largest multiple of a step that divides all the offsets, within rounding."""
    if step < 8 * rounding or offsets[-1] > step * 2**52:
        return None
    marks = np.rint(offsets / float(step))
    if np.max(abs(offsets - marks * float(step))) > rounding:
        return None
    return step * int(np.gcd.reduce(marks.astype(np.int64))) or None


def _step_of_floats(distinct: Array, finest: Fraction) -> Fraction | None:
    rounding = 2 * float(np.spacing(abs(distinct).max()))
    offsets = distinct.astype(np.float64) - float(distinct[0])
    if not np.isfinite(offsets[-1] * 10):
        return None
    step = Fraction(10) ** int(np.log10(offsets[-1]))
    while step * 1000 > finest and step > rounding:
        if found := _common_step(offsets, step, rounding):
            return found
        step /= 10
    # Frames and samples come at a whole rate, whose step need be no decimal.
    rate = round(1 / max(float(np.diff(offsets).min()), 1e-9))
    return _common_step(offsets, Fraction(1, rate), rounding) if rate else None


def evident_step(times: Array, finest: Fraction) -> Fraction | None:
    """Return the step that the times fall on, unless it is finer than matters."""

    def of(sample: Array) -> Fraction | None:
        distinct = np.unique(sample)
        if len(sample) < _FEWEST_EVENTS or len(distinct) < _FEWEST_DISTINCT:
            return None
        if distinct.dtype.kind == "f":
            with np.errstate(over="ignore"):
                step = _step_of_floats(distinct, finest)
        else:
            step = Fraction(int(np.gcd.reduce(np.diff(distinct.astype(np.uint64)))))
        return step if step and step >= finest else None

    # A spread of the times clears most inputs. Only a suspicion is checked on all of them.
    return of(times[:: max(1, len(times) // _SAMPLE)]) and of(times)


def aliasing_step(times: Array, width: Fraction) -> Fraction | None:
    """Return the times' evident resolution, if bins of a width would alias it."""
    step = evident_step(times, width / _FINEST)
    # A width such as 1 / 30 is a multiple only within its own rounding.
    return step if step and abs(width - step * round(width / step)) > 1e-12 * width else None
