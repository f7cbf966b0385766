"""The number of exponentials in a kernel: as given, or what one more must gain."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import chdtri

from ..._input._numbers import Array, as_real, refuse

MOST_TERMS = 6
MOST_JUMPS = 2500

_LEVEL, _LEVEL_WITH_TYPES = 0.003, 1e-4
"""Between types, a needless term can multiply the error of the branching matrix by four."""


def read_terms(terms: Any, decays: Any, unit: float, per: str) -> tuple[int | None, Array | None]:
    """Return the number of terms, and the decays per ``unit`` of time, as far as they are fixed."""
    whole = isinstance(terms, int | np.integer) and not isinstance(terms, bool)
    if terms is not None and not (whole and 1 <= terms <= MOST_TERMS):
        raise ValueError(f"terms must be a whole number from 1 to {MOST_TERMS}, got {terms!r}")
    if decays is None:
        return terms, None
    given = np.atleast_1d(as_real("decays", decays)).astype(float)
    wanted = f"rates from 1e-12 to 1e12 per {per}"
    refuse("decays", given, lambda b: ~(b * unit >= 1e-12) | (b * unit > 1e12), wanted)
    if given.ndim > 1 or not 0 < len(np.unique(given)) == len(given) == (terms or len(given)):
        raise ValueError(f"decays must be distinct numbers, one for each term, got {decays!r}")
    return len(given), given * unit


def check_jumps(name: str, types: int, terms: int | None, advice: str) -> None:
    """Refuse a fit with too many parameters."""
    if types**2 * (terms or 1) > MOST_JUMPS:
        raise ValueError(
            f"{name} has {types:,} types, which with {terms or 1} terms pass the limit of "
            f"{MOST_JUMPS:,} jumps; {advice}"
        )


def gain_needed(types: int) -> float:
    """Return the log-likelihood that one more term must add, by a likelihood ratio test."""
    return float(chdtri(types**2 + 1, _LEVEL if types == 1 else _LEVEL_WITH_TYPES) / 2)
