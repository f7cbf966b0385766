"""Exact joint cumulants and moments of Hawkes processes with exponential kernels.

- `cumulant`, `moment` and the other evaluators are for one type of event, with or without marks.
  ``X_t`` counts the events in ``[0, t]``, at intensity ``nu + a * sum(exp(-b * (t - t_i)))``.
- `Model` has several types and time scales, the exact law of a count, and simulation.
- `fit_events` fits a model to exact times. `fit_model` and `fit` do so to the counts that
  `bin_events` makes. These three need the extra ``fit``.
"""

from __future__ import annotations

import os as _os
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._evaluating._evaluators import (
    bin_cumulant,
    bin_moment,
    borel_cumulant,
    borel_moment,
    cumulant,
    intensity_cumulant,
    intensity_moment,
    joint_cumulant,
    joint_moment,
    moment,
)
from ._kernels import simd_path

if _TYPE_CHECKING:
    from ._events._binning import bin_events
    from ._events._simulation import simulate
    from ._fitting import Estimates as Estimates
    from ._fitting import EventFit as EventFit
    from ._fitting import FitResult as FitResult
    from ._fitting import FitWarning as FitWarning
    from ._fitting import Forecast as Forecast
    from ._fitting import ModelFit as ModelFit
    from ._fitting import fit as fit
    from ._fitting import fit_events as fit_events
    from ._fitting import fit_model as fit_model
    from ._models import Count, Distribution, Gradient, Intensity, Model, Path, power_law

__version__ = "0.4.0"

# The fitting names are left out, so that `import *` works without SciPy.
__all__ = [
    "Count",
    "Distribution",
    "Gradient",
    "Intensity",
    "Model",
    "Path",
    "bin_cumulant",
    "bin_events",
    "bin_moment",
    "borel_cumulant",
    "borel_moment",
    "cumulant",
    "get_include",
    "intensity_cumulant",
    "intensity_moment",
    "joint_cumulant",
    "joint_moment",
    "moment",
    "power_law",
    "simd_path",
    "simulate",
]

_ON_FIRST_USE = {
    "Count": "._models",
    "Distribution": "._models",
    "Estimates": "._fitting",
    "EventFit": "._fitting",
    "FitResult": "._fitting",
    "FitWarning": "._fitting",
    "Forecast": "._fitting",
    "Gradient": "._models",
    "Intensity": "._models",
    "Model": "._models",
    "ModelFit": "._fitting",
    "Path": "._models",
    "bin_events": "._events._binning",
    "fit": "._fitting",
    "fit_events": "._fitting",
    "fit_model": "._fitting",
    "power_law": "._models",
    "simulate": "._events._simulation",
}


def get_include() -> str:
    """Return the directory that holds the C header ``hawkes.h``."""
    return _os.path.dirname(__file__)


def __getattr__(name: str) -> object:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(_ON_FIRST_USE[name], __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    """List only what can be loaded, so that `help` works without SciPy."""
    from importlib.util import find_spec

    return sorted({*globals(), *(_ON_FIRST_USE if find_spec("scipy") else __all__)})
