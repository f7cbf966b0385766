"""Fit a Hawkes process to binned counts by the generalised method of moments.

`_layouts` and `_counts` read the data and `_pilot` finds its time scale. `_statistics` measures the
products of counts that `_model` predicts, `_weights` gives their exact covariance for the
`_coverage` of the data, and `_estimate` minimises the `_objective`. `_fit` runs these in
turn. Up to the `_result` and its `_plot`, the unit of time is a bin.

`_general` fits general models. It shares the reading, the checks of `_stationarity` and the
lines of the `_report`, and the `_warning`.
"""

from .._extras import require as _require

_require("scipy", "fit")

from ._fit import fit  # noqa: E402
from ._general import ModelFit, fit_model  # noqa: E402
from ._result import FitResult  # noqa: E402
from ._warning import FitWarning  # noqa: E402

__all__ = ["FitResult", "FitWarning", "ModelFit", "fit", "fit_model"]

# Pickles then name the public place, and outlast any move of the private modules.
FitResult.__module__ = ModelFit.__module__ = FitWarning.__module__ = "hawkes_moments"
