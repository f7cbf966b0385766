"""Read times from text, and refuse to guess.

NumPy reads ISO 8601, and `_spellings` all else.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._input._numbers import Array
from ._columns import Column
from ._spellings import read_with_pandas
from ._zones import as_zone, offset_seconds

_ISO = re.compile(
    r"(\d{4})([-/.]?)(\d\d)\2(\d\d)"
    r"(?:(?:T| +|(?=\d{6}$))(\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII | re.IGNORECASE,
)
_MONTH_OR_YEAR = re.compile(r"\d{4}(-\d\d)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)


def stripped(values: Array) -> list[str] | None:
    """Return the text of a column, blank where it is missing, or `None` if it is not text."""
    items = values.tolist()
    if values.dtype.kind == "S":
        items = [item.decode("utf-8", "replace") for item in items]
    if not any(isinstance(item, str) for item in items):
        return None
    texts = []
    for item in items:
        if isinstance(item, str):
            texts.append(item.strip("\ufeff").strip())
        elif item is None or (isinstance(item, float) and np.isnan(item)):
            texts.append("")
        else:
            raise TypeError(f"events mixes text with other things, such as {item!r}")
    return texts


def as_numbers(texts: Sequence[str]) -> Array | None:
    """Read text that is all numbers. Whole ones keep every digit."""
    if not all(map(_NUMBER.fullmatch, texts)):
        return None
    with suppress(ValueError, OverflowError):
        return np.array(list(map(int, texts)), np.int64)
    return np.array(list(map(float, texts)))


def _from_iso(name: str, matches: list[re.Match[str]]) -> Column:
    if len({match[9] is None for match in matches}) > 1:
        examples = {match[9] is None: match[0] for match in matches}
        raise ValueError(
            f"{name} mixes spellings: {examples[False]!r} has a time zone and "
            f"{examples[True]!r} has none"
        )
    try:
        if not any(match[5] for match in matches):
            return Column(np.array([f"{m[1]}-{m[3]}-{m[4]}" for m in matches], "datetime64[D]"))
        fields = (match.groups("00") for match in matches)
        whole = np.array([f"{g[0]}-{g[2]}-{g[3]}T{g[4]}:{g[5]}:{g[6]}" for g in fields], "M8[s]")
        offsets = {text: offset_seconds(text) for text in {m[9] for m in matches} if text}
    except ValueError as error:
        raise ValueError(f"{name} holds a time that does not exist: {error}") from None
    if offsets:
        whole -= np.array([offsets[match[9]] for match in matches], "timedelta64[s]")
    fractions = [(match[8] or "").rstrip("0") for match in matches]
    steps = min(-(-max(map(len, fractions)) // 3), 3)
    if int(abs(whole.astype(np.int64)).max() + 1) * 1000**steps >= 2**63:
        raise ValueError(f"{name} has nanoseconds, which reach only from 1678 to 2261")
    ticks = np.array([text[: 3 * steps].ljust(3 * steps, "0") or 0 for text in fractions], np.int64)
    values = whole + ticks.astype(f"timedelta64[{('s', 'ms', 'us', 'ns')[steps]}]")
    if len(set(offsets.values())) > 1:
        return Column(values, as_zone("UTC"), zone_is_known=False)
    return Column(values, as_zone(matches[0][9].upper()) if offsets else None)


def as_times(name: str, texts: Sequence[str]) -> Column:
    """Read datetimes or timedeltas."""
    if not texts:
        return Column(np.empty(0, "datetime64[s]"))
    matches = list(filter(None, map(_ISO.fullmatch, texts)))
    if len(matches) == len(texts):
        return _from_iso(name, matches)
    if matches and not re.search("[/.]", matches[0][2]):
        stray = next(text for text in texts if not _ISO.fullmatch(text))
        if not re.match(r"\d{4}-\d", stray):
            raise ValueError(f"{name} mixes spellings: {matches[0][0]!r} and {stray!r}")
    if all(map(_MONTH_OR_YEAR.fullmatch, texts)) and len(set(map(len, texts))) == 1:
        with suppress(ValueError):
            return Column(np.array(texts, "datetime64"))
    if _NUMBER.fullmatch(texts[0]):
        raise ValueError(
            f"{name} holds the number {texts[0]!r}, which is no date; "
            "numbers take a number as width"
        )
    return read_with_pandas(name, texts)
