"""The result of `fit_events`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array
from ..._models import Path
from ..._warnings import FitWarning, warn
from .._baselines._baseline import Baseline
from .._baselines._in_time import stretch_edges, stretch_levels
from .._baselines._layout import Layout
from .._checks._compensator import Compensator
from .._checks._finding import Verdict
from .._data._catalogue import Arguments
from .._data._dating import Dating
from .._data._events import Events
from .._data._options import read_steps
from .._data._sequences import EventSequence
from .._estimators._estimate import Estimate
from .._estimators._times import HORIZON
from . import _check_plots, _storage, _summary
from ._ahead._draws import Draws, Uncertainty, Values
from ._ahead._from_events import Question, read_future_marks
from ._base import Fit
from ._estimates import OF_EVENTS, Estimates, in_users_shapes
from ._fitted_events import FittedEvents
from ._forecast import Forecast
from ._model_plots import KernelErrors, Steps, kernel_errors

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, kw_only=True)
class EventFit(Fit):
    """What `fit_events` found. It keeps the events, and can be pickled.

    Attributes
    ----------
    model : Model
        The estimates, with the decays from the fastest down. Its marks have the law of the scored
        events' ``marks**exponent``. Its ``nu`` is the baseline's mean, so it leaves out any cycle
        and trend. The methods here include them.
    terms : int
        The number of exponentials in a kernel, or 1 for a power law. With 0, the events show no
        excitation.
    exponent : float or None
        With marks, the power to which they are raised.
    jump, c, p : float, ndarray or None
        Of a power law, as `power_law` takes them. The types share ``c`` and ``p``.
    stderr : Estimates
        The standard errors if the model is right. That of a fixed value is 0.
    names : tuple or None
        The types' labels, sorted.
    profile : ndarray or None
        With a period, the baseline's cycle around ``nu``, in 336 equal phases from time 0. For
        timestamps, time 0 is the earliest ``begin``.
    log_likelihood, aic, bic : float
        Of the times and types, given the marks. AIC and BIC count no fixed value.
    converged : bool
        Whether the estimates settled.
    events : int
        The number of events scored.
    resolution : float
        The step over which rounded times were spread, or 0 if they were taken as they are.
    unidentified : tuple of str
        The quantities that the data do not determine.
    message : str
        The text of the fit's warning, if it gave one.
    """

    exponent: float | None
    jump: Any
    c: float | None
    p: float | None
    log_likelihood: float
    aic: float
    bic: float
    events: int
    resolution: float = 0.0
    _records: list[EventSequence] = field(repr=False)
    _baseline: Baseline = field(repr=False)
    _horizon: float = field(repr=False)
    _dating: Dating | None = field(default=None, repr=False)

    _ERROR_TITLE = "error"

    def __getstate__(self) -> dict[str, Any]:
        return {x.name: _storage.plain(getattr(self, x.name)) for x in fields(self)} | {
            "stderr": {name: _storage.plain(x) for name, x in self.stderr._asdict().items()},
            "_records": list(map(_storage.store_sequence, self._records)),
            "_baseline": _storage.store_baseline(self._baseline),
            "_kernel_errors": list(map(_storage.plain, self._kernel_errors)),
            "_uncertainty": _storage.store_uncertainty(self._uncertainty),
            "_dating": _storage.store_dating(self._dating),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            state,
            jump=_storage.as_array(state["jump"]),
            profile=_storage.as_array(state["profile"]),
            stderr=Estimates(OF_EVENTS, state["stderr"]),
            _records=list(map(_storage.restore_sequence, state["_records"])),
            _baseline=_storage.restore_baseline(state["_baseline"]),
            _kernel_errors=KernelErrors(*map(np.array, state["_kernel_errors"])),
            # Release 0.3 had none of these.
            resolution=state.get("resolution", 0.0),
            _uncertainty=_storage.restore_uncertainty(state.get("_uncertainty")),
            _dating=_storage.restore_dating(state.get("_dating")),
        )

    @property
    def _fitted(self) -> FittedEvents:
        return FittedEvents(
            self.model,
            self.exponent,
            self.names,
            self._baseline,
            self._records,
            self._horizon,
            self.resolution,
            self._dating,
        )

    @cached_property
    def _compensator(self) -> Compensator:
        return Compensator.of(self.model, self.exponent, self._baseline, self._records)

    @property
    def statistic(self) -> float:
        """Kolmogorov and Smirnov's distance of the `residuals` from a unit exponential."""
        return self._compensator.test()[0]

    @property
    def pvalue(self) -> float:
        """The p-value of that distance. A small one says that the model is wrong."""
        return self._compensator.test()[1]

    def baseline_at(self, t: ArrayLike, sequence: int = 0) -> Any:
        """Return the fitted baseline, with its cycle and its trend.

        Parameters
        ----------
        t : array_like
            Times, as those of the events, or numbers that count from time 0. Outside the sequence,
            a trend stays at its nearest level.
        sequence : int, optional
            Which of several fitted sequences.

        Returns
        -------
        float or ndarray
            In the shape of ``t``, and then that of ``nu``.
        """
        return self._fitted.baseline_at(t, sequence)

    def _kernel_values(self) -> Values:
        """Return the estimates that a forecast rests on, with axes of types."""
        p = self.model._parameters
        values = {"nu": p.baseline[0], "a": p.jumps, "b": p.decays[0, 0]}
        return values if self.exponent is None else values | {"exponent": np.array(self.exponent)}

    def forecast(
        self,
        steps: int,
        width: Any = 1.0,
        *,
        times: ArrayLike | None = None,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        end: Any = None,
        sequence: int | None = None,
        future_marks: Any = None,
        above: float | None = None,
        draws: int = 0,
        rng: Any = None,
    ) -> Forecast:
        """Forecast the counts in coming bins.

        Parameters
        ----------
        steps : int
            The number of bins ahead.
        width : float or duration, optional
            Their width, in the unit of time. A varying baseline is averaged over each. One step of
            infinite width gives the number of events still to come, after a fit with ``nu`` at 0.
        times, types, marks : array_like, optional
            One sequence to forecast from, as for `fit_events`: the exponent is applied here. By
            default it is the fitted one. Events that all come after its end continue it; of several
            fitted sequences, they continue only the one that ``sequence`` names.
        end : float or timestamp, optional
            The time up to which those were observed, and at which the first bin begins.
        sequence : int, optional
            Which of several fitted sequences to go on from.
        future_marks : scipy.stats distribution, or a list with one for each type, optional
            The law of the coming events' marks, on the scale on which ``marks`` were given. By
            default they are drawn from the scored events' own.
        above : float, optional
            Count only the events whose mark exceeds this. The others still excite.
        draws : int, optional
            Mix the forecast over so many draws of the parameters from their uncertainty; 100 are
            usually enough. By default, the fitted parameters are taken as known.
        rng : numpy.random.Generator or seed, optional
            For the draws. Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        Forecast
            The law of each bin's count, and of their total.

        Warns
        -----
        FitWarning
            If the forecast is dominated by explosive growth or by a few of the marks, reaches much
            further than the fitted data, or leaves out many explosive draws.

        Examples
        --------
        >>> import hawkes_moments as hm
        >>> result = hm.fit_events(hm.simulate(5000, 1.0, 0.5, 1.0, rng=0), end=5000)
        >>> result.forecast(steps=7, width=0.5).mean.shape
        (7,)
        """
        fitted, steps = self._fitted, read_steps(steps)
        width = fitted.read_width(width, steps)
        arguments = Arguments(times, types, marks, begin=end, end=end)  # nothing is scored
        events, number = fitted.read_past(arguments, sequence)
        question = Question(
            events,
            width,
            fitted.baseline_factors(events, number, steps, width),
            read_future_marks(future_marks, above, fitted.scored_marks()),
            self._horizon,
        )
        chosen_draws = Draws.read(draws, rng, self._uncertainty)
        values = self._kernel_values()
        outlook = question.look_ahead(values)
        verdict = question.check(values, outlook, self._records, future_marks is None)
        if verdict.message:
            warn(verdict.message, FitWarning)
        past = fitted.past_of_forecast(events, steps, width, above)
        every_bin = np.ones(steps, bool)
        if chosen_draws is None:
            return Forecast(outlook, every_bin, self.names, past)
        mixed = chosen_draws.mix(question.look_ahead, outlook, fitted.mean_weight)
        return Forecast(mixed, every_bin, self.names, past)

    def log_score(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: Any,
        end: Any,
        sequence: int | None = None,
    ) -> float:
        """Return the log-likelihood of the events in ``[begin, end]``, given all before them.

        Parameters
        ----------
        times, types, marks, sequence
            As for `forecast`.
        begin, end : float or timestamp
            The time that is scored. To score held-out events, begin at the fit's end.
        """
        fitted = self._fitted
        given = Arguments(times, types, marks, begin, end)
        return fitted.log_likelihood(*fitted.read_later(given, sequence))

    def simulate(self, t: Any = None, *, sequence: int = 0, rng: Any = None) -> Path:
        """Draw events under the fitted baseline and kernels, from the sequence's beginning.

        The events that the fit took as given, such as a cascade's first, excite the path but are
        not part of it.

        Parameters
        ----------
        t : float or timestamp, optional
            The time at which the path ends. By default, that at which the sequence does.
        sequence : int, optional
            Which of several fitted sequences.
        rng : numpy.random.Generator or seed, optional
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        Path
            Its types are places in ``names``. Its marks are drawn from the scored events' own. Its
            times are numbers, even after a fit to timestamps, and are not rounded.
        """
        return self._fitted.simulate(t, sequence, rng)

    def residuals(self) -> Array:
        """Return the fitted intensity's integral up to each scored event, from its type's last.

        Returns
        -------
        ndarray
            In the order of time, and one sequence after another. If the model is right, they are
            independent unit exponentials.
        """
        return self._compensator.residuals()

    @property
    def _layout(self) -> Layout:
        return self._baseline.layout

    def _heading(self) -> str:
        sequences = f" in {len(self._records):,} sequences" if len(self._records) > 1 else ""
        kernel = _summary.counted(self.terms, "term") if self.p is None else "a power law"
        baseline = _summary.baseline_words(self._layout)
        status = _summary.convergence_words(self.converged)
        return f"Hawkes fit to {self.events:,} events{sequences}{baseline}: {kernel}, {status}"

    def _test_lines(self) -> list[str]:
        return [
            _summary.likelihood_line(self.log_likelihood, self.aic, self.bic),
            f"Test of the residuals: distance {self.statistic:.2g}, p = {self.pvalue:.2g}",
            *_summary.rejection_lines(self.pvalue),
        ]

    def _type_sizes(self) -> Array:
        return np.bincount(self._compensator.kinds)

    def _plot_checks(self, first: Axes, second: Axes, names: list[str], types: list[int]) -> None:
        begin = float(self._records[0].begin) if len(self._records) == 1 else None
        _check_plots.plot_cumulative_counts(first, self._compensator, begin)
        _check_plots.plot_residuals(second, self._compensator, names, types)

    def _baseline_steps(self, sequence: int) -> Steps:
        cycle_means = self._baseline.cycle.mean(axis=0) if self._layout.phases else 1
        clock = stretch_edges(self._layout)[sequence]
        times = clock - clock[0] + float(self._records[sequence].begin)
        return Steps(stretch_levels(self._baseline)[sequence] * cycle_means, times)


