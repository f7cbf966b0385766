"""The law of a count, with the methods of a frozen `scipy.stats` distribution."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._input._numbers import Array, as_generator, as_real, refuse
from .._parameters import check_result_size
from ._inversion import Inversion, Kind

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Part(NamedTuple):
    """One count under its starts. The count is ``step`` times that of the ``inversion``."""

    inversion: Inversion
    step: int


def by_part(which: Array) -> list[Array]:
    """Return the entries of each part in turn. Those of part -1 are left out."""
    known = np.flatnonzero(which >= 0)
    known = known[np.argsort(which[known], kind="stable")]
    return np.split(known, np.flatnonzero(np.diff(which[known])) + 1) if known.size else []


class Distribution:
    """The law of a count, or an array of such laws, which broadcasts with each method's argument.

    Chances are computed when they are asked for, so ask for many in one call.
    """

    def __init__(
        self,
        parts: Mapping[int, Part],
        which: Array,
        rows: Array,
        means: Array,
        variances: Callable[[], Array],
    ) -> None:
        """Each law is one of the ``rows`` of the part that ``which`` names. With -1, it is NaN."""
        self._parts, self._which, self._rows = parts, which, rows
        self._means, self._variances, self._lock = means, variances, threading.Lock()

    def __repr__(self) -> str:
        return (
            f"<law of a count, with mean {np.array2string(self._means, precision=6, threshold=8)}>"
        )

    def _by_part(self, values: Array, result: Array) -> Iterator[tuple[Part, Array, Array, Array]]:
        """Yield each part with its entries of a flat result, their rows and their values."""
        which, rows, values = (
            np.broadcast_to(x, result.shape).ravel() for x in (self._which, self._rows, values)
        )
        for entries in by_part(np.where(np.isnan(values), -1, which)):
            yield self._parts[which[entries[0]]], entries, rows[entries], values[entries]

    def _blank(self, name: str, value: Any) -> tuple[Array, Array]:
        values = as_real(name, value).astype(float)
        try:
            shape = np.broadcast_shapes(values.shape, self._which.shape)
        except ValueError:
            raise ValueError(
                f"{name} of shape {values.shape} does not broadcast with the laws, of shape "
                f"{self._which.shape}"
            ) from None
        check_result_size(name, int(np.prod(shape, dtype=float)))
        return values, np.full(shape, np.nan)

    def _logs(self, kind: Kind, k: Any) -> Array:
        values, result = self._blank("k", k)
        with self._lock, np.errstate(all="ignore"):
            for (inversion, step), entries, rows, own in self._by_part(values, result):
                counts = np.floor(own / step)
                is_below = (counts < inversion.lowest) | (counts == -np.inf)
                if kind == "pmf":
                    found = np.full(len(own), -np.inf)
                    inside = (
                        ~is_below
                        & (counts * step == own)
                        & (counts <= min(inversion.highest, 1e308))
                    )
                else:
                    found = np.where(is_below == (kind == "sf"), 0.0, -np.inf)
                    inside = ~is_below & (counts < inversion.highest)
                if inside.any():
                    found[inside] = inversion.logs(kind, rows[inside], counts[inside])
                result.reshape(-1)[entries] = found
        return result

    def _chances(self, kind: Kind, k: Any) -> Any:
        with np.errstate(under="ignore"):
            return np.exp(self._logs(kind, k))[()]

    def pmf(self, k: ArrayLike) -> Any:
        """Return the chance that the count is ``k``."""
        return self._chances("pmf", k)

    def cdf(self, k: ArrayLike) -> Any:
        """Return the chance that the count is at most ``k``."""
        return self._chances("cdf", k)

    def sf(self, k: ArrayLike) -> Any:
        """Return the chance that the count is more than ``k``, with its digits in the tail."""
        return self._chances("sf", k)

    def logpmf(self, k: ArrayLike) -> Any:
        """Return the logarithm of `pmf`, also where that underflows."""
        return self._logs("pmf", k)[()]

    def logcdf(self, k: ArrayLike) -> Any:
        """Return the logarithm of `cdf`."""
        return self._logs("cdf", k)[()]

    def logsf(self, k: ArrayLike) -> Any:
        """Return the logarithm of `sf`."""
        return self._logs("sf", k)[()]

    def _quantiles(self, q: Any, from_above: bool) -> Any:
        values, result = self._blank("q", q)
        refuse("q", values, lambda x: (x < 0) | (x > 1), "a chance from 0 to 1")
        with self._lock, np.errstate(all="ignore"):
            for (inversion, step), entries, rows, own in self._by_part(values, result):
                below, above = (1 - own, own) if from_above else (own, 1 - own)
                found = np.where(above == 0, inversion.highest * step, inversion.lowest - 1.0)
                if (inside := (below > 0) & (above > 0)).any():
                    found[inside] = step * inversion.quantiles(
                        rows[inside], below[inside], above[inside]
                    )
                result.reshape(-1)[entries] = found
        return result[()]

    def ppf(self, q: ArrayLike) -> Any:
        """Return the least count whose `cdf` is at least ``q``."""
        return self._quantiles(q, from_above=False)

    def isf(self, q: ArrayLike) -> Any:
        """Return the least count whose `sf` is at most ``q``."""
        return self._quantiles(q, from_above=True)

    def median(self) -> Any:
        """Return the least count with half the chance at or below it."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """Return the ends of the central range that has at least some chance."""
        level = as_real("confidence", confidence)
        refuse("confidence", level, lambda x: (x < 0) | (x > 1), "a chance from 0 to 1")
        return self.ppf((1 - level) / 2), self.isf((1 - level) / 2)

    def mean(self) -> Any:
        """Return the mean."""
        return self._means.copy()[()]

    def var(self) -> Any:
        """Return the variance."""
        return np.asarray(self._variances())[()]

    def std(self) -> Any:
        """Return the standard deviation."""
        return np.sqrt(self.var())

    def rvs(self, size: int | tuple[int, ...] | None = None, random_state: Any = None) -> Any:
        """Draw counts. ``random_state`` is anything that `numpy.random.default_rng` takes."""
        if np.isnan(self._means).any():
            raise ValueError("count or start holds NaN, so there is no law to draw from")
        chances = as_generator(random_state).random(self._which.shape if size is None else size)
        if np.broadcast_shapes(np.shape(chances), self._which.shape) != np.shape(chances):
            raise ValueError(f"size must end in the laws' shape {self._which.shape}, got {size!r}")
        return np.asarray(self.ppf(np.maximum(chances, 2.0**-54))).astype(np.int64)[()]
