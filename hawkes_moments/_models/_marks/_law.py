"""The law of one type's marks: its moments, draws from it, and its stored form."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._extras import require
from ..._input._marks._distributions import rule_of
from ..._input._marks._law_moments import check_support, first_moments, known_moments
from ..._input._marks._moments import (
    SAMPLE_ADVICE,
    are_plainly_possible,
    check_count,
    check_possible,
    is_distribution,
)
from ..._input._marks._recipes import Recipe, as_family, from_recipe, has_values, recipe_of
from ..._input._numbers import Array, as_real, frozen
from ..._kernels import MAX_MOMENTS, MAX_ORDER
from ._atoms import panel_numbers, reduced


def _read_moments(given: Any) -> tuple[float, ...]:
    if are_plainly_possible(given):
        return tuple(map(float, given))
    moments = as_real("marks", given)
    check_count(moments.size, 0)
    moments = frozen(moments)
    if moments.ndim != 1 or not moments.size or not np.isfinite(moments).all():
        raise ValueError(
            "marks must be the finite raw moments E[M], E[M**2], ..., or a scipy.stats "
            f"distribution, or one of these for each type; got {reprlib.repr(given)}"
        )
    check_possible(moments)
    return tuple(moments.tolist())


class Law:
    """The marks of one type. ``given`` is a distribution, raw moments, or `None` for all ones.

    It ``is_shared`` if it was given once for all the types. ``given_moments`` counts the moments
    that were given as numbers.
    """

    def __init__(self, given: Any, is_shared: bool = False) -> None:
        self.is_shared = is_shared
        self.is_distribution = is_distribution(given)
        self.given: Any = given if given is None or self.is_distribution else _read_moments(given)
        self.given_moments = len(self.given) if isinstance(self.given, tuple) else 0
        if self.is_distribution:
            check_support(given)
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
        return known_moments(self.given, self._recipe)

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
        if not isinstance(stored, dict):
            return stored
        require("scipy.stats", "fit")
        return from_recipe(stored["recipe"])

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
        return first_moments(self._known, order)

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


def given_table(laws: Sequence[Law]) -> Array | None:
    """Return the raw moments by type, if each type was given the same number of them."""
    count = laws[0].given_moments
    if not count or any(law.given_moments != count for law in laws[1:]):
        return None
    return np.array([law.given for law in laws])


def read_marks(marks: Any, types: int) -> tuple[Law, ...]:
    """Return each type's law. A flat sequence of numbers is moments, the same for all."""
    if are_plainly_possible(marks):
        return (Law(marks, is_shared=True),) * types
    listed = isinstance(marks, Sequence | np.ndarray) and np.iterable(marks)
    head = marks[: types + MAX_MOMENTS] if listed else ()
    if not any(x is None or np.iterable(x) or is_distribution(x) for x in head):
        return (Law(marks, is_shared=True),) * types
    if isinstance(marks, str | bytes):
        raise TypeError(f"marks must hold real numbers or distributions, got {marks!r}")
    if len(marks) != types:
        advice = f". {SAMPLE_ADVICE}" if len(marks) > MAX_MOMENTS else ""
        raise ValueError(
            f"marks must have one law for each of {types} types, got {len(marks):,}{advice}"
        )
    return tuple(map(Law, marks))


def discrete_law(values: Array, weights: Array) -> Any:
    """Return SciPy's law of some values, which may repeat. Their chances go by the weights."""
    distinct, places = np.unique(values, return_inverse=True)
    chances = np.bincount(places, weights) / weights.sum()
    return require("scipy.stats", "fit").rv_discrete(values=(distinct, chances))