def make_event_fit(events: Events, estimate: Estimate, verdict: Verdict) -> EventFit:
    """Put an estimate into the user's shapes."""
    assert estimate.baseline is not None
    has_types, span = events.names is not None, events.span * events.unit
    values = in_users_shapes(estimate.values, has_types)
    errors = in_users_shapes({name: estimate.error(name) for name in values}, has_types)
    profile = estimate.baseline.profile(estimate.values["nu"])
    is_power_law = "p" in values
    return EventFit(
        model=estimate.model,
        terms=estimate.terms,
        exponent=estimate.exponent,
        jump=values.get("jump"),
        c=float(values["c"]) if is_power_law else None,
        p=float(values["p"]) if is_power_law else None,
        stderr=Estimates(OF_EVENTS, errors),
        names=events.names,
        profile=profile if has_types or profile is None else profile[:, 0],
        log_likelihood=estimate.log_likelihood,
        aic=2 * estimate.parameters - 2 * estimate.log_likelihood,
        bic=estimate.parameters * float(np.log(events.count)) - 2 * estimate.log_likelihood,
        converged=estimate.converged,
        events=events.count,
        unidentified=verdict.unidentified,
        message=verdict.message,
        _kernel_errors=kernel_errors(estimate, span),
        resolution=events.rounding.resolution,
        _uncertainty=Uncertainty.of(estimate, span),
        _dating=events.dating,
        _records=events.sequences,
        _baseline=estimate.baseline,
        _horizon=HORIZON * span if is_power_law else np.inf,
    )
