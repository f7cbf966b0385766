"""The result of fitting exact times."""

from __future__ import annotations

from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array
from ..._models import Model
from ..._models._histories._following import as_times
from .._shared._baseline import Baseline
from .._shared._counts import read_width
from .._shared._forecast import Forecast, read_steps
from .._shared._report import interval, plain, quantile
from . import _predicting
from ._estimates import Quantities
from ._exposure import clock_of
from ._plot import plot_fit
from ._residuals import Compensator
from ._sequences import Record
from ._summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

_INTERVALS = {"b": "logarithmic", "c": "logarithmic", "p": "logarithmic", "exponent": "plain"}


def _array(stored: Any) -> Any:
    return None if stored is None else np.array(stored)[()]


@dataclass(frozen=True, eq=False, kw_only=True)
class EventFit:
    """What `fit_events` found.

    Attributes
    ----------
    model : Model
        The estimates, with the decays from the fastest down. Its marks have the law of the scored
        events' ``marks**exponent``. If the baseline varies, ``nu`` is its mean.
    terms : int
        The exponentials in a kernel, or 1 for a power law. With 0 the events show no excitation.
    exponent : float or None
        With marks, the power to which they are raised.
    jump, c, p : float, ndarray or None
        Of a power law, as `power_law` takes them. The types share ``c`` and ``p``.
    stderr : named tuple
        The errors of ``nu``, ``a``, ``b``, ``branching_matrix``, ``branching_ratio``, ``exponent``,
        ``jump``, ``c`` and ``p`` if the model is right, or `None` for what was not estimated.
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

    model: Model
    terms: int
    exponent: float | None
    jump: Any
    c: float | None
    p: float | None
    stderr: Quantities = field(repr=False)
    names: tuple[Any, ...] | None
    profile: Array | None = field(repr=False)
    log_likelihood: float
    aic: float
    bic: float
    converged: bool
    events: int
    unidentified: tuple[str, ...]
    message: str
    _records: list[Record] = field(repr=False)
    _baseline: Baseline = field(repr=False)
    _kernel_errors: Array = field(repr=False)
    _horizon: float = field(repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return {own.name: plain(getattr(self, own.name)) for own in fields(self)} | {
            "stderr": {name: plain(value) for name, value in self.stderr._asdict().items()},
            "_records": [record.stored() for record in self._records],
            "_baseline": self._baseline.stored(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(
            state,
            jump=_array(state["jump"]),
            profile=_array(state["profile"]),
            stderr=Quantities(**{name: _array(own) for name, own in state["stderr"].items()}),
            _records=list(map(Record.restored, state["_records"])),
            _baseline=Baseline.restored(state["_baseline"]),
            _kernel_errors=np.array(state["_kernel_errors"]),
        )

    @cached_property
    def _compensator(self) -> Compensator:
        return Compensator.of(self.model, self.exponent, self._baseline, self._records)

    @property
    def statistic(self) -> float:
        """Kolmogorov and Smirnov's distance of all residuals from a unit exponential."""
        return self._compensator.test()[0]

    @property
    def pvalue(self) -> float:
        """That of the residuals' test. A small one says that the model is wrong."""
        return self._compensator.test()[1]

    def conf_int(self, level: float = 0.95) -> Quantities:
        """Return intervals, named as in `stderr`, each with a last axis of two bounds.

        Those of ``b``, ``c`` and ``p`` are symmetric in the logarithm. Those of the other rates
        end at 0.
        """
        reach, bounds = quantile(level), {}
        for name, error in self.stderr._asdict().items():
            if error is not None:
                value = getattr(self if hasattr(self, name) else self.model, name)
                bounds[name] = interval(value, error, reach, _INTERVALS.get(name, "clipped"))
        return Quantities(**bounds)

    def summary(self) -> str:
        """Return the estimates, their errors and the checks of the fit as text."""
        return summarise(self)

    def baseline_at(self, t: ArrayLike, sequence: int = 0) -> Any:
        """Return a fitted sequence's baseline, in the shape of ``t`` and then that of ``nu``.

        Outside the sequence, a trend is held at its nearest level.
        """
        if not isinstance(sequence, int | np.integer) or not 0 <= sequence < len(self._records):
            raise ValueError(
                f"sequence must be from 0 to {len(self._records) - 1}, got {sequence!r}"
            )
        times = as_times("t", t)
        clock = clock_of(self._baseline.layout, self._records, sequence, times).ravel()
        rates = self._baseline.at(sequence, np.nan_to_num(clock))
        rates[np.isnan(clock)] = np.nan
        return rates.reshape(times.shape + np.shape(self.model.nu))[()]

    def forecast(
        self,
        steps: int,
        width: float = 1.0,
        *,
        times: ArrayLike | None = None,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        end: float | None = None,
    ) -> Forecast:
        """Forecast the counts in coming bins, with the fitted parameters taken as known.

        Parameters
        ----------
        steps, width
            The number of bins ahead, and their width. A varying baseline is averaged over each.
        times, types, marks : array_like, optional
            One sequence to forecast from, as for `fit_events`: the exponent is applied here. By
            default it is the fitted one. Events that all come after its end continue it.
        end : float, optional
            The time up to which those were observed, and at which the first bin begins.

        Returns
        -------
        forecast
            As from `ModelFit.forecast`: with ``mean``, ``quantile(q)``, ``interval(level)``,
            ``total`` and ``plot()``.
        """
        steps, width = read_steps(steps), read_width(width)
        if times is None and len(self._records) > 1:
            raise ValueError("times must be given, with end, as the fit was to several sequences")
        if times is not None and end is None:
            raise ValueError("end must be given with times: it is when the forecast begins")
        if times is None and end is not None:
            raise ValueError(
                "end needs the times up to it; if there were no more events, give times=[]"
            )
        if times is None and (types is not None or marks is not None):
            raise ValueError("types and marks need their times")
        record = self._records[0]
        if times is not None:
            record = _predicting.read_later(self, times, types, marks, end, end)
        return _predicting.forecast(self, record, steps, width)

    def log_score(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: float,
        end: float,
    ) -> float:
        """Return the log-likelihood of the events in ``[begin, end]``, given all before them.

        The events are as for `forecast`. To score held-out ones, begin at the fit's end.
        """
        return _predicting.log_score(
            self, _predicting.read_later(self, times, types, marks, begin, end)
        )

    def plot(self) -> Figure:
        """Draw the count over time, the residuals, the kernels and a varying baseline.

        This needs the extra ``plot``.
        """
        return plot_fit(self)
