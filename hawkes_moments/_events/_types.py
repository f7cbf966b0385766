"""Count events by label, on one common grid."""

from __future__ import annotations

import reprlib
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

from .._input._foreign import is_from, is_masked_array, unwrap
from .._input._numbers import Array
from .._warnings import warn
from ._columns import without_nulls

_MOST_QUOTED = 5
_STRAY_PUNCTUATION = ".,;:!?'\"`\u2018\u2019\u201c\u201d\u3002"
"""Signs such as + and - are not among these: "A+" and "A-" are two ratings."""


def _is_missing(label: Any) -> bool:
    return label is None or is_from(label, "pandas.api.typing", "NAType") or bool(label != label)


def _present(name: str, given: Any) -> tuple[Array, Array]:
    """Return the labels that are not missing, each with all its digits, and where they stand."""
    given = unwrap(name, given)
    if is_from(given, "pandas", "Series", "Index"):
        if hasattr(given.dtype, "pyarrow_dtype"):
            return _present(name, given.array.__arrow_array__())
        return np.asarray(given.dropna()), np.asarray(given.notna())
    if found := without_nulls(given):
        values, present = found
    else:
        values = np.asarray(given, object if isinstance(given, list | tuple) else None)
        present = (
            ~np.ma.getmaskarray(given) if is_masked_array(given) else np.ones(values.shape, bool)
        )
        values = values[present]
    missing = (
        np.vectorize(_is_missing, [bool])(values) if values.dtype == object else values != values
    )
    present = present.copy()
    present[present] = ~missing
    return values[~missing], present


def _numbered(labels: Array, ordered: bool) -> tuple[list[Any], Array]:
    """Return the distinct labels, sorted if they are to be ``ordered``, and each one's number."""
    if labels.dtype.kind == "i" and labels.size and 0 <= labels.min() <= labels.max() < labels.size:
        is_used = np.bincount(labels) > 0
        return np.flatnonzero(is_used).tolist(), (np.cumsum(is_used) - 1)[labels]
    if labels.dtype.kind != "O":
        distinct, numbers = np.unique(labels, return_inverse=True)
        return list(distinct) if labels.dtype.kind in "Mm" else distinct.tolist(), numbers
    try:
        found = sorted(set(labels)) if ordered else list(dict.fromkeys(labels))
    except TypeError:
        raise ValueError("types must hold labels of one kind, with none missing") from None
    places = {label: i for i, label in enumerate(found)}
    return found, np.fromiter(map(places.__getitem__, labels), np.intp, len(labels))


def _essence(text: str) -> str:
    """Drop case, spaces, invisible characters, and punctuation around a word."""
    letters = unicodedata.normalize("NFKC", text).casefold()
    visible = "".join(x for x in letters if not x.isspace() and unicodedata.category(x) != "Cf")
    word = visible.strip(_STRAY_PUNCTUATION)
    # In a number such as ".5", the point matters.
    return word if word[:1].isalpha() else visible.rstrip(_STRAY_PUNCTUATION) or visible


def warn_of_lookalikes(labels: list[Any], remedy: str) -> None:
    """Warn of labels that are probably one type, spelled in several ways."""
    groups: dict[str, list[Any]] = {}
    for label in labels:
        text = label.decode("utf-8", "replace") if isinstance(label, bytes) else label
        if isinstance(text, str):
            groups.setdefault(_essence(text), []).append(label)
    if alike := [group for group in groups.values() if len(group) > 1]:
        quoted = (" and ".join(map(ascii, group[:_MOST_QUOTED])) for group in alike[:_MOST_QUOTED])
        warn(
            "types has labels that differ only in case, spaces, punctuation or Unicode form, and "
            f"each gets a row of its own: {'; '.join(quoted)}. {remedy}"
        )


def _read_labels(labels: Any) -> list[Any]:
    values, present = _present("labels", labels)
    if present.ndim != 1 or not present.size or not present.all():
        raise ValueError(f"labels must be a sequence with none missing, got {reprlib.repr(labels)}")
    distinct, numbers = _numbered(values, ordered=False)
    if len(distinct) < len(numbers):
        raise ValueError(f"labels must be distinct, got {reprlib.repr(labels)}")
    return [distinct[i] for i in numbers]


def read_types(
    types: Any, labels: Any, events: Any, kept: Array, labels_name: str = "labels"
) -> tuple[list[Any], Array]:
    """Return the label of each row, and the row of each event that is ``kept``.

    An error calls any given ``labels`` by ``labels_name``.
    """
    indexed = [x.index for x in (events, types) if is_from(x, "pandas", "Series", "DataFrame")]
    if len(indexed) == 2 and len(events) == len(types) and not indexed[0].equals(indexed[1]):
        raise ValueError("types has another index than events; align them first")
    values, present = _present("types", types)
    if present.shape != kept.shape:
        raise ValueError(
            f"types must have one label for each of {len(kept):,} events, got shape {present.shape}"
        )
    if not present[kept].all():
        raise ValueError("types must hold labels of one kind, with none missing")
    found, numbers = _numbered(values[kept[present]], ordered=labels is None)
    if labels is None:
        return found, numbers
    rows = {label: i for i, label in enumerate(_read_labels(labels))}
    if others := [label for label in found if label not in rows]:
        raise ValueError(
            f"types holds {reprlib.repr(others)}, which {labels_name} does not: "
            f"{reprlib.repr(list(rows))}"
        )
    return list(rows), np.array([rows[label] for label in found], np.intp)[numbers]


def as_frame(counts: Array, labels: list[Any], name: Any, beginnings: Callable[[Any], Any]) -> Any:
    """Put time down the index, and the labels across."""
    import pandas

    columns = pandas.Index(labels, name=name)
    return pandas.DataFrame(counts.T, beginnings(pandas).rename("time"), columns)
