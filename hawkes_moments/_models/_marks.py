"""The laws of the marks: their moments, and draws from them."""

from __future__ import annotations

import reprlib
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._input._numbers import Array, as_real, frozen
from .._kernels import MAX_ORDER

_ROUNDING = 1e-9


def _is_distribution(value: Any) -> bool:
    return callable(getattr(type(value), "moment", None)) and hasattr(value, "support")


def _are_possible(moments: Array) -> bool:
    """Apply Stieltjes' conditions: two Hankel matrices have no negative eigenvalue."""
    if not np.all(moments > 0):
        return not moments.any()
    logs = np.log([1, *moments])
    for shift in (0, 1):
        places = np.arange((len(logs) + 1 - shift) // 2)
        own = logs[2 * places + shift] / 2
        excess = logs[places[:, None] + places + shift] - own[:, None] - own
        if excess.max() > _ROUNDING or np.linalg.eigvalsh(np.exp(excess))[0] < -_ROUNDING:
            return False
    # A law without variance is one value.
    beyond = logs - np.arange(len(logs)) * logs[1]
    return len(logs) < 3 or beyond[2] > 1e-15 or bool(beyond.max() < 1e-6)


class Law:
    """The marks of one type. ``given`` is a distribution, raw moments, or `None` for all ones."""

    def __init__(self, given: Any) -> None:
        self.given = given
        self._known: tuple[float, ...] = (1.0,) * MAX_ORDER if given is None else ()
        if _is_distribution(given):
            try:
                low = given.support()[0]
            except TypeError:
                raise TypeError("marks must have its parameters, as in stats.gamma(2)") from None
            if np.ndim(low) or not low >= 0:
                raise ValueError(
                    f"marks must be one distribution without negative values, but its support "
                    f"begins at {low}"
                )
        elif given is not None:
            moments = frozen(as_real("marks", given))
            if moments.ndim != 1 or not moments.size or not np.isfinite(moments).all():
                raise ValueError(
                    "marks must be the finite raw moments E[M], E[M**2], ..., or a scipy.stats "
                    f"distribution, or one of these for each type; got {reprlib.repr(given)}"
                )
            self.given = self._known = tuple(moments.tolist())
            self._check(self._known)

    @staticmethod
    def _check(moments: tuple[float, ...]) -> None:
        if not _are_possible(np.array(moments)):
            raise ValueError(
                f"marks has the impossible moments {list(moments)}: no law without negative values "
                "has them. They must be raw: E[M], E[M**2], ..."
            )

    def _from_distribution(self, order: int) -> float:
        """SciPy integrates numerically where it has no formula, and warns if that diverges."""
        with warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always")
            moment = float(self.given.moment(order))
        if not 0 <= moment < np.inf or any("Integration" in x.category.__name__ for x in doubts):
            raise ValueError(f"marks has no finite moment of order {order}, which this needs")
        return moment

    def moments(self, order: int) -> tuple[float, ...]:
        """Return the raw moments from the first up."""
        known = self._known
        if len(known) < order and not _is_distribution(self.given):
            raise ValueError(
                f"marks has too few moments: {len(known)}, for a statistic of order {order}"
            )
        if len(known) < order:
            known += tuple(map(self._from_distribution, range(len(known) + 1, order + 1)))
            self._check(known)
            self._known = known
        return known[:order]

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw marks."""
        if self.given is None:
            return np.ones(size)
        if not _is_distribution(self.given):
            raise ValueError(
                "marks are given by their moments alone, which cannot be drawn from; to simulate, "
                "give a scipy.stats distribution"
            )
        if hasattr(self.given, "rvs"):
            return np.asarray(self.given.rvs(size=size, random_state=rng))
        return np.asarray(self.given.sample(size, rng=rng))


def read_marks(marks: Any, types: int) -> tuple[Law, ...]:
    """Return each type's law. A flat sequence of numbers is moments, the same for all."""
    listed = isinstance(marks, Sequence | np.ndarray) and np.iterable(marks)
    if not listed or not any(x is None or np.iterable(x) or _is_distribution(x) for x in marks):
        return (Law(marks),) * types
    if isinstance(marks, str | bytes):
        raise TypeError(f"marks must hold real numbers or distributions, got {marks!r}")
    if len(marks) != types:
        raise ValueError(f"marks must have one law for each of {types} types, got {len(marks)}")
    return tuple(map(Law, marks))
