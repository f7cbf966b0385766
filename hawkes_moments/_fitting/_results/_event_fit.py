"""The result of `fit_events`."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array
from ..._models import Path
from .._baselines._baseline import Baseline
from .._baselines._in_time import stretch_edges, stretch_levels
from .._baselines._layout import Layout
from .._checks._compensator import Compensator
from .._checks._finding import Verdict
from .._data._events import Events
from .._data._options import read_steps, read_width
from .._data._sequences import EventSequence
from .._estimators._estimate import Estimate
from .._estimators._times import HORIZON
from . import _check_plots, _storage, _summary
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
        The standard errors if the model is right.
    names : tuple or None
        The types' labels, sorted.
    profile : ndarray or None
        With a period, the baseline's cycle around ``nu``, in 336 equal phases from time 0.
    log_likelihood, aic, bic : float
        Of the times and types, given the marks.
    converged : bool
        Whether the estimates settled.
    events : int
        The number of events scored.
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
    _records: list[EventSequence] = field(repr=False)
    _baseline: Baseline = field(repr=False)
    _horizon: float = field(repr=False)

    _ERROR_TITLE = "error"

    def __getstate__(self) -> dict[str, Any]:
        return {x.name: _storage.plain(getattr(self, x.name)) for x in fields(self)} | {
            "stderr": {name: _storage.plain(x) for name, x in self.stderr._asdict().items()},
            "_records": list(map(_storage.store_sequence, self._records)),
            "_baseline": _storage.store_baseline(self._baseline),
            "_kernel_errors": list(map(_storage.plain, self._kernel_errors)),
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
        )

    @property
    def _fitted(self) -> FittedEvents:
        return FittedEvents(
            self.model, self.exponent, self.names, self._baseline, self._records, self._horizon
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
            Times, as those of the events. Outside the sequence, a trend stays at its nearest level.
        sequence : int, optional
            Which of several fitted sequences.

        Returns
        -------
        float or ndarray
            In the shape of ``t``, and then that of ``nu``.
        """
        return self._fitted.baseline_at(t, sequence)

    def forecast(
        self,
        steps: int,
        width: float = 1.0,
        *,
        times: ArrayLike | None = None,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        end: float | None = None,
        sequence: int | None = None,
    ) -> Forecast:
        """Forecast the counts in coming bins, with the fitted parameters taken as known.

        Parameters
        ----------
        steps : int
            The number of bins ahead.
        width : float, optional
            Their width. A varying baseline is averaged over each.
        times, types, marks : array_like, optional
            One sequence to forecast from, as for `fit_events`: the exponent is applied here. By
            default it is the fitted one. Events that all come after its end continue it.
        end : float, optional
            The time up to which those were observed, and at which the first bin begins.
        sequence : int, optional
            Which of several fitted sequences to go on from.

        Returns
        -------
        Forecast
            The law of each bin's count, and of their total.
        """
        steps, width, fitted = read_steps(steps), read_width(width), self._fitted
        if times is not None:
            if end is None:
                raise ValueError("end must be given with times: it is when the forecast begins")
            return fitted.forecast(
                *fitted.read_later(times, types, marks, end, end, sequence), steps, width
            )
        if sequence is None and len(self._records) > 1:
            raise ValueError(
                "times must be given, with end, or else sequence: the fit was to several"
            )
        if end is not None:
            raise ValueError(
                "end needs the times up to it; if there were no more events, give times=[]"
            )
        if types is not None or marks is not None:
            raise ValueError("types and marks need their times")
        number = fitted.sequence_number(0 if sequence is None else sequence)
        return fitted.forecast(self._records[number], number, steps, width)

    def log_score(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: float,
        end: float,
        sequence: int | None = None,
    ) -> float:
        """Return the log-likelihood of the events in ``[begin, end]``, given all before them.

        Parameters
        ----------
        times, types, marks, sequence
            As for `forecast`.
        begin, end : float
            The time that is scored. To score held-out events, begin at the fit's end.
        """
        fitted = self._fitted
        return fitted.log_likelihood(*fitted.read_later(times, types, marks, begin, end, sequence))

    def simulate(self, t: float | None = None, *, sequence: int = 0, rng: Any = None) -> Path:
        """Draw events under the fitted baseline and kernels, from the sequence's beginning.

        The events that the fit took as given, such as a cascade's first, excite the path but are
        not part of it.

        Parameters
        ----------
        t : float, optional
            The time at which the path ends. By default, that at which the sequence does.
        sequence : int, optional
            Which of several fitted sequences.
        rng : numpy.random.Generator or seed, optional
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        Path
            Its types are places in ``names``. Its marks are drawn from the scored events' own.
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
            f"Log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}, BIC {self.bic:.2f}",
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
        _records=events.sequences,
        _baseline=estimate.baseline,
        _horizon=HORIZON * span if is_power_law else np.inf,
    )
