"""The moments of a distribution of marks, as far as a statistic needs them."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from ._distributions import moments_of
from ._moments import check_count
from ._recipes import Recipe, from_recipe, recipe_of


def check_support(law: Any) -> None:
    """Refuse all but one distribution without negative values."""
    try:
        low = law.support()[0]
    except TypeError:
        raise TypeError("marks must have its parameters, as in stats.gamma(2)") from None
    wanted = "marks must be one distribution without negative values"
    if np.ndim(low):
        raise ValueError(
            f"{wanted}, but its parameters are arrays of shape {np.shape(low)}. For several laws, "
            "give a row of raw moments for each"
        )
    if np.isnan(low):
        raise ValueError(f"{wanted}, but its parameters are not valid for its family")
    if low < 0:
        raise ValueError(f"{wanted}, but its support begins at {float(low)!r}")


@lru_cache(maxsize=256)
def _moments_by_recipe(recipe: Recipe) -> tuple[float, ...]:
    """An estimation loop passes the same law at every step."""
    return tuple(moments_of(from_recipe(recipe)).tolist())


def known_moments(law: Any, recipe: Recipe | None) -> tuple[float, ...]:
    """Return the moments up to the highest order: inf where none exists, and NaN where in doubt."""
    if recipe is None or recipe[0] in ("values", "histogram"):
        return tuple(moments_of(law).tolist())
    return _moments_by_recipe(recipe)


def first_moments(known: tuple[float, ...], order: int) -> tuple[float, ...]:
    """Return the moments up to an order, or say which is missing."""
    check_count(len(known), order)
    for n, moment in enumerate(known[:order], 1):
        if moment == np.inf:
            raise ValueError(f"marks has no finite moment of order {n}, which this needs")
        if not moment >= 0:
            raise ValueError(
                f"marks has no moment of order {n} that can be found to 11 digits, which this "
                "needs. If it has one, give the raw moments E[M], E[M**2], ... instead"
            )
    return known[:order]


def law_moments(law: Any, order: int) -> tuple[float, ...]:
    """Check a distribution, and return its moments up to an order."""
    check_support(law)
    return first_moments(known_moments(law, recipe_of(law)), order)
