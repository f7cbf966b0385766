"""Check that some numbers are the raw moments ``E[M], E[M**2], ...`` of a law of marks."""

from __future__ import annotations

import reprlib
from typing import Any

import numpy as np

from ..._kernels import MARKED_UFUNCS, MAX_MOMENTS, MAX_ORDER, evaluate_plain
from .._numbers import Array

SAMPLE_ADVICE = (
    "For the law of a sample, take values, counts = numpy.unique(sample, return_counts=True) and "
    "pass scipy.stats.rv_discrete(values=(values, counts / counts.sum()))"
)

# As in hawkes_mark_moments.h, which gives the reasons.
_DIAGONAL_SLACK = 1e-6
_NO_VARIANCE = 1e-15
_ONE_VALUE_SLACK = 1e-4


def is_distribution(value: Any) -> bool:
    """Tell a distribution from moments. A labelled array answers to any attribute of its own."""
    return callable(getattr(type(value), "moment", None)) and hasattr(value, "support")


def check_count(count: int, order: int = 1) -> None:
    """Check the number of moments, for a statistic of some order."""
    if count < order:
        raise ValueError(f"marks has too few moments: {count}, for a statistic of order {order}")
    if count > MAX_MOMENTS:
        raise ValueError(
            f"marks has {count:,} numbers, too many to be the raw moments E[M], E[M**2], "
            f"... {SAMPLE_ADVICE}"
        )


def _fail_stieltjes(moments: Array) -> Array:
    """Tell, for rows of positive moments, whether a Hankel matrix has a negative eigenvalue."""
    logs = np.log(np.insert(moments, 0, 1, axis=1))
    failed = np.zeros(len(moments), bool)
    for shift in (0, 1):
        places = np.arange((logs.shape[1] + 1 - shift) // 2)
        half_diagonal = logs[:, 2 * places + shift] / 2
        hankel = logs[:, places[:, None] + places + shift]
        excess = hankel - half_diagonal[:, :, None] - half_diagonal[:, None]
        failed |= excess.max(axis=(1, 2)) > _DIAGONAL_SLACK
        correlations = np.exp(np.minimum(excess, _DIAGONAL_SLACK))
        failed |= np.linalg.eigvalsh(correlations)[:, 0] < -_DIAGONAL_SLACK
    # A law without variance is one value.
    beyond_mean = logs - np.arange(logs.shape[1]) * logs[:, 1:2]
    varies = beyond_mean[:, 2] > _NO_VARIANCE
    is_one_value = beyond_mean.max(axis=1) < _ONE_VALUE_SLACK
    return np.asarray(failed | ~(varies | is_one_value))


def are_impossible(moments: Array) -> Array:
    """Tell, along a last axis, whether no law without negative values has them. NaN passes.

    The kernels judge the moments that they read, so the simplest of them is asked about those.
    """
    with np.errstate(all="ignore"):
        moments = moments.astype(np.float64, copy=False)
    refused = np.isnan(MARKED_UFUNCS["borel_cumulant", "empty", False](1.0, 0.0, moments))
    refused = np.array(refused)
    if moments.shape[-1] > MAX_ORDER:
        positive = ((moments > 0) & (moments < np.inf)).all(axis=-1)
        refused |= ~positive & moments.any(axis=-1)
        refused[positive] |= _fail_stieltjes(moments[positive])
    return np.asarray(refused & ~np.isnan(moments).any(axis=-1))


def are_plainly_possible(moments: Any) -> bool:
    """Tell quickly whether one flat sequence of plain numbers is moments that the kernels take."""
    mean_size = evaluate_plain("borel_cumulant", (1, 0.0), "empty", False, moments)
    return isinstance(mean_size, float) and mean_size == 1


def check_possible(moments: Array) -> None:
    """Raise an error for the first moments that no law of marks has."""
    for row in moments[are_impossible(moments)][:1]:
        raise ValueError(
            f"marks has the impossible moments {reprlib.repr(row.tolist())}: no law without "
            f"negative values has them. They must be raw: E[M], E[M**2], ... {SAMPLE_ADVICE}"
        )
