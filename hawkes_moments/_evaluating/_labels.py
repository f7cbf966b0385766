"""Align pandas arguments as pandas' arithmetic does: by an outer join, from the last axis."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array, as_real
from ._domain import SEQUENCES, derivative_names


def batch_labels(name: str, value: Any) -> list[Any]:
    """Return the indexes that an argument is aligned by. A sequence's last axis has none."""
    if not is_from(value, "pandas", "Series", "DataFrame"):
        return []
    return list(value.axes[: value.ndim - (name in SEQUENCES)])


def _levels_like(index: Any, model: Any) -> Any:
    """Put the levels of an index in the sequence of another's, if they have the same names."""
    names = set(index.names)
    if 1 < len(names) == index.nlevels == model.nlevels and names == set(model.names):
        return index.reorder_levels(model.names)
    return index


def _joined(indexes: Mapping[str, Any]) -> tuple[Any, dict[str, Array | None]]:
    """Return the common index, and where in each argument its labels are, or -1.

    Arguments with equal indexes stay side by side, even if labels repeat.
    """
    common = first = next(iter(indexes.values()))
    seen: dict[str, Any] = {}
    places: dict[str, Array | None] = {}
    for name, own in indexes.items():
        index = _levels_like(own, first)
        if twins := [other for other in seen if index.equals(seen[other])]:
            places[name] = places[twins[0]]
        elif index.equals(common):
            places[name] = None
        else:
            try:
                common, moved, place = common.join(index, how="outer", return_indexers=True)
            except (ValueError, TypeError, NotImplementedError) as error:
                raise ValueError(
                    f"the labels of {name} cannot be aligned with those of {', '.join(seen)}: "
                    f"{error}"
                ) from None
            if moved is not None:
                places = {
                    other: moved if old is None else np.append(old, -1)[moved]
                    for other, old in places.items()
                }
            places[name] = place
        seen[name] = index
    return common, places


def _taken(array: Array, places: Array, axis: int) -> Array:
    """Pick along an axis. Place -1 is NaN."""
    if np.any(places < 0):
        gap = np.full((*array.shape[:axis], 1, *array.shape[axis + 1 :]), np.nan)
        array = np.concatenate([array, gap], axis)
    return array.take(places, axis)


def align(own: Mapping[str, Any]) -> tuple[dict[str, Array], list[Any]]:
    """Return the values of pandas objects on common axes, and those axes."""
    labels = {name: batch_labels(name, value) for name, value in own.items()}
    arrays = {name: as_real(name, value) for name, value in own.items()}
    axes = []
    for axis in range(-max(map(len, labels.values())), 0):
        common, places = _joined(
            {k: each[axis] for k, each in labels.items() if len(each) >= -axis}
        )
        axes.append(common)
        for name, place in places.items():
            if place is not None:
                arrays[name] = _taken(arrays[name], place, len(labels[name]) + axis)
    return arrays, axes


def labelled(value: Array, gradient: Array | None, axes: list[Any]) -> Any:
    """Put a result on its axes."""
    pandas = sys.modules["pandas"]
    result = (pandas.Series if len(axes) == 1 else pandas.DataFrame)(value, *axes, copy=False)
    if gradient is None:
        return result
    columns = pandas.Index(derivative_names(gradient.shape[-1]), name="parameter")
    if len(axes) == 2:
        columns = pandas.MultiIndex.from_product([axes[1].to_flat_index(), columns])
    table = gradient.reshape(len(axes[0]), len(columns))
    return result, pandas.DataFrame(table, axes[0], columns, copy=False)
