"""The result of `fit_model`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array
from ..._models import Model, Path
from .._baselines._baseline import Baseline
from .._baselines._in_bins import Design
from .._baselines._layout import Layout
from .._checks._finding import Verdict
from .._checks._identification import EDGE_OF_STATIONARITY
from .._checks._windows import SecondMoments, Windows, compare_second_moments
from .._data._counts import Counts
from .._data._options import is_whole, read_steps
from .._estimators._estimate import Estimate
from . import _check_plots, _storage, _summary
from ._ahead._draws import Draws, Uncertainty
from ._base import Fit
from ._dispersion import Dispersion
from ._estimates import OF_COUNTS, Estimates, in_users_shapes
from ._fitted_counts import FittedCounts
from ._forecast import Forecast
from ._model_plots import KernelErrors, Steps, kernel_errors
from ._placing import fingerprint
from ._storage import CountsRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike

_MOST_STEPS_DRAWN = 1500


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelFit(Fit):
    """What `fit_model` found. It keeps the counts, and can be pickled.

    Attributes
    ----------
    model : Model
        The estimates, with the decays from the fastest down. Its ``nu`` is the baseline's mean, so
        it leaves out any cycle, trend and covariates. The methods here include them.
    terms : int
        The number of exponentials in a kernel. With 0, the counts show no excitation, and ``a`` is
        zero.
    stderr : Estimates
        Standard errors that hold even if the model is wrong.
    names : tuple or None
        The types' labels or numbers.
    profile : ndarray or None
        With a period, the baseline's cycle around ``nu``, from the first bin of the counts: of
        shape ``(period,)`` and then that of ``nu``. A phase that was never observed is NaN.
    coefficients : ndarray or None
        With covariates, their effects on the baseline's logarithm: by covariate, and then in the
        shape of ``nu``.
    dispersion : float, ndarray or None
        With ``method="likelihood"``, the variance of a gamma factor with mean 1 on each bin's
        intensity, in the shape of ``nu``. It is 0 for a type whose counts need none. ``model``
        leaves it out, and the methods here include it.
    log_likelihood, aic, bic : float or None
        With ``method="likelihood"``, the sum of `log_score` over the fitted counts, and Akaike's
        and Schwarz's criteria. Each type's count is scored on its own, given the earlier bins.
    converged : bool
        Whether the estimates settled.
    statistic, df, pvalue : float
        A chi-squared test of the spectrum, or with ``method="likelihood"`` of the `residuals`. A
        small p-value says that the model is wrong.
    order : int
        The highest order matched: 2 if no nearby fit suits the third cumulants.
    bins : int
        The number of bins observed.
    width : float
        Their width.
    unidentified : tuple of str
        The quantities that the data do not determine.
    message : str
        The text of the fit's warning, if it gave one.
    """

    coefficients: Array | None = field(default=None, repr=False)
    dispersion: Any = None
    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    statistic: float
    df: float
    pvalue: float
    order: int
    bins: int
    width: float
    _checks: SecondMoments = field(repr=False)
    _baseline: CountsRecord = field(repr=False)
    _start_variance: float | None = field(default=None, repr=False)

    _ERROR_TITLE = "robust"

    def __getstate__(self) -> dict[str, Any]:
        return {x.name: _storage.plain(getattr(self, x.name)) for x in fields(self)} | {
            "stderr": list(map(_storage.plain, self.stderr)),
            "coefficient_errors": _storage.plain(self.stderr.coefficients),
            "dispersion_errors": _storage.plain(self.stderr.dispersion),
            "_checks": list(map(_storage.plain, self._checks)),
            "_kernel_errors": list(map(_storage.plain, self._kernel_errors)),
            "_baseline": _storage.store_record(self._baseline),
            "_uncertainty": _storage.store_uncertainty(self._uncertainty),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _storage.upgrade_model_fit(state)
        errors = dict(
            zip(OF_COUNTS, state["stderr"], strict=True),
            coefficients=state.pop("coefficient_errors"),
            dispersion=state.pop("dispersion_errors"),
        )
        vars(self).update(
            state,
            profile=_storage.as_array(state["profile"]),
            coefficients=_storage.as_array(state["coefficients"]),
            dispersion=_storage.as_array(state["dispersion"]),
            stderr=Estimates(OF_COUNTS, errors),
            _checks=SecondMoments(*map(np.array, state["_checks"])),
            _kernel_errors=KernelErrors(*map(np.array, state["_kernel_errors"])),
            _baseline=_storage.restore_record(state["_baseline"]),
            _uncertainty=_storage.restore_uncertainty(state.get("_uncertainty")),
        )

    @property
    def _fitted(self) -> FittedCounts:
        dispersion = None
        if self._start_variance is not None:
            dispersion = Dispersion(np.atleast_1d(self.dispersion), self._start_variance)
        return FittedCounts(
            self.model, self.width, self.names, self.profile, self._baseline, dispersion
        )

    @property
    def baseline(self) -> Any:
        """The baseline in each bin, per unit of time, in the shape of the counts."""
        arrangement = self._baseline.arrangement
        series = range(len(arrangement.lengths))
        return arrangement.shaped_as_counts(list(map(self._fitted.fitted_rates, series)))

    def baseline_at(self, t: ArrayLike, sequence: int = 0, *, covariates: Any = None) -> Any:
        """Return the fitted baseline, with its cycle, its trend and its covariates.

        Parameters
        ----------
        t : array_like
            The time since the first bin began, in the unit of ``width``. If the counts had dates,
            dates serve too. Outside the series, a trend stays at its nearest level.
        sequence : int, optional
            Which of several fitted series.
        covariates : array_like, optional
            A row for each of ``t``, or a frame with the dates of their bins in its index. By
            default they are the fitted ones.

        Returns
        -------
        float or ndarray
            In the shape of ``t``, and then that of ``nu``.
        """
        return self._fitted.baseline_at(t, sequence, covariates)

    def forecast(
        self,
        counts: Any = None,
        steps: int | None = None,
        *,
        covariates: Any = None,
        sequence: int | None = None,
        draws: int = 0,
        rng: Any = None,
    ) -> Forecast:
        """Forecast the counts in coming bins.

        Parameters
        ----------
        counts : array_like, optional
            One series to go on from, as for `fit_model`. By default it is the fitted one. If it
            and the fitted counts have a pandas index, that tells where it lies. If not, it begins
            where the fitted counts began, unless it is their last ones.
        steps : int
            The number of bins ahead. A trend stays at its last level.
        covariates : array_like, optional
            If the fit had any: a row for each step. Counts that the fit did not have need their
            rows too, before those. If counts and covariates have dates, rows go by them.
        sequence : int, optional
            Which of several fitted series to go on from, or to take the baseline of.
        draws : int, optional
            Mix the forecast over so many draws of the parameters from their uncertainty; 100 are
            usually enough. By default, the fitted parameters are taken as known.
        rng : numpy.random.Generator or seed, optional
            For the draws. Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        Forecast
            The law of each bin's count, and of their total.

        Examples
        --------
        >>> import hawkes_moments as hm
        >>> counts = hm.bin_events(hm.simulate(5000, 1.0, 0.5, 1.0, rng=0), 1.0)
        >>> hm.fit_model(counts).forecast(steps=7).mean.shape
        (7,)
        """
        if steps is None and is_whole(counts):  # as in forecast(7)
            counts, steps = None, counts
        fitted, steps = self._fitted, read_steps(steps)
        stretch = (
            fitted.fitted_stretch(sequence)
            if counts is None
            else fitted.read_stretch(counts, sequence)
        )
        return fitted.forecast(
            stretch, steps, covariates, Draws.read(draws, rng, self._uncertainty)
        )

    def log_score(self, counts: Any, *, covariates: Any = None, sequence: int | None = None) -> Any:
        """Return the logarithm of each count's chance, given all the bins before it.

        Parameters
        ----------
        counts, covariates, sequence
            As for `forecast`.

        Returns
        -------
        array_like
            In the shape of the counts, with NaN for a missing one.
        """
        stretch = self._fitted.read_stretch(counts, sequence)
        return self._fitted.labelled(self._fitted.log_scores(stretch, covariates), stretch)

    def residuals(
        self, counts: Any = None, *, covariates: Any = None, sequence: int | None = None
    ) -> Any:
        """Return each count's normal score under its law given all the bins before it.

        A count is a whole number, so its score is drawn from the range of scores that it stands
        for, with a fixed seed. If the model is right, the scores are independent standard normals.

        Parameters
        ----------
        counts, covariates, sequence : optional
            As for `forecast`. By default, all the fitted counts.

        Returns
        -------
        array_like
            In the shape of the counts, with NaN for a missing one.
        """
        fitted, arrangement = self._fitted, self._baseline.arrangement
        if counts is not None:
            stretch = fitted.read_stretch(counts, sequence)
        elif sequence is not None or (not arrangement.has_series and arrangement.timelines[0]):
            stretch = fitted.fitted_stretch(sequence)
        else:
            stretches = map(fitted.fitted_stretch, range(len(arrangement.lengths)))
            return arrangement.shaped_as_counts(
                [fitted.normal_scores(x, covariates) for x in stretches]
            )
        return fitted.labelled(fitted.normal_scores(stretch, covariates), stretch)

    def simulate(
        self, t: Any = None, *, sequence: int = 0, rng: Any = None, covariates: Any = None
    ) -> Path:
        """Draw events under the fitted baseline and kernels, in a process that was already running.

        Time 0 is the beginning of the first bin. Bins that were missing get events too. With a
        ``dispersion``, each bin's counts are drawn from their fitted laws, and its events are
        spread evenly over it.

        Parameters
        ----------
        t : float or date, optional
            The time at which the path ends. By default, that at which the series does. A date
            stands for the end of its bin.
        sequence : int, optional
            Which of several fitted series.
        rng : numpy.random.Generator or seed, optional
            Anything that `numpy.random.default_rng` takes.
        covariates : array_like, optional
            If the fit had any, and the path runs past the series: a row for each further bin.

        Returns
        -------
        Path
            Its types are places in ``names``. `bin_events` turns it into counts.
        """
        return self._fitted.simulate(t, sequence, covariates, rng)

    @property
    def _layout(self) -> Layout:
        return self._baseline.baseline.layout

    def _phase_length(self) -> float:
        return self.width

    def _covariate_names(self) -> list[str]:
        covariates = self._baseline.covariates
        return list(map(covariates.name, range(self._layout.covariates))) if covariates else []

    def _heading(self) -> str:
        status = _summary.convergence_words(self.converged)
        if self.converged and self.model.branching_ratio > EDGE_OF_STATIONARITY:
            status = "stopped at the edge of stationarity"
        terms = _summary.counted(self.terms, "term")
        method = f"of order {self.order}" if self.dispersion is None else "by likelihood"
        return (
            f"Hawkes fit {method} to {self.bins:,} bins of width {self.width:g}"
            f"{_summary.baseline_words(self._layout)}: {terms}, {status}"
        )

    def _test_lines(self) -> list[str]:
        test = "Test of fit: none, as the series is too short for one beside its parameters."
        if self.df:
            test = _summary.chi_squared_line("Test of fit", self.statistic, self.df, self.pvalue)
        if self.log_likelihood is None or self.aic is None or self.bic is None:
            last = _summary.worst_variance_line(self._checks, self.names)
        else:
            last = _summary.likelihood_line(self.log_likelihood, self.aic, self.bic)
        return [test, *_summary.rejection_lines(self.pvalue), last]

    def _type_sizes(self) -> Array:
        return np.asarray(self._checks.variances[0, 0])

    def _plot_checks(self, first: Axes, second: Axes, names: list[str], types: list[int]) -> None:
        _check_plots.plot_variances(first, self._checks, self.width, names, types)
        if len(names) == 1:
            _check_plots.plot_autocovariances(second, self._checks, self.width)
        else:
            _check_plots.plot_cross_covariances(second, self._checks, self.width, names)

    def _baseline_steps(self, sequence: int) -> Steps:
        """In a long series, each step averages whole cycles."""
        rates, bins_a_step = self._fitted.fitted_rates(sequence), 1
        if len(rates) > _MOST_STEPS_DRAWN:
            cycle = self._layout.phases or 1
            bins_a_step = min(ceil(3 * len(rates) / _MOST_STEPS_DRAWN / cycle) * cycle, len(rates))
        steps = len(rates) // bins_a_step
        means = rates[: steps * bins_a_step].reshape(steps, bins_a_step, -1).mean(axis=1)
        return Steps(means, np.arange(steps + 1) * bins_a_step * self.width)


def _record(counts: Counts, design: Design, estimate: Estimate) -> CountsRecord:
    baseline = Baseline.of_ones(counts.types)
    if estimate.baseline is not None:
        baseline = estimate.baseline.scaled(-np.log(estimate.values["nu"]))
    fingerprints: tuple[int, ...] = ()
    if design.layout.trend is not None and len(counts.values) > 1:
        fingerprints = tuple(fingerprint(counts.of_series(k)) for k in range(len(counts.values)))
    return CountsRecord(baseline, counts.arrangement, design.covariates, counts, fingerprints)


def _likelihood_fields(estimate: Estimate, values: dict[str, Array], bins: int) -> dict[str, Any]:
    """Return what only a fit by likelihood has, given its values in the user's shapes."""
    if "dispersion" not in values:
        return {}
    return {
        "dispersion": values["dispersion"][()],
        "log_likelihood": estimate.log_likelihood,
        "aic": 2 * estimate.parameters - 2 * estimate.log_likelihood,
        "bic": estimate.parameters * float(np.log(bins)) - 2 * estimate.log_likelihood,
        "_start_variance": estimate.start_variance,
    }


