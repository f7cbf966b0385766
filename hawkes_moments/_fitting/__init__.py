"""Fitting. Read `_fit`, `_fit_model` or `_fit_events` first: each calls these stages in turn.

1. `_data` reads counts, events and covariates, and aligns them by their times.
2. `_baselines` lays out the level, the trend, the cycle and the covariates' effects.
3. `_estimators` finds the estimates and their covariance.
4. `_checks` says what speaks against them.
5. `_results` reports: intervals, summaries, plots, forecasts and storage.

A stage imports only from earlier ones.
"""

from .._extras import require as _require
from .._warnings import FitWarning

_require("scipy", "fit")

from ._fit import fit  # noqa: E402
from ._fit_events import fit_events  # noqa: E402
from ._fit_model import fit_model  # noqa: E402
from ._results._estimates import Estimates  # noqa: E402
from ._results._event_fit import EventFit  # noqa: E402
from ._results._fit_result import FitResult  # noqa: E402
from ._results._forecast import Forecast  # noqa: E402
from ._results._model_fit import ModelFit  # noqa: E402

__all__ = [
    "Estimates",
    "EventFit",
    "FitResult",
    "FitWarning",
    "Forecast",
    "ModelFit",
    "fit",
    "fit_events",
    "fit_model",
]

# Pickles then name the public place, and outlast any move of the private modules.
for _public in Estimates, EventFit, FitResult, FitWarning, Forecast, ModelFit:
    _public.__module__ = "hawkes_moments"
