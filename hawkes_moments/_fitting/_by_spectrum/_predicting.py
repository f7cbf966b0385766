"""A fitted model's forecasts and scores, from counts alone."""

from __future__ import annotations

from typing import Any

from ..._events._observed import Observed
from ..._input._numbers import Array
from ..._models._laws._ahead import Outlook, one_step_logs
from ..._models._parameters import Parameters
from .._shared._forecast import Forecast, Labels


def forecast(p: Parameters, width: float, past: Observed, baselines: Array, names: Any) -> Forecast:
    """Forecast the bins for which there are ``baselines`` beyond the counts."""
    return Forecast(Outlook.after_counts(p, width, past.counts, baselines), past, names)


def log_score(p: Parameters, width: float, seen: Observed, baselines: Array, names: Any) -> Any:
    """Return the logarithm of each count's chance, given the bins before it."""
    (logs,) = one_step_logs(p, width, seen.counts, baselines, ["pmf"])
    return Labels(names, seen.index).put_on(logs.T)
