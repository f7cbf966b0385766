"""The result of fitting a general model."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._events._observed import read_observed
from ..._input._numbers import Array
from ..._models import Model
from .._shared._forecast import Forecast, read_steps
from .._shared._report import plain, quantile
from . import _predicting
from ._checks import Checks
from ._plot import plot_fit
from ._summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Quantities(NamedTuple):
    """One array for each thing that is estimated, named and shaped as in `Model`."""

    nu: Any
    a: Any
    b: Any
    branching_matrix: Any
    branching_ratio: Any


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelFit:
    """What `fit_model` found.

    Attributes
    ----------
    model : Model
        The estimates, with the decays from the fastest down. With a period, ``nu`` is the mean
        of the baseline.
    terms : int
        The exponentials in a kernel. With 0 the counts show no excitation, and ``a`` is zero.
    stderr : named tuple
        Robust errors of ``nu``, ``a``, ``b``, ``branching_matrix`` and ``branching_ratio``.
    names : tuple or None
        The types' labels or numbers.
    profile : ndarray or None
        With a period, the baseline in each of its bins, from the first bin of the counts: of
        shape ``(period,)`` and then that of ``nu``. Noise can take it below 0.
    converged : bool
        Whether the estimates settled.
    statistic, df, pvalue : float
        A chi-squared test of the spectrum. A small p-value says that the model is wrong.
    order : int
        The highest order matched: 2 if no nearby fit suits the third cumulants.
    bins, width
        The number of bins observed, and their width.
    unidentified : tuple of str
        The quantities that the data do not determine.
    message : str
        The text of the fit's warning, if it gave one.
    """

    model: Model
    terms: int
    stderr: Quantities = field(repr=False)
    names: tuple[Any, ...] | None
    profile: Array | None = field(repr=False)
    converged: bool
    statistic: float
    df: float
    pvalue: float
    order: int
    bins: int
    width: float
    unidentified: tuple[str, ...]
    message: str
    _checks: Checks = field(repr=False)

    def __getstate__(self) -> dict[str, Any]:
        arrays = {name: list(map(plain, getattr(self, name))) for name in ("stderr", "_checks")}
        return {name: plain(value) for name, value in vars(self).items()} | arrays

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            state,
            stderr=Quantities(*(np.array(x)[()] for x in state["stderr"])),
            profile=state["profile"] and np.array(state["profile"]),
            _checks=Checks.from_stored(state["_checks"]),
        )

    def conf_int(self, level: float = 0.95) -> Quantities:
        """Return robust intervals, named as in `stderr`, each with a last axis of two bounds.

        Those of ``b`` are symmetric in the logarithm, and the others end at 0.
        """
        reach, bounds = quantile(level) * np.array([-1, 1]), []
        for name, error in self.stderr._asdict().items():
            value, spread = (
                np.asarray(getattr(self.model, name))[..., None],
                np.multiply.outer(error, reach),
            )
            with np.errstate(over="ignore"):
                bounds.append(
                    value * np.exp(spread / value) if name == "b" else np.maximum(value + spread, 0)
                )
        return Quantities(*bounds)

    def summary(self) -> str:
        """Return the estimates, their errors and the checks of the fit as text."""
        return summarise(self)

    def _baselines(self, bins: int) -> Array:
        """Return the baseline by bin and type, from the first bin of the fitted counts."""
        nu = np.atleast_1d(self.model.nu)
        if self.profile is None:
            return np.broadcast_to(nu, (bins, len(nu)))
        cycle = np.maximum(np.where(np.isnan(self.profile), nu, self.profile), 0).reshape(
            -1, len(nu)
        )
        return np.asarray((cycle * nu / cycle.mean(axis=0))[np.arange(bins) % len(cycle)])

    def forecast(self, counts: Any, steps: int) -> Forecast:
        """Forecast the bins after some counts, with the fitted parameters taken as known.

        Parameters
        ----------
        counts : array_like
            One series, as for `fit_model`. It begins where the fitted counts began, and may run
            past their end.
        steps : int
            The number of bins ahead.

        Returns
        -------
        forecast
            With ``mean``, ``quantile(q)`` and ``interval(level)`` for each type and step, ``total``
            for the law of the sum over the steps, and ``plot()``.
        """
        p = self.model._parameters
        past = read_observed(counts, p.types, self.names)
        baselines = self._baselines(len(past.counts) + read_steps(steps))
        return _predicting.forecast(p, self.width, past, baselines, self.names)

    def log_score(self, counts: Any) -> Any:
        """Return the logarithm of each count's chance, given all the bins before it.

        The counts are as for `forecast`, and the result has their shape. A missing count gives NaN.
        """
        p = self.model._parameters
        seen = read_observed(counts, p.types, self.names)
        return _predicting.log_score(
            p, self.width, seen, self._baselines(len(seen.counts)), self.names
        )

    def plot(self) -> Figure:
        """Draw the variance by scale, the covariances by lag, the kernels and a varying baseline.

        This needs the extra ``plot``.
        """
        names = [str(name) for name in self.names or ("events",)]
        cycle = None if self.profile is None else self._baselines(len(self.profile))
        return plot_fit(self._checks, self.model, cycle, names, self.width)