def make_model_fit(
    counts: Counts,
    design: Design,
    width: float,
    estimate: Estimate,
    windows: list[Windows],
    verdict: Verdict,
) -> ModelFit:
    """Put an estimate into the user's unit of time and shapes."""
    has_types = counts.names is not None

    def for_users(by_name: dict[str, Array]) -> dict[str, Array]:
        rates = {name: by_name[name] / width for name in ("nu", "a", "b")}
        return in_users_shapes(by_name | rates, has_types)

    values = for_users(estimate.values)
    errors = for_users({name: estimate.error(name) for name in estimate.values})
    profile = None
    if estimate.baseline is not None:
        profile = estimate.baseline.profile(estimate.values["nu"] / width, design.phase_exposures)
    band = kernel_errors(estimate, counts.observed.shape[1])
    return ModelFit(
        model=Model(values["nu"], values["a"], values["b"]),
        terms=estimate.terms,
        stderr=Estimates(OF_COUNTS, errors),
        names=counts.names,
        profile=profile if has_types or profile is None else profile[:, 0],
        coefficients=values.get("coefficients"),
        converged=estimate.converged,
        statistic=estimate.test.statistic,
        df=estimate.test.degrees,
        pvalue=estimate.test.pvalue,
        order=estimate.order,
        bins=counts.observed_bins,
        width=width,
        unidentified=verdict.unidentified,
        message=verdict.message,
        _kernel_errors=KernelErrors(band.ages * width, band.errors / width),
        _uncertainty=Uncertainty.of(estimate, counts.observed.shape[1] * width, width),
        _checks=compare_second_moments(windows, estimate.model),
        _baseline=_record(counts, design, estimate),
        **_likelihood_fields(estimate, values, counts.observed_bins),
    )
