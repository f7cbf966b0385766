"""A fitted model's forecasts and scores, from counts alone."""

from __future__ import annotations

from typing import Any

from ..._events._observed import Observed
from ..._input._numbers import Array
from ..._models import _filtering
from ..._models._laws._ahead import Outlook, next_bin_logs
from ..._models._parameters import Parameters
from .._shared._forecast import Forecast, Labels


def forecast(p: Parameters, width: float, past: Observed, baselines: Array, names: Any) -> Forecast:
    """Forecast the bins for which there are ``baselines`` beyond the counts."""
    bins = len(past.counts)
    found = _filtering.run(p, past.counts, width, baselines[:bins])
    excitation = found.to_modes @ found.states[-1]
    error = found.to_modes @ found.error @ found.to_modes.T
    return Forecast(Outlook(p, width, baselines[bins:], excitation, error), past, names)


def log_score(p: Parameters, width: float, seen: Observed, baselines: Array, names: Any) -> Any:
    """Return the logarithm of each count's chance, given the bins before it."""
    found = _filtering.run(p, seen.counts, width, baselines)
    excitations = found.states[:-1] @ found.to_modes.T
    logs = next_bin_logs(p, width, seen.counts, baselines, excitations, found.doubts)
    return Labels(names, seen.index).put_on(logs.T)
