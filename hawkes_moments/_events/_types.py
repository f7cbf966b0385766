"""Count events by label, on one common grid."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._input._foreign import is_from, unwrap
from .._input._numbers import Array


def read_types(types: Any, events: Any, kept: Array) -> tuple[Array, Array]:
    """Return the sorted labels, and the number of each event's that is ``kept``."""
    indexed = [x.index for x in (events, types) if is_from(x, "pandas", "Series", "DataFrame")]
    if len(indexed) == 2 and len(events) == len(types) and not indexed[0].equals(indexed[1]):
        raise ValueError("types has another index than events; align them first")
    types = unwrap("types", types)
    labels = np.asarray(types, object if isinstance(types, list | tuple) else None)
    if labels.shape != kept.shape:
        raise ValueError(
            f"types must have one label for each of {len(kept):,} events, got shape {labels.shape}"
        )
    if hasattr(type(types), "isna"):
        missing = np.asarray(types.isna())
    else:
        missing = np.ma.getmaskarray(types) if np.ma.isMaskedArray(types) else labels != labels
    try:
        if missing[kept].any():
            raise TypeError
        labels = labels[kept]
        if labels.dtype.kind != "O":
            distinct, numbers = np.unique(labels, return_inverse=True)
            return distinct, numbers
        ordered = sorted(set(labels))
        if None in ordered:
            raise TypeError
    except TypeError:
        raise ValueError("types must hold labels of one kind, with none missing") from None
    places = {label: i for i, label in enumerate(ordered)}
    numbers = np.fromiter(map(places.__getitem__, labels), np.intp, len(labels))
    return np.fromiter(ordered, object, len(ordered)), numbers


def as_frame(counts: Array, labels: Array, name: Any, beginnings: Callable[[Any], Any]) -> Any:
    """Put time down the index, and the labels across."""
    import pandas

    columns = pandas.Index(labels.tolist(), name=name)
    return pandas.DataFrame(counts.T, beginnings(pandas).rename("time"), columns)
