"""The result of `fit`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array
from .._checks._finding import Verdict
from .._estimators._estimate import TEST_LEVEL, delta_errors
from .._estimators._moments import Comparison, MomentsEstimate
from . import _summary
from ._check_plots import plot_statistics
from ._estimates import logarithmic_interval
from ._storage import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RATES = "nu", "a", "b"


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult:
    """What `fit` found. It can be pickled. Its arrays are in the order ``nu, a, b``.

    Attributes
    ----------
    nu, a, b : float
        The estimates. NaN where the data say nothing of them.
    branching_ratio, branching_ratio_stderr, branching_ratio_robust_stderr : float
        ``a / b``, the mean number of an event's children, and its two standard errors.
    cov, robust_cov : ndarray
        The estimates' covariance if the model is right, and whether or not it is (HAC).
    converged : bool
        Whether the estimates and their weights settled.
    j_statistic, j_df, j_pvalue
        Hansen's test of fit. A small p-value says that the model is wrong. It allows for
        the heavy tail that large clusters give the statistic.
    order : int
        The highest order of the matched statistics: 2 if those of order 3 would have
        moved the estimates too far from the second-order ones.
    bins, fitted_width
        The number and width of the bins that were used, after merging very fine ones.
    unidentified : tuple of str
        The parameters that the data do not determine.
    message : str
        The text of the fit's warning, if it gave one.
    """

    nu: float
    a: float
    b: float
    branching_ratio: float
    branching_ratio_stderr: float
    branching_ratio_robust_stderr: float = np.nan
    cov: Array = field(repr=False)
    robust_cov: Array = field(repr=False)
    converged: bool
    j_statistic: float
    j_df: int
    j_pvalue: float
    order: int
    bins: int
    fitted_width: float
    unidentified: tuple[str, ...] = ()
    message: str = ""
    _comparison: Comparison = field(repr=False)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: plain(value) for name, value in vars(self).items()}
        return state | {"_comparison": tuple(map(plain, self._comparison))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        statistics, *columns = state["_comparison"]
        vars(self).update(
            state,
            cov=np.array(state["cov"]),
            robust_cov=np.array(state["robust_cov"]),
            _comparison=Comparison(statistics, *map(np.array, columns)),
        )
        if "branching_ratio_robust_stderr" not in state:  # as release 0.1 stored it
            by_a_and_b = np.array([1, -self.branching_ratio]) / self.b
            error = delta_errors(by_a_and_b, self.robust_cov[1:, 1:])
            vars(self)["branching_ratio_robust_stderr"] = float(error)

    @property
    def stderr(self) -> Array:
        """The standard errors if the model is right."""
        return np.asarray(np.sqrt(abs(np.diag(self.cov))))

    @property
    def robust_stderr(self) -> Array:
        """Standard errors that hold even if the model is wrong (HAC)."""
        return np.asarray(np.sqrt(abs(np.diag(self.robust_cov))))

    def conf_int(self, level: float = 0.95, *, robust: bool = False) -> Array:
        """Return confidence intervals, symmetric in the logarithm and so never negative.

        Parameters
        ----------
        level : float, optional
            The chance that an interval covers its parameter.
        robust : bool, optional
            Use `robust_stderr`.

        Returns
        -------
        ndarray
            Of shape ``(3, 2)``. A parameter without an estimate gets 0 to infinity.
        """
        rates = np.array([self.nu, self.a, self.b])
        bounds = logarithmic_interval(rates, self.robust_stderr if robust else self.stderr, level)
        return np.where(np.isnan(rates)[:, None], [0, np.inf], bounds)

    def _table_lines(self, robust: bool) -> list[str]:
        lines = [
            f"         estimate     stderr     robust   95% interval{' (robust)' if robust else ''}"
        ]
        errors = np.column_stack([self.stderr, self.robust_stderr]).tolist()
        for name, both_errors, bounds in zip(
            _RATES, errors, self.conf_int(robust=robust), strict=True
        ):
            lines.append(
                _summary.estimate_line(name.ljust(6), getattr(self, name), both_errors, bounds)
            )
        ratio = "not identified"
        if not np.isnan(self.branching_ratio):
            ratio = (
                f"{self.branching_ratio:.4g} (stderr {self.branching_ratio_stderr:.2g}, "
                f"robust {self.branching_ratio_robust_stderr:.2g})"
            )
        return [*lines, f"branching ratio a / b: {ratio}"]

    def summary(self) -> str:
        """Return the estimates, their errors, the test of fit and any warning as text."""
        is_rejected = self.j_pvalue < TEST_LEVEL
        lines = [
            f"Hawkes fit of order {self.order} to {self.bins:,} bins of width "
            f"{self.fitted_width:g}, {_summary.convergence_words(self.converged)}",
            *self._table_lines(robust=is_rejected),
        ]
        if self.j_df > 0:
            lines.append(
                _summary.chi_squared_line("J-test", self.j_statistic, self.j_df, self.j_pvalue)
            )
        if is_rejected:
            advice = " Use the robust errors." if self.converged and not self.unidentified else ""
            lines.append(f"The J-test rejects the model at the 5% level.{advice}")
            lines.append("fit_model allows several time scales and a periodic baseline.")
        if not self.converged and self.j_df > 0:
            lines.append("Without convergence, neither the estimates nor their errors hold.")
        if self.order < len(self._comparison.statistics[-1]):
            lines.append("No nearby fit suits the third-order statistics; only the test uses them.")
        return "\n".join(lines + _summary.warning_lines(self.message))

    def plot(self) -> Figure:
        """Draw the empirical statistics against the fitted ones. This needs the extra ``plot``."""
        return plot_statistics(self._comparison, self.fitted_width)


def make_fit_result(moments: MomentsEstimate, width: float, verdict: Verdict) -> FitResult:
    """Put an estimate into the user's unit of time, in which the bins had some ``width``."""
    estimate, fitted_width = moments.estimate, width * moments.merged
    assert estimate.robust_covariance is not None
    shown = _RATES[:1] if verdict.withholds_estimates else _RATES
    rates = {name: float(estimate.values[name] / fitted_width) for name in shown}
    jacobian = np.array([estimate.jacobians[name] for name in shown]) / fitted_width

    def of_rates(covariance: Array) -> Array:
        """Return the rates' covariance. A withheld one has an infinite variance."""
        full = np.where(np.eye(len(_RATES)), np.inf, np.nan)
        full[: len(shown), : len(shown)] = jacobian @ covariance @ jacobian.T
        return full

    robust = replace(estimate, covariance=estimate.robust_covariance)
    return FitResult(
        nu=rates["nu"],
        a=rates.get("a", np.nan),
        b=rates.get("b", np.nan),
        branching_ratio=float(estimate.values["branching_ratio"]),
        branching_ratio_stderr=float(estimate.error("branching_ratio")),
        branching_ratio_robust_stderr=float(robust.error("branching_ratio")),
        cov=of_rates(estimate.covariance),
        robust_cov=of_rates(robust.covariance),
        converged=estimate.converged,
        j_statistic=estimate.test.statistic,
        j_df=int(estimate.test.degrees),
        j_pvalue=estimate.test.pvalue,
        order=estimate.order,
        bins=moments.bins,
        fitted_width=fitted_width,
        unidentified=verdict.unidentified,
        message=verdict.message,
        _comparison=moments.comparison,
    )
