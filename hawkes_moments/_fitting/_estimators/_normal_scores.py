"""The residuals of counts, from their chances given the bins before."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri_exp

from ..._input._numbers import Array
from ..._models._laws._inverting._inversion import Kind

KINDS: tuple[Kind, ...] = "pmf", "cdf", "sf"


def normal_scores(log_chances: Array, series: int) -> Array:
    """Return Dunn and Smyth's randomised quantile residuals, from log chances of the `KINDS`.

    A count's chance is split at a uniform point, with a seed for each series. The residual is the
    normal quantile of all the chance below that point.
    """
    log_pmf, log_cdf, log_sf = log_chances
    share_above = np.random.default_rng([0x5C0BE5, series]).random(log_pmf.shape)
    with np.errstate(all="ignore"):
        log_above = np.logaddexp(log_sf, log_pmf + np.log(share_above))
        log_below = log_cdf + np.log1p(-share_above * np.exp(np.minimum(log_pmf - log_cdf, 0)))
        # The smaller tail has the more digits.
        return np.asarray(
            np.where(log_below < log_above, ndtri_exp(log_below), -ndtri_exp(log_above))
        )
