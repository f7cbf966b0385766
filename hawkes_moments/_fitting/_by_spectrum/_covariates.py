"""Read covariates: a row for each bin."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._events._layouts import is_timed
from ..._input._foreign import is_from, is_masked_array
from ..._input._numbers import Array, as_real, refuse

_MOST_COLUMNS = 200


class Covariates(NamedTuple):
    """Values by series, bin and column. One series stands for all, if they share their values."""

    values: Array
    names: tuple[Any, ...] | None

    def name(self, column: Any) -> str:
        """Return what a message calls a column."""
        return str(self.names[column]) if self.names else f"covariate {column + 1}"


def _is_pandas(value: Any) -> bool:
    return is_from(value, "pandas", "Series", "DataFrame")


def _rows(given: Any) -> Array:
    """Return one series' values by bin and column, in the order of time."""
    if _is_pandas(given) and is_timed(given.index):
        given = given.sort_index()
    if is_masked_array(given):
        given = given.astype(float).filled(np.nan)
    values = as_real("covariates", given).astype(float)
    refuse("covariates", values, np.isinf, "finite")
    return values[:, None] if values.ndim == 1 else values


def names_of(given: Any) -> tuple[Any, ...] | None:
    """Return the labels of the columns, if they have any."""
    if is_from(given, "pandas", "Series"):
        return None if given.name is None else (given.name,)
    if is_from(given, "pandas", "DataFrame") or is_from(given, "polars", "DataFrame"):
        return tuple(np.asarray(given.columns, object).tolist())
    return None


def check_times(counts: Any, covariates: Any) -> None:
    """Refuse covariates whose dates are not those of the counts, as far as both run."""
    if all(_is_pandas(x) and is_timed(x.index) for x in (counts, covariates)):
        shared = min(len(counts), len(covariates))
        first, second = (x.index.sort_values()[:shared] for x in (counts, covariates))
        if type(first) is not type(second) or not (first.to_numpy() == second.to_numpy()).all():
            raise ValueError("covariates has other times in its index than counts; align them")


def held(values: Array) -> Array:
    """Fill each NaN with the last value before it along the bins, or else with the first after."""
    known = ~np.isnan(values)
    places = np.where(known, np.arange(values.shape[-2])[:, None], known.argmax(-2)[..., None, :])
    filled = np.take_along_axis(values, np.maximum.accumulate(places, -2), -2)
    return np.asarray(np.nan_to_num(filled))


def check_known(values: Array, needed: Array, what: str) -> None:
    """Refuse a NaN in a bin that is needed."""
    for *_, place in np.argwhere(np.isnan(values).any(axis=-1) & needed)[:1]:
        raise ValueError(f"covariates has NaN in row {place:,}, which is {what}")


def _by_series(given: Any, lengths: list[int]) -> Array:
    """Return the values of a list with an entry for each series."""
    parts = list(map(_rows, given))
    if len(set(map(names_of, given))) > 1 or len({part.shape[1:] for part in parts}) > 1:
        raise ValueError("covariates must have the same columns for every series")
    values = np.full((len(parts), max(lengths), parts[0].shape[-1]), np.nan)
    for number, (part, length) in enumerate(zip(parts, lengths, strict=True)):
        if part.ndim != 2 or len(part) != length:
            raise ValueError(
                f"covariates must have a row for each of the {length:,} bins of series {number}, "
                f"got shape {part.shape}"
            )
        values[number, :length] = part
    return values


def read_covariates(given: Any, counts: Any, lengths: list[int], observed: Array) -> Covariates:
    """Check the covariates of a fit, given each series' length and the bins that it observed."""
    is_listed = isinstance(given, list | tuple) and len(given) == len(lengths)
    if is_listed and all(map(np.iterable, given)):
        values, names = _by_series(given, lengths), names_of(given[0])
        for pair in zip(counts, given, strict=False) if isinstance(counts, list | tuple) else ():
            check_times(*pair)
    else:
        check_times(counts, given)
        values, names = _rows(given), names_of(given)
        values = values[None] if values.ndim == 2 else values
    series, bins = observed.shape
    if values.ndim != 3 or values.shape[:2] not in ((1, bins), (series, bins)) or not values.size:
        raise ValueError(
            f"covariates must have a row for each of {bins:,} bins and a column for each "
            f"covariate, after an axis of series if those differ; got shape {np.shape(given)}"
        )
    if values.shape[2] > (most := min(_MOST_COLUMNS, int(observed.sum()) // 4)):
        raise ValueError(f"covariates has {values.shape[2]:,} columns, and at most {most} fit")
    check_known(values, observed, "an observed bin; to leave it out, make its count NaN too")
    return Covariates(held(values), names)


def read_later(given: Any, fitted: Covariates) -> Array:
    """Return one series' values by bin and column, with the columns as they were fitted."""
    values, names, columns = _rows(given), names_of(given), fitted.values.shape[2]
    if values.ndim != 2 or values.shape[1] != columns:
        raise ValueError(
            f"covariates must have a row for each bin and the fit's {columns} "
            f"column{'s' if columns > 1 else ''}, got shape {np.shape(given)}"
        )
    if names is None or fitted.names is None or names == fitted.names:
        return values
    if set(names) != set(fitted.names):
        raise ValueError(
            f"covariates must have the fitted columns {list(fitted.names)}, got {list(names)}"
        )
    return values[:, [names.index(name) for name in fitted.names]]
