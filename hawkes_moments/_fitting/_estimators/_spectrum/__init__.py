"""A general model, by Whittle's likelihood of the counts' spectrum. The unit of time is a bin.

- `_estimator`: runs the others in turn.
- `_parameters`: the coordinates, and the cumulants that they predict.
- `_bands`: the bands of frequencies, and the periodogram that a model expects in them.
- `_periodogram`: the measured one, and each block's part in it.
- `_whittle`: the likelihood.
- `_scoring`, `_bounded_step`: maximise it from one start, and take one step within the bounds.
- `_search`: finds the starts, and the number of terms.
- `_scatter`: how the statistics vary between blocks, and the test of fit.
- `_covariance`: the estimate's covariance.
- `_third_order`, `_third_cumulants`: one more step, and the cumulants that it matches.
- `_varying_baseline`: the regressions for a trend, a cycle and covariates.
"""

from ._estimator import centre, estimate_by_spectrum, estimate_kernels
from ._parameters import total_cumulants
from ._third_order import MOST_TYPES_AT_THIRD_ORDER

__all__ = [
    "MOST_TYPES_AT_THIRD_ORDER",
    "centre",
    "estimate_by_spectrum",
    "estimate_kernels",
    "total_cumulants",
]
