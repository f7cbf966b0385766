"""The law of a count, with the methods of a frozen `scipy.stats` distribution."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._input._numbers import Array, as_generator, as_real, refuse
from .._parameters import Parameters, check_result_size
from ._coming_bins import ComingBins
from ._inverting._inversion import UNDERFLOW, Kind
from ._mixtures import mixture
from ._parts import Laws
from ._reading import read_laws, restored_laws
from ._storing import Stored

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Distribution:
    """The exact law of a count, or an array of such laws.

    `Model.distribution` returns one, and so does a forecast's ``total``. Do not construct it
    yourself. Its methods are those of a frozen `scipy.stats` distribution, and an array of laws
    broadcasts with each method's argument.

    Notes
    -----
    Chances are computed when they are asked for, so ask for many in one call. A chance from 1e-15
    up has a relative error under 1e-8 in either tail. The manual's page "The law of a count" lists
    the exceptions, where an absolute error of 1e-15 to 1e-12 comes on top: heavy-tailed marks,
    and counts in a valley between likelier ones.

    A method raises `ValueError` if the part of the law that it needs spreads over more than
    ``2**25`` values, unless that part lies far out in a light tail.

    A law can be shared between threads, and pickled. The pickle holds plain data.

    Examples
    --------
    >>> from hawkes_moments import Count, Model
    >>> laws = Model(1, 0.5, 1).distribution(Count(0, [1, 10]))
    >>> laws.mean().round(2)
    array([ 1.21, 18.01])
    >>> laws.sf([[0], [20]]).round(4).tolist()
    [[0.6321, 1.0], [0.0, 0.3279]]
    """

    def __init__(self, laws: Laws) -> None:
        self._laws = laws
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        means = np.array2string(self._laws.means, precision=6, threshold=8)
        return f"<law of a count, with mean {means}>"

    def __getstate__(self) -> Stored:
        return self._laws.stored()

    def __setstate__(self, state: Stored) -> None:
        self._laws = _restored(state)
        self._lock = threading.Lock()

    def __copy__(self) -> Distribution:
        return self

    def __deepcopy__(self, _: object) -> Distribution:
        return self

    def _read(self, name: str, argument: Any) -> tuple[Array, tuple[int, ...]]:
        """Return a method's argument, and the shape of its result."""
        values = as_real(name, argument).astype(float)
        try:
            shape = np.broadcast_shapes(values.shape, self._laws.means.shape)
        except ValueError:
            raise ValueError(
                f"{name} of shape {values.shape} does not broadcast with the laws, of shape "
                f"{self._laws.means.shape}"
            ) from None
        check_result_size(name, int(np.prod(shape, dtype=float)))
        return values, shape

    def _logs(self, kind: Kind, k: Any, floor: float = -np.inf) -> Array:
        values, shape = self._read("k", k)
        with self._lock, np.errstate(all="ignore"):
            return self._laws.log_chances(kind, values, shape, floor)

    def _chances(self, kind: Kind, k: Any) -> Any:
        with np.errstate(under="ignore"):
            return np.exp(self._logs(kind, k, UNDERFLOW))[()]

    def _quantiles(self, q: Any, is_from_above: bool) -> Any:
        values, shape = self._read("q", q)
        refuse("q", values, lambda x: (x < 0) | (x > 1), "a chance from 0 to 1")
        counts = np.full(shape, np.nan)
        with self._lock, np.errstate(all="ignore"):
            for part, entries, rows, chances in self._laws.by_part(values, shape):
                counts.reshape(-1)[entries] = part.quantiles(rows, chances, is_from_above)
        return counts[()]

    def pmf(self, k: ArrayLike) -> Any:
        """Return the chance that the count is ``k``.

        Parameters
        ----------
        k : array_like
            Counts. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``k`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.pmf([10, 20]).round(4)
        array([0.0402, 0.0455])
        """
        return self._chances("pmf", k)

    def cdf(self, k: ArrayLike) -> Any:
        """Return the chance that the count is at most ``k``.

        Parameters
        ----------
        k : array_like
            Counts. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``k`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.cdf([20, 10**7]).round(4)
        array([0.6721, 1.    ])
        """
        return self._chances("cdf", k)

    def sf(self, k: ArrayLike) -> Any:
        """Return the chance that the count is more than ``k``.

        Unlike ``1 - cdf(k)``, it keeps its digits in the tail.

        Parameters
        ----------
        k : array_like
            Counts. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``k`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> print(f"{law.sf(200):.3e}")
        1.677e-20
        """
        return self._chances("sf", k)

    def logpmf(self, k: ArrayLike) -> Any:
        """Return the logarithm of `pmf`, also where that underflows.

        Parameters
        ----------
        k : array_like
            Counts. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``k`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.logpmf([0, 10_000]).round(2).tolist()
        [-10.0, -2766.82]
        """
        return self._logs("pmf", k)[()]

    def logcdf(self, k: ArrayLike) -> Any:
        """Return the logarithm of `cdf`, also where that underflows.

        Parameters
        ----------
        k : array_like
            Counts. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``k`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.logcdf([0, 20]).round(4).tolist()
        [-10.0, -0.3974]
        """
        return self._logs("cdf", k)[()]

    def logsf(self, k: ArrayLike) -> Any:
        """Return the logarithm of `sf`, also where that underflows.

        Parameters
        ----------
        k : array_like
            Counts. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``k`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.logsf([20, 10_000]).round(2).tolist()
        [-1.12, -2765.69]
        """
        return self._logs("sf", k)[()]

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least count whose `cdf` is at least ``q``.

        As in SciPy, 0 gives one less than the least count, and 1 gives the greatest or infinity.

        Parameters
        ----------
        q : array_like
            Chances from 0 to 1. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``q`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.ppf([0.05, 0.95])
        array([ 7., 32.])
        """
        return self._quantiles(q, is_from_above=False)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least count whose `sf` is at most ``q``.

        Unlike ``ppf(1 - q)``, it works for the smallest ``q``.

        Parameters
        ----------
        q : array_like
            Chances from 0 to 1. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        float or ndarray
            In the shape of ``q`` broadcast with the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.isf([0.05, 1e-20])
        array([ 32., 202.])
        """
        return self._quantiles(q, is_from_above=True)

    def median(self) -> Any:
        """Return the least count with half the chance at or below it.

        Returns
        -------
        float or ndarray
            In the shape of the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> print(law.median())
        17.0
        """
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the ends of the central range that has at least some chance.

        Parameters
        ----------
        confidence : array_like
            Chances from 0 to 1. They broadcast with the laws, and NaN gives NaN.

        Returns
        -------
        low, high : float or ndarray
            Both belong to the range. At most ``(1 - confidence) / 2`` lies beyond each.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> print(*law.interval(0.9))
        7.0 32.0
        """
        level = as_real("confidence", confidence)
        refuse("confidence", level, lambda x: (x < 0) | (x > 1), "a chance from 0 to 1")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def mean(self) -> Any:
        """Return the mean.

        Returns
        -------
        float or ndarray
            In the shape of the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> print(law.mean().round(4))
        18.0135
        """
        return self._laws.means.copy()[()]

    def var(self) -> Any:
        """Return the variance.

        It is infinite if events whose marks have no variance can excite the count.

        Returns
        -------
        float or ndarray
            In the shape of the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> print(law.var().round(4))
        58.4178
        """
        return np.asarray(self._laws.variances())[()]

    def std(self) -> Any:
        """Return the standard deviation, the square root of `var`.

        Returns
        -------
        float or ndarray
            In the shape of the laws.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> print(law.std().round(4))
        7.6432
        """
        return np.sqrt(self.var())

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw independent counts.

        Parameters
        ----------
        size : int or tuple of int, optional
            The result's shape, which must end in that of the laws. By default, one draw of each.
        random_state : numpy.random.Generator or seed, optional
            Anything that `numpy.random.default_rng` takes.

        Returns
        -------
        int or ndarray of int
            The counts.

        Examples
        --------
        >>> from hawkes_moments import Count, Model
        >>> law = Model(1, 0.5, 1).distribution(Count(0, 10))
        >>> law.rvs(5, random_state=0)
        array([20, 13,  7,  5, 24])
        """
        if np.isnan(self._laws.means).any():
            raise ValueError("count or start holds NaN, so there is no law to draw from")
        shape = self._laws.means.shape
        chances = as_generator(random_state).random(shape if size is None else size)
        if np.broadcast_shapes(np.shape(chances), shape) != np.shape(chances):
            raise ValueError(f"size must end in the laws' shape {shape}, got {size!r}")
        return np.asarray(self.ppf(np.maximum(chances, 2.0**-54))).astype(np.int64)[()]


def distribution(p: Parameters, count: Any, start: Any) -> Distribution:
    """Return the law of a count, at each point of its arguments and its start."""
    return Distribution(read_laws(p, count, start))


def _restored(state: Stored) -> Laws:
    """Make the laws anew from a pickle's data."""
    match state["kind"]:
        case "count":
            return restored_laws(state)
        case "by bin":
            return ComingBins.restored(state["bins"]).laws_by_bin()
        case "total":
            bins = ComingBins.restored(state["bins"])
            return bins.laws_of_total(np.array(state["is_counted"]), state["has_types"])
        case "mixture":
            return mixture(list(map(_restored, state["components"])))
    raise ValueError(f"the pickle holds a {state['kind']!r} law, which needs a later release")
