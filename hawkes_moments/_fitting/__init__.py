"""Fitting: from data to estimates with their errors, one folder for each fit.

- `_by_moments`: `fit`, for one type and one exponential.
- `_by_spectrum`: `fit_model`, for a general `Model` from counts.
- `_by_likelihood`: `fit_events`, for a general `Model` from exact times.
- `_shared`: what more than one fit needs.
"""

from .._extras import require as _require
from .._warnings import FitWarning

_require("scipy", "fit")

from ._by_likelihood import EventFit, fit_events  # noqa: E402
from ._by_moments import FitResult, fit  # noqa: E402
from ._by_spectrum import ModelFit, fit_model  # noqa: E402

__all__ = ["EventFit", "FitResult", "FitWarning", "ModelFit", "fit", "fit_events", "fit_model"]

# Pickles then name the public place, and outlast any move of the private modules.
for _public in EventFit, FitResult, FitWarning, ModelFit:
    _public.__module__ = "hawkes_moments"
