"""The counts' own mean, by series, type and bin. It knows nothing of the kernels."""

from __future__ import annotations

import numpy as np

from ....._input._numbers import Array
from ...._baselines._in_bins import Design
from ._regression import estimate_dispersion, regress


def rough_means(design: Design, counts: Array, guess: Array | None = None) -> Array:
    """Regress the counts with each phase free, perhaps as a factor on a guess.

    Their residuals then hold no trace of the baseline. A bin that was not observed gets 0.
    """
    means = np.empty(counts.shape)
    for kind in range(counts.shape[1]):
        exposure = 1.0 if guess is None else guess[:, kind]
        regression = regress(design, counts[:, kind], exposure=exposure)
        means[:, kind] = design.observed_rates(regression.coefficients) * exposure
        means[:, kind] *= counts[:, kind].sum() / means[:, kind].sum()
    return means


def smooth_means(design: Design, counts: Array, rough: Array) -> Array:
    """Regress the counts with a smooth cycle, and give every bin its mean.

    These serve as weights, which from a rough cycle would follow its noise.
    """
    coefficients = []
    for kind in range(counts.shape[1]):
        dispersion = estimate_dispersion(design, counts[:, kind], rough[:, kind])
        coefficients.append(regress(design, counts[:, kind], dispersion=dispersion).coefficients)
    overall = counts.sum(axis=(0, 2)) / design.observed.sum()
    return design.rates(design.as_baseline(np.column_stack(coefficients), overall))
