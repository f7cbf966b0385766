"""What the results of `fit_model` and `fit_events` share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..._input._numbers import Array
from ..._models import Model, Path
from .._baselines._layout import Layout
from . import _model_plots, _summary
from ._ahead._draws import Uncertainty
from ._estimates import Estimates, intervals
from ._forecast import Forecast
from ._model_plots import KernelErrors, Steps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(ABC):
    """A fitted `Model` with its baseline, its errors and its data."""

    model: Model
    terms: int
    stderr: Estimates = field(repr=False)
    names: tuple[Any, ...] | None
    profile: Array | None = field(repr=False)
    converged: bool
    unidentified: tuple[str, ...]
    message: str
    _kernel_errors: KernelErrors = field(repr=False)
    _uncertainty: Uncertainty | None = field(default=None, repr=False)

    _ERROR_TITLE: ClassVar[str]

    @abstractmethod
    def baseline_at(self, t: ArrayLike, sequence: int = 0) -> Any:
        """Return the fitted baseline at some times."""

    @abstractmethod
    def forecast(
        self, *, steps: int, sequence: int | None = None, draws: int = 0, rng: Any = None
    ) -> Forecast:
        """Forecast the bins after the fitted data."""

    @abstractmethod
    def simulate(self, t: float | None = None, *, sequence: int = 0, rng: Any = None) -> Path:
        """Draw events under the fitted baseline and kernels."""

    @abstractmethod
    def residuals(self) -> Any:
        """Return what the fit leaves unexplained in its data."""

    @property
    @abstractmethod
    def _layout(self) -> Layout:
        """That of the baseline."""

    @abstractmethod
    def _heading(self) -> str:
        """Return a summary's first line."""

    @abstractmethod
    def _test_lines(self) -> list[str]:
        """Return what a summary says of how well the model fits."""

    @abstractmethod
    def _type_sizes(self) -> Array:
        """Return a size for each type. Of many types, the largest are drawn."""

    @abstractmethod
    def _plot_checks(self, first: Axes, second: Axes, names: list[str], types: list[int]) -> None:
        """Draw two panels that set the data beside the fit."""

    @abstractmethod
    def _baseline_steps(self, sequence: int) -> Steps:
        """Return a sequence's baseline over time, to be drawn."""

    def _phase_length(self) -> float:
        return self._layout.phase_length

    def _covariate_names(self) -> Sequence[str]:
        return ()

    def _values(self) -> Estimates:
        """Return the estimates. The result holds those that its model does not."""
        names = self.stderr._by_name
        values = {x: getattr(self.model if hasattr(self.model, x) else self, x) for x in names}
        return Estimates(self.stderr._fields, values)

    def conf_int(self, level: float = 0.95) -> Estimates:
        """Return confidence intervals from the errors in ``stderr``.

        Those of ``b``, ``c`` and ``p`` are symmetric in the logarithm. Those of the other rates are
        symmetric, and cut off at 0.

        Parameters
        ----------
        level : float, optional
            The chance that an interval covers its quantity.

        Returns
        -------
        Estimates
            Each value has a last axis of two: the lower and the upper bound.
        """
        return intervals(self._values(), self.stderr, level)

    def summary(self) -> str:
        """Return the estimates, their errors, the test of fit and any warning as text."""
        bounds = self.conf_int()
        rows = _summary.table_rows(bounds, self.terms, self.names, self._covariate_names())
        lines = [
            self._heading(),
            *_summary.table_lines(rows, self._values(), self.stderr, bounds, self._ERROR_TITLE),
            *_summary.legend_lines(self.names),
            *self._test_lines(),
            *_summary.warning_lines(self.message),
        ]
        return "\n".join(lines)

    def plot(self) -> Figure:
        """Draw two checks of the fit, the kernels, and the baseline if it varies.

        For counts, the checks are the variance by window and the covariances by lag. For exact
        times, they are the events so far and the residuals. Several types also get the branching
        matrix, and of more than eight, the largest show. This needs the extra ``plot``.
        """
        layout, names = self._layout, [str(name) for name in self.names or ["events"]]
        types = _model_plots.largest(self._type_sizes())
        has_course = layout.trend is not None or layout.covariates > 0
        figure, panels = _model_plots.new_figure(
            3 + (len(names) > 1) + (layout.phases > 0) + has_course
        )
        self._plot_checks(panels.pop(0), panels.pop(0), names, types)
        _model_plots.plot_kernels(panels.pop(0), self.model, self._kernel_errors, names)
        if len(names) > 1:
            _model_plots.plot_branching(panels.pop(0), self.model.branching_matrix, names)
        if self.profile is not None:
            edges = np.arange(layout.phases + 1) * self._phase_length()
            cycle = Steps(self.profile.reshape(layout.phases, -1), edges)
            _model_plots.plot_baselines(panels.pop(0), [cycle], types, "time in the cycle")
        if has_course:
            sequences = range(min(len(layout.spans), _model_plots.MOST_CURVES))
            _model_plots.plot_baselines(
                panels.pop(0), list(map(self._baseline_steps, sequences)), types, "time"
            )
        return figure
