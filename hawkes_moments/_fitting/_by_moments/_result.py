"""The result of a fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array
from .._shared._report import TEST_LEVEL, estimate_line, plain, quantile, test_line, warning_lines
from ._plot import Comparison, plot_comparison

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NAMES = ("nu", "a", "b")


def _roots_of_diagonal(covariance: Array) -> Array:
    roots: Array = np.sqrt(abs(np.diag(covariance)))
    return roots


@dataclass(frozen=True, eq=False, kw_only=True)
class FitResult:
    """What `fit` found. Arrays follow the sequence ``nu, a, b``.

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
            _comparison=(statistics, *map(np.array, columns)),
        )
        if "branching_ratio_robust_stderr" not in state:  # as release 0.1 stored it
            slope = np.array([1, -self.branching_ratio]) / self.b
            variance = slope @ self.robust_cov[1:, 1:] @ slope
            vars(self)["branching_ratio_robust_stderr"] = float(np.sqrt(abs(variance)))

    @property
    def stderr(self) -> Array:
        """The standard errors if the model is right."""
        return _roots_of_diagonal(self.cov)

    @property
    def robust_stderr(self) -> Array:
        """Standard errors that hold even if the model is wrong (HAC)."""
        return _roots_of_diagonal(self.robust_cov)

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
        estimates = np.array([[self.nu], [self.a], [self.b]])
        errors = (self.robust_stderr if robust else self.stderr)[:, None]
        with np.errstate(over="ignore"):
            bounds = estimates * np.exp(quantile(level) * errors / estimates * [-1, 1])
        return np.where(np.isnan(estimates), [0, np.inf], bounds)

    def summary(self) -> str:
        """Return the estimates, their errors and the test of fit as text."""
        rejected = self.j_pvalue < TEST_LEVEL
        status = "converged" if self.converged else "not converged"
        lines = [
            f"Hawkes fit of order {self.order} to {self.bins:,} bins of width "
            f"{self.fitted_width:g}, {status}",
            "         estimate     stderr     robust   95% interval"
            + (" (robust)" if rejected else ""),
        ]
        columns = self.stderr, self.robust_stderr, self.conf_int(robust=rejected)
        for name, error, robust, (low, high) in zip(NAMES, *columns, strict=True):
            lines.append(estimate_line(name, 6, getattr(self, name), (error, robust), (low, high)))
        ratio, error = self.branching_ratio, self.branching_ratio_stderr
        errors = f"stderr {error:.2g}, robust {self.branching_ratio_robust_stderr:.2g}"
        lines.append(f"branching ratio a / b: {ratio:.4g} ({errors})")
        if self.j_df > 0:
            lines.append(test_line("J-test", self.j_statistic, self.j_df, self.j_pvalue))
        if rejected:
            advice = " Use the robust errors." if self.converged and not self.unidentified else ""
            lines.append(f"The J-test rejects the model at the 5% level.{advice}")
            lines.append("fit_model allows several time scales and a periodic baseline.")
        if not self.converged and self.j_df > 0:
            lines.append("Without convergence, neither the estimates nor their errors hold.")
        if self.order < len(self._comparison[0][-1]):
            lines.append("No nearby fit suits the third-order statistics; only the test uses them.")
        return "\n".join(lines + warning_lines(self.message))

    def plot(self) -> Figure:
        """Draw the empirical statistics against the fitted ones. Needs the extra ``plot``."""
        return plot_comparison(self._comparison, self.fitted_width)
