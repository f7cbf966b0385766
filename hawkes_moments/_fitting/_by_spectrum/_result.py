"""The result of fitting a general model."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._events._observed import read_observed
from ..._input._numbers import Array
from ..._models import Model
from .._shared._forecast import Forecast, read_steps
from .._shared._report import interval, plain, quantile
from . import _predicting
from ._by_bin import Arrangement, BinnedBaseline
from ._checks import Checks
from ._plot import plot_fit
from ._summary import summarise
from ._verdict import Quantities

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelFit:
    """What `fit_model` found.

    Attributes
    ----------
    model : Model
        The estimates, with the decays from the fastest down. If the baseline varies, ``nu`` is
        its mean.
    terms : int
        The exponentials in a kernel. With 0 the counts show no excitation, and ``a`` is zero.
    stderr : named tuple
        Robust errors of ``nu``, ``a``, ``b``, ``branching_matrix`` and ``branching_ratio``, and
        as an attribute those of the ``coefficients``.
    names : tuple or None
        The types' labels or numbers.
    profile : ndarray or None
        With a period, the baseline's cycle around ``nu``, from the first bin of the counts: of
        shape ``(period,)`` and then that of ``nu``. A phase that was never observed is NaN.
    coefficients : ndarray or None
        With covariates, their effects on the baseline's logarithm: by covariate, and then in the
        shape of ``nu``.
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
    coefficients: Array | None = field(default=None, repr=False)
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
    _baseline: BinnedBaseline = field(repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {name: plain(value) for name, value in vars(self).items()} | {
            "stderr": list(map(plain, self.stderr)),
            "coefficient_errors": plain(self.stderr.coefficients),
            "_checks": list(map(plain, self._checks)),
            "_baseline": self._baseline.stored(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored: dict[str, Any] = {"coefficients": None, "coefficient_errors": None} | state
        for name in "profile", "coefficients", "coefficient_errors":
            stored[name] = None if stored[name] is None else np.array(stored[name])
        stderr = Quantities(*(np.array(x)[()] for x in state["stderr"]))
        stderr.coefficients = stored.pop("coefficient_errors")
        if "_baseline" in state:
            baseline = BinnedBaseline.restored(state["_baseline"])
        else:  # release 0.2 kept no shape, so its counts are taken for one series without gaps
            arrangement = Arrangement([state["bins"]], False, state["names"] is not None, False)
            baseline = BinnedBaseline.of_profile(state["model"].nu, stored["profile"], arrangement)
        checks = Checks.from_stored(state["_checks"])
        vars(self).update(stored, stderr=stderr, _checks=checks, _baseline=baseline)

    @property
    def baseline(self) -> Any:
        """The baseline in each bin, per unit of time, in the shape of the counts."""
        arrangement = self._baseline.arrangement
        series = map(self._baseline.of_series, range(len(arrangement.lengths)))
        return arrangement.put([own * self.model.nu for own in series])

    def conf_int(self, level: float = 0.95) -> Quantities:
        """Return robust intervals, named as in `stderr`, each with a last axis of two bounds.

        Those of ``b`` are symmetric in the logarithm, and those of the other rates end at 0.
        """
        reach = quantile(level)
        bounds = Quantities._make(
            interval(getattr(self.model, x), error, reach, "logarithmic" if x == "b" else "clipped")
            for x, error in self.stderr._asdict().items()
        )
        if self.coefficients is not None:
            errors = self.stderr.coefficients
            bounds.coefficients = interval(self.coefficients, errors, reach, "plain")
        return bounds

    def summary(self) -> str:
        """Return the estimates, their errors and the checks of the fit as text."""
        return summarise(self)

    def forecast(self, counts: Any, steps: int, *, covariates: Any = None) -> Forecast:
        """Forecast the bins after some counts, with the fitted parameters taken as known.

        Parameters
        ----------
        counts : array_like
            One series, as for `fit_model`. It begins where the fitted counts began, and may run
            past their end.
        steps : int
            The number of bins ahead. A trend is held at its last level.
        covariates : array_like, optional
            If the fit had any: a row for each bin of the counts, then one for each step. If the
            counts end within the fitted ones, the rows of the steps are enough.

        Returns
        -------
        forecast
            With ``mean``, ``quantile(q)`` and ``interval(level)`` for each type and step, ``total``
            for the law of the sum over the steps, and ``plot()``.
        """
        p = self.model._parameters
        past = read_observed(counts, p.types, self.names)
        baselines = self._baseline.along(past.counts, read_steps(steps), covariates, counts)
        return _predicting.forecast(p, self.width, past, baselines * p.nu, self.names)

    def log_score(self, counts: Any, *, covariates: Any = None) -> Any:
        """Return the logarithm of each count's chance, given all the bins before it.

        The arguments are as for `forecast`. The result has the counts' shape, with NaN for a
        missing count.
        """
        p = self.model._parameters
        seen = read_observed(counts, p.types, self.names)
        baselines = self._baseline.along(seen.counts, 0, covariates, counts)
        return _predicting.log_score(p, self.width, seen, baselines * p.nu, self.names)

    def plot(self) -> Figure:
        """Draw the variance by scale, the covariances by lag, the kernels and a varying baseline.

        This needs the extra ``plot``.
        """
        return plot_fit(self)
