"""The law of one type's marks: its moments, draws from it, and its stored form."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ..._input._numbers import Array, as_real, frozen
from ..._kernels import MAX_ORDER
from ._atoms import panel_numbers, reduced
from ._distributions import moments_of, rule_of
from ._recipes import Recipe, as_family, from_recipe, has_values, recipe_of

_ROUNDING = 1e-9
_MOST_MOMENTS = 200
_EMPIRICAL = (
    "For the law of a sample, take values, counts = numpy.unique(sample, return_counts=True) and "
    "pass scipy.stats.rv_discrete(values=(values, counts / counts.sum()))"
)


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


def _read_moments(given: Any) -> tuple[float, ...]:
    moments = as_real("marks", given)
    if moments.size > _MOST_MOMENTS:
        raise ValueError(
            f"marks has {moments.size:,} numbers, too many to be the raw moments E[M], E[M**2], "
            f"... {_EMPIRICAL}"
        )
    moments = frozen(moments)
    if moments.ndim != 1 or not moments.size or not np.isfinite(moments).all():
        raise ValueError(
            "marks must be the finite raw moments E[M], E[M**2], ..., or a scipy.stats "
            f"distribution, or one of these for each type; got {reprlib.repr(given)}"
        )
    if not _are_possible(moments):
        raise ValueError(
            f"marks has the impossible moments {reprlib.repr(moments.tolist())}: no law without "
            f"negative values has them. They must be raw: E[M], E[M**2], ... {_EMPIRICAL}"
        )
    return tuple(moments.tolist())


def _check_support(given: Any) -> None:
    try:
        low = given.support()[0]
    except TypeError:
        raise TypeError("marks must have its parameters, as in stats.gamma(2)") from None
    if np.ndim(low) or not low >= 0:
        raise ValueError(
            "marks must be one distribution without negative values, but its support begins at "
            f"{reprlib.repr(np.asarray(low).tolist())}"
        )


@lru_cache(maxsize=256)
def _moments_by_recipe(recipe: Recipe) -> tuple[float, ...]:
    """An estimation loop makes a model with the same law at every step."""
    return tuple(moments_of(from_recipe(recipe)).tolist())


class Law:
    """The marks of one type. ``given`` is a distribution, raw moments, or `None` for all ones."""

    def __init__(self, given: Any) -> None:
        self.is_distribution = _is_distribution(given)
        self.given: Any = given if given is None or self.is_distribution else _read_moments(given)
        if self.is_distribution:
            _check_support(given)
            # A mean that is merely in doubt still allows a simulation.
            if self.has_infinite_moment(1):
                self.moments(1)

    @cached_property
    def _recipe(self) -> Recipe | None:
        return recipe_of(self.given) if self.is_distribution else None

    @cached_property
    def _known(self) -> tuple[float, ...]:
        if not self.is_distribution:
            return self.given or (1.0,) * MAX_ORDER
        if self._recipe is None or self._recipe[0] in ("values", "histogram"):
            return tuple(moments_of(self.given).tolist())
        return _moments_by_recipe(self._recipe)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Law):
            return NotImplemented
        return bool((self._recipe or self.given) == (other._recipe or other.given))

    def stored(self) -> Any:
        """Return plain data for `restored`."""
        if self.is_distribution and self._recipe is None:
            raise TypeError(
                f"marks cannot be pickled, as {reprlib.repr(self.given)} is more than plain data. "
                "Give one of the named distributions of scipy.stats, rv_discrete(values=...), "
                "rv_histogram, or the raw moments"
            )
        return {"recipe": self._recipe} if self.is_distribution else self.given

    @staticmethod
    def restored(stored: Any) -> Any:
        """Return what was given, from its stored form."""
        return from_recipe(stored["recipe"]) if isinstance(stored, dict) else stored

    def has_infinite_moment(self, order: int) -> bool:
        """Tell whether a moment is known not to exist."""
        return np.inf in self._known[:order]

    def atoms(self, rate: float, reach: float) -> tuple[Array, Array]:
        """Return values and chances that stand for the law, as `reduced` does."""
        if self.given is None or not rate:
            return np.ones(1), np.ones(1)
        self.moments(1)
        with np.errstate(all="ignore"):
            return reduced(
                *rule_of(self.given, lambda x: panel_numbers(rate * x, reach)), rate, reach
            )

    def moments(self, order: int) -> tuple[float, ...]:
        """Return the raw moments from the first up."""
        known = self._known[:order]
        if len(known) < order:
            raise ValueError(
                f"marks has too few moments: {len(known)}, for a statistic of order {order}"
            )
        for n, moment in enumerate(known, 1):
            if moment == np.inf:
                raise ValueError(f"marks has no finite moment of order {n}, which this needs")
            if not moment >= 0:
                raise ValueError(
                    f"marks has no moment of order {n} that can be found to 11 digits, which this "
                    "needs. If it has one, give the raw moments E[M], E[M**2], ... instead"
                )
        return known

    @cached_property
    def _table(self) -> tuple[Array, Array] | None:
        """A sample's values and cumulative chances. SciPy compares each draw with them all."""
        family = as_family(self.given)
        if family is None or not has_values(family.generator):
            return None
        return family.generator.xk + family.loc, np.cumsum(family.generator.pk)[:-1]

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw marks."""
        if self.given is None:
            return np.ones(size)
        if not self.is_distribution:
            raise ValueError(
                "marks are given by their moments alone, which cannot be drawn from; to simulate, "
                "give a scipy.stats distribution"
            )
        if self._table is not None:
            values, cumulative = self._table
            return np.asarray(values[np.searchsorted(cumulative, rng.uniform(size=size))])
        if hasattr(self.given, "rvs"):
            return np.asarray(self.given.rvs(size=size, random_state=rng))
        return np.asarray(self.given.sample(size, rng=rng))


def read_marks(marks: Any, types: int) -> tuple[Law, ...]:
    """Return each type's law. A flat sequence of numbers is moments, the same for all."""
    listed = isinstance(marks, Sequence | np.ndarray) and np.iterable(marks)
    head = marks[: types + _MOST_MOMENTS] if listed else ()
    if not any(x is None or np.iterable(x) or _is_distribution(x) for x in head):
        return (Law(marks),) * types
    if isinstance(marks, str | bytes):
        raise TypeError(f"marks must hold real numbers or distributions, got {marks!r}")
    if len(marks) != types:
        advice = f". {_EMPIRICAL}" if len(marks) > _MOST_MOMENTS else ""
        raise ValueError(
            f"marks must have one law for each of {types} types, got {len(marks):,}{advice}"
        )
    return tuple(map(Law, marks))
