"""The likelihood ratio test that decides whether a kernel gets one more term."""

from __future__ import annotations

from scipy.special import chdtri

from .._data._options import MOST_TERMS

_LEVEL = 0.003
_LEVEL_WITH_TYPES = 1e-4
"""Between types, a needless term can multiply the error of the branching matrix by four."""

_MOST_SHARES_SEARCHED = 1000
_BINS_A_SHARE = 20


def gain_needed(types: int, held_jumps: int = 0) -> float:
    """Return the log-likelihood that a term must add, with its decay and a jump for each pair.

    Of those, the ``held_jumps`` are not estimated.
    """
    return float(chdtri(types**2 - held_jumps + 1, _LEVEL if types == 1 else _LEVEL_WITH_TYPES) / 2)


def has_room_for(terms: int, types: int, bins: int) -> bool:
    """Tell whether a search in so many bins of counts should go on to some number of terms."""
    is_affordable = terms <= MOST_TERMS and types**2 * terms <= _MOST_SHARES_SEARCHED
    return is_affordable and types * terms * _BINS_A_SHARE <= bins
