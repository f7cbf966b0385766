"""The public class."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._events._observed import read_observed
from .._input._numbers import Array, as_number
from . import _figures
from ._factors import Factor
from ._histories import _filtering, _following
from ._histories._following import read_history
from ._histories._sampling import Path, simulate
from ._laws._distribution import Distribution, distribution
from ._marks import Law
from ._parameters import read_parameters
from ._statistics import _stationary
from ._statistics._queries import read_query
from ._statistics._solving import evaluate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from numpy.typing import ArrayLike


class Model:
    """A Hawkes process with several types, sums of exponentials, marks and a stepped baseline.

    An event of type ``j`` with mark ``M`` adds ``M * a[i, j, u] * exp(-b[i, j, u] * age)`` to the
    intensity of type ``i``, for each term ``u``. A model is immutable.

    Parameters
    ----------
    nu : float or array_like
        The baseline: a number for one type, or of shape ``(d,)``. With ``edges``, it has a
        leading axis of one more than their number.
    a : float or array_like
        The jumps: a number or ``(terms,)`` for one type, and ``(d, d)`` or ``(d, d, terms)``
        for ``d`` types. The row is the type that is excited.
    b : float or array_like
        The decays, which broadcast to ``a``. Beside a matrix, write ``b[:, None]`` or
        ``b[None, :]``.
    marks : optional
        The raw moments ``E[M], E[M**2], ...`` or a `scipy.stats` distribution: the same for all
        types, or a list with one for each. By default every mark is 1.
    edges : array_like, optional
        Increasing positive times at which the baseline steps. A piece includes its left edge,
        and the first reaches back for ever.
    inhibition : bool, optional
        Allow negative jumps. Statistics are then those of the linear equations, which describe
        a process only while the intensity stays positive.

    Examples
    --------
    >>> from hawkes_moments import Count
    >>> model = Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], [[2], [3]])
    >>> price = Count(0, 1, 0) - Count(0, 1, 1)
    >>> print(model.cumulant(price, price, start="stationary").round(6))
    1.49504
    """

    __slots__ = ("_parameters",)

    def __init__(
        self,
        nu: ArrayLike,
        a: ArrayLike,
        b: ArrayLike,
        *,
        marks: Any = None,
        edges: ArrayLike | None = None,
        inhibition: bool = False,
    ) -> None:
        self._parameters = read_parameters(nu, a, b, marks, edges, inhibition)

    @property
    def nu(self) -> Any:
        """The baseline, in the shape given."""
        return self._parameters.nu[()]

    @property
    def a(self) -> Any:
        """The jumps, in the shape given."""
        return self._parameters.a[()]

    @property
    def b(self) -> Any:
        """The decays, in the shape given."""
        return self._parameters.b[()]

    @property
    def marks(self) -> tuple[Any, ...] | None:
        """Each type's moments or distribution, if there are marks."""
        laws = self._parameters.laws
        return None if laws is None else tuple(law.given for law in laws)

    @property
    def edges(self) -> Array | None:
        """The times at which the baseline steps, if it has an axis for them."""
        p = self._parameters
        return p.edges[()] if p.nu.ndim > (p.a.ndim > 1) else None

    @property
    def inhibition(self) -> bool:
        """Whether jumps may be negative."""
        return self._parameters.inhibition

    @property
    def branching_matrix(self) -> Array:
        """At ``[i, j]``, the mean number of children of type ``i`` of an event of type ``j``."""
        return self._parameters.branching_matrix[()]

    @property
    def branching_ratio(self) -> float:
        """The spectral radius of the branching matrix. A stationary process needs it below 1."""
        return self._parameters.branching_ratio

    @property
    def mean_rate(self) -> Array:
        """Each type's stationary rate of events. With edges, a row for each piece's baseline."""
        self._parameters.require_stationary("mean_rate")
        return np.asarray(self._parameters.mean_rates[0 if self.edges is None else ()])

    def _marks_as_given(self) -> Any:
        """Return one law if all the types were given it, which decides the gradient's shape."""
        marks = self.marks
        return marks[0] if marks and self._parameters.shares_marks else marks

    def _arguments(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """Return the constructor's arguments, in Python's own types, without the defaults."""
        p, edges = self._parameters, self.edges
        options = {
            "marks": self.marks,
            "edges": None if edges is None else edges.tolist(),
            "inhibition": p.inhibition or None,
        }
        rates = p.nu.tolist(), p.a.tolist(), p.b.tolist()
        return rates, {name: value for name, value in options.items() if value is not None}

    def _identity(self) -> tuple[Any, ...]:
        rates, options = self._arguments()
        return rates, options | {"marks": self._parameters.laws}

    def __reduce__(self) -> tuple[Any, ...]:
        rates, options = self._arguments()
        state, laws = None, self._parameters.laws or ()
        if any(law.is_distribution for law in laws):
            state = {"marks": [law.stored() for law in laws], "shared": laws[0].is_shared}
            del options["marks"]
        elif laws:
            options["marks"] = self._marks_as_given()
        return partial(type(self), **options) if options else type(self), rates, state

    def __setstate__(self, state: dict[str, Any]) -> None:
        marks = list(map(Law.restored, state["marks"]))
        given = marks[0] if state.get("shared") else marks
        self._parameters = read_parameters(
            self.nu, self.a, self.b, given, self.edges, self.inhibition
        )

    def __copy__(self) -> Model:
        return self

    def __deepcopy__(self, _: object) -> Model:
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return False
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((*self._parameters.nu.flat, *self._parameters.a.flat))

    def __repr__(self) -> str:
        rates, options = self._arguments()
        if self._parameters.a.size > 100:
            rates = self.nu, self.a, self.b
        named = dict(zip(("nu", "a", "b"), rates, strict=True)) | options
        return f"Model({', '.join(f'{name}={value!r}' for name, value in named.items())})"

    def cumulant(
        self,
        *factors: Factor,
        start: ArrayLike = "empty",
        grad: bool = False,
        weights: ArrayLike | None = None,
        workers: int | None = None,
    ) -> Any:
        """Return the joint cumulant of one to six factors.

        Parameters
        ----------
        *factors : Count, Intensity, or their linear combinations
            Their arguments broadcast against each other. Windows may overlap.
        start : {"empty", "stationary"} or array_like, optional
            The state at time 0: no past, the stationary process, or the excitation: what each term
            adds to the baseline, in the shape of ``a``. Axes before those broadcast with the
            factors. The closed kernels take the whole intensity, so their ``x`` is ``x - nu`` here.
        grad : bool, optional
            Also return the derivatives. In those of the parameters, a given excitation stays fixed.
        weights : array_like, optional
            Of the value's shape. The gradient is then that of ``(weights * value).sum()``, in the
            parameters' own shapes. For a loss, they are its derivatives in the values.
        workers : int, optional
            The number of threads: one by default, and -1 for all processors.

        Returns
        -------
        value : float or ndarray
            NaN where a factor's argument is NaN.
        gradient : Gradient
            Only with ``grad=True``. Its ``nu``, ``a``, ``b``, ``marks`` and ``start`` have the
            value's shape followed by that parameter's.

        Examples
        --------
        >>> from hawkes_moments import Count, Intensity
        >>> model = Model(1.0, [0.5, 0.02], [2.0, 0.1])
        >>> model.cumulant(Count(0, [1, 10]), Intensity(10)).round(6)
        array([0.02485 , 1.128431])
        """
        p = self._parameters
        query = read_query(p, "cumulant", factors, start, allows_endless=True)
        return evaluate(p, query, grad, workers, weights)

    def moment(
        self,
        *factors: Factor,
        start: ArrayLike = "empty",
        grad: bool = False,
        weights: ArrayLike | None = None,
        workers: int | None = None,
    ) -> Any:
        """Return the mean of the product of one to six factors. All else is as in `cumulant`.

        Examples
        --------
        >>> from hawkes_moments import Count
        >>> print(Model(1.0, 0.5, 1.0).moment(*[Count(0, 2)] * 6).round(6))
        51334.172917
        """
        p = self._parameters
        query = read_query(p, "moment", factors, start, allows_endless=True)
        return evaluate(p, query, grad, workers, weights)

    def bin_cumulant(
        self, bins: ArrayLike, width: float, *, grad: bool = False, weights: ArrayLike | None = None
    ) -> Any:
        """Return the stationary joint cumulants of counts in bins, for every choice of types.

        All the bins and types share one solution over a bin, so ask for them in one call.

        Parameters
        ----------
        bins : array_like of int
            The last axis has one to six bins, in any sequence. Only their differences matter.
        width : float
            The width of a bin.
        grad, weights : optional
            As in `cumulant`.

        Returns
        -------
        ndarray
            With the other axes of ``bins``, then an axis of types for each bin in turn.

        Examples
        --------
        >>> model = Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], 2.0)
        >>> third = model.bin_cumulant([[0, 0, 1], [0, 2, 5]], 1.0)
        >>> third.shape, third[0, 0, 1, 0].round(6).item()
        ((2, 2, 2, 2), 0.447937)
        """
        return _stationary.bin_cumulant(self._parameters, bins, width, grad, weights)

    def bin_covariance(
        self, lags: ArrayLike, width: float, *, grad: bool = False, weights: ArrayLike | None = None
    ) -> Any:
        """Return the stationary covariances of counts in bins, with their digits at any lag.

        Parameters
        ----------
        lags : array_like of int
            Of either sign.
        width : float
            The width of a bin.
        grad, weights : optional
            As in `cumulant`.

        Returns
        -------
        ndarray
            At ``[..., i, j]``, that of type ``i`` in bin ``lag`` with type ``j`` in bin 0.

        Examples
        --------
        >>> Model(1.0, 0.5, 1.0).bin_covariance([0, 460], 1.0).ravel()
        array([3.27836792e+000, 1.98330473e-100])
        """
        return _stationary.bin_covariance(self._parameters, lags, width, grad, weights)

    def integrated_cumulant(
        self, n: int, *, grad: bool = False, weights: ArrayLike | None = None
    ) -> Any:
        """Return the limit over long times of the counts' joint cumulants, per unit of time.

        Parameters
        ----------
        n : int
            The order, from 1 to 6.
        grad, weights : optional
            As in `cumulant`.

        Returns
        -------
        ndarray
            With ``n`` axes of types. With edges, it is of the last piece's baseline.

        Examples
        --------
        >>> Model(1.0, 0.5, 1.0).integrated_cumulant(2)
        array([[8.]])
        """
        return _stationary.integrated_cumulant(self._parameters, n, grad, weights)

    def distribution(self, count: Factor, *, start: ArrayLike = "empty") -> Distribution:
        """Return the exact law of a count.

        Parameters
        ----------
        count : Count, or a sum of them with whole weights of either sign
            Its arguments broadcast, with each other and with ``start``.
        start : {"empty", "stationary"} or array_like, optional
            As in `cumulant`. Many starts cost little more than one.

        Returns
        -------
        distribution
            With the methods of a frozen `scipy.stats` law: ``pmf``, ``cdf``, ``sf`` and their
            logarithms, ``ppf``, ``isf``, ``median``, ``interval``, ``mean``, ``var``, ``std`` and
            ``rvs``.

        Examples
        --------
        >>> from hawkes_moments import Count
        >>> law = Model(0.02, [8, 0.01], [10, 0.1]).distribution(Count(0, 5))
        >>> law.sf([0, 10, 100]).round(6)
        array([0.095163, 0.011253, 0.000143])
        """
        return distribution(self._parameters, count, start)

    def since(self, t: float) -> Model:
        """Return the model with its clock restarted at ``t``, to forecast from there.

        Only the baseline's ``edges`` move.

        Examples
        --------
        >>> Model([1, 2, 3], 0.5, 1, edges=[10, 20]).since(15)
        Model(nu=[2.0, 3.0], a=0.5, b=1.0, edges=[5.0])
        """
        now, edges = as_number("t", t), self.edges
        if edges is None:
            return self
        passed = np.searchsorted(edges, now, side="right")
        options: dict[str, Any] = {
            "marks": self._marks_as_given(),
            "edges": edges[passed:] - now,
            "inhibition": self.inhibition,
        }
        return Model(self.nu[passed:], self.a, self.b, **options)

    def simulate(
        self, t: float, *, start: ArrayLike = "empty", rng: Any = None, max_events: int = 50_000_000
    ) -> Path:
        """Draw one exact path. With inhibition, the intensity is clipped at zero.

        Parameters
        ----------
        t : float
            The end of the path.
        start : {"empty", "stationary"} or array_like, optional
            As in `cumulant`. A stationary start is burnt in for so long that the path differs
            from an exact one with a chance below 1e-12.
        rng : numpy.random.Generator or seed, optional
            Anything that `numpy.random.default_rng` takes.
        max_events : int, optional
            The most events that a path may have. Each takes 24 bytes.

        Returns
        -------
        named tuple
            The sorted ``times`` in ``(0, t]``, with their ``types`` and ``marks``.

        Raises
        ------
        RuntimeError
            If the path, or the past of a stationary start, has more than `max_events` events.

        Examples
        --------
        >>> path = Model([1, 0], [[0, 0], [1, 0]], 2).simulate(1e5, rng=0)
        >>> (np.bincount(path.types) / 1e5).round(1)
        array([1. , 0.5])
        """
        return simulate(self._parameters, t, start, rng, max_events)

    def excitation(
        self,
        t: ArrayLike,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
    ) -> Any:
        """Return what each term adds to the intensity after some events, ready for ``start``.

        Parameters
        ----------
        t : array_like
            When to look, in any sequence. An event at that very time is included.
        times : array_like
            The events, in any sequence and with any ties. Integers keep every digit.
        types, marks : array_like, optional
            One for each event. They are needed if the model has several types, or marks.

        Returns
        -------
        ndarray
            Of the shape of ``t``, then that of ``a``.

        Examples
        --------
        >>> Model(1.0, [2.0, 1.0], [np.log(2), 0.0]).excitation(3.0, [3.0, 1.0, 4.0])
        array([2.5, 2. ])
        """
        p = self._parameters
        return _following.excitation(p, t, read_history(p, times, types, marks))

    def excitation_from_counts(self, counts: ArrayLike, width: float) -> Array:
        """Estimate what each term adds to the intensity from counts in bins, ready for ``start``.

        This is Kalman's filter. The first bin begins at time 0, in any stationary state.

        Parameters
        ----------
        counts : array_like
            Of shape ``(bins,)`` or ``(d, bins)``, or a frame with time down its index. NaN marks a
            missing count.
        width : float
            The width of a bin.

        Returns
        -------
        ndarray
            At the end of each bin: of shape ``(bins,)``, then that of ``a``.

        Examples
        --------
        >>> Model(1.0, 0.5, 1.0).excitation_from_counts([0, 9, np.nan], 1.0).round(2)
        array([0.28, 3.07, 2.26])
        """
        p = self._parameters
        return _filtering.excitation_from_counts(p, read_observed(counts, p.types).counts, width)

    def intensity(
        self,
        t: ArrayLike,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
    ) -> Array:
        """Return the intensity after some events, of the shape of ``t`` and then the types.

        The arguments are those of `excitation`. With inhibition, it is not clipped at zero.

        Examples
        --------
        >>> Model(1.0, 2.0, np.log(2)).intensity([0.5, 2.0], [1.0])
        array([[1.],
               [2.]])
        """
        p = self._parameters
        return _following.intensity(p, t, read_history(p, times, types, marks))

    def residuals(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: float | None = None,
    ) -> Array:
        """Return the integral of each event's own type's intensity since that type's last event.

        They come in the sequence of ``times``, and count from ``begin``, by default time 0.
        Earlier events only excite, and have no residual. If the model is right, the residuals are
        independent unit exponentials.

        Warns
        -----
        UserWarning
            If the times have ties or are coarsely rounded, or the first comes implausibly late.

        Examples
        --------
        >>> Model(2.0, 0.0, 1.0).residuals([4.0, 1.0])
        array([6., 2.])
        """
        p = self._parameters
        return _following.residuals(p, read_history(p, times, types, marks), begin)

    def log_likelihood(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: float | None = None,
        end: float,
        grad: bool = False,
    ) -> Any:
        """Return the log-likelihood of the events in ``[begin, end]``, by default from time 0.

        Earlier events only excite. The marks' own density is not part of it. It warns as
        `residuals` does. With ``grad=True`` it also returns the exact derivatives, as a named
        tuple of ``nu``, ``a`` and ``b`` in their own shapes.

        Examples
        --------
        >>> Model(1.0, 0.0, 1.0).log_likelihood([4.0, 1.0], end=5)
        -5.0
        >>> Model(1.0, 0.0, 1.0).log_likelihood([4.0, 1.0], begin=3, end=5)
        -2.0
        >>> print(Model(1.0, 0.0, 1.0).log_likelihood([4.0, 1.0], end=5, grad=True)[1].nu)
        -3.0
        """
        p = self._parameters
        return _following.log_likelihood(p, read_history(p, times, types, marks), begin, end, grad)

    def plot_intensity(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: float | None = None,
        end: float | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw the intensity with its events, by default from the first to the last."""
        p = self._parameters
        return _figures.plot_intensity(p, read_history(p, times, types, marks), begin, end, ax)

    def plot_residuals(
        self,
        times: ArrayLike,
        types: ArrayLike | None = None,
        marks: ArrayLike | None = None,
        *,
        begin: float | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Draw a Q-Q plot of the `residuals`. If the model is right, they lie on its line."""
        p = self._parameters
        return _figures.plot_residuals(p, read_history(p, times, types, marks), begin, ax)

    def plot_forecast(
        self, t: float, *, start: ArrayLike = "empty", level: float = 0.9, ax: Axes | None = None
    ) -> Axes:
        """Draw each type's mean count up to ``t``, in a band with at least the chance ``level``.

        The band is that of `distribution`. Where that does not apply, it is of simulated paths,
        with a gamma law for marks that are given by their moments.
        """
        return _figures.plot_forecast(self._parameters, t, start, level, ax)
