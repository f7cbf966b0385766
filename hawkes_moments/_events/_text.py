"""Read times from text, and refuse to guess.

NumPy reads ISO 8601. pandas reads every other spelling, provided that the whole column has
one, and that only one reading of it fits.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._extras import require
from .._input._numbers import Array
from ._columns import Column, read_column
from ._zones import as_zone, offset_seconds

_ISO = re.compile(
    r"(\d{4})([-/.]?)(\d\d)\2(\d\d)"
    r"(?:(?:T| +|(?=\d{6}$))(\d\d)(?::?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)?)?"
    r" ?(Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)?)?",
    re.ASCII | re.IGNORECASE,
)
_MONTH_OR_YEAR = re.compile(r"\d{4}(-\d\d)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_ELAPSED = re.compile(r"(-?\d+ days?,? \+?)?\d+:\d\d:\d\d(\.\d+)?")
_DIGITS = str.maketrans("123456789", "0" * 9)
_MOST_GUESSES = 12

_DATES = ("%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d/%b/%y", "%y/%b/%d", "%d/%m/%Y", "%m/%d/%Y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")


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


def _formats(pandas: Any, texts: Sequence[str]) -> Iterator[str]:
    """Yield the formats that the text might have."""
    shapes = list({text.translate(_DIGITS): text for text in texts}.values())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # pandas' own remarks on day and month
        guesses = [
            pandas.tseries.api.guess_datetime_format(text, dayfirst)
            for text in (texts[0], *shapes[:_MOST_GUESSES])
            for dayfirst in (False, True)
        ]
    for guess in filter(None, guesses):
        # Nobody writes year, day, month. Either of the other two may come first.
        if not re.match(r"%Y\W*%d", guess):
            yield guess
        if re.match(r"%[dm]\W*%[dm]", guess):
            yield re.sub("%[dm]", lambda field: "%m" if field[0] == "%d" else "%d", guess)
    # pandas guesses no year of two digits, and not every time in the afternoon.
    if separator := re.match(r"\d+([-/. ])", texts[0]):
        for date in _DATES:
            yield from (date.replace("/", separator[1]) + clock for clock in _CLOCKS)


def _by_format(pandas: Any, texts: Sequence[str], spelling: str) -> Any:
    """Return the times, with NaT where the text does not have the format."""
    texts, zoned = list(texts), "%z" in spelling.lower()
    times = pandas.to_datetime(texts, format=spelling, errors="coerce", utc=zoned)
    # A fraction of a second is often left out where it is zero.
    other = spelling.replace(".%f", "") if "%f" in spelling else spelling.replace("%S", "%S.%f")
    if times.hasnans and other != spelling:
        rest = pandas.to_datetime(texts, format=other, errors="coerce", utc=zoned)
        unit = "ns" if "ns" in (times.unit, rest.unit) else "us"
        times = times.as_unit(unit).where(times.notna(), rest.as_unit(unit))
    return times


def _with_pandas(name: str, texts: Sequence[str]) -> Column:
    try:
        pandas = require("pandas", "times")
    except ImportError as error:
        odd = next((text for text in texts if not text[:4].isdigit()), texts[0])
        raise ValueError(
            f"without pandas, {name} must be ISO 8601, got {odd!r}. {error}"
        ) from error
    if all(map(_ELAPSED.fullmatch, texts)):
        return read_column(pandas.to_timedelta(list(texts)))
    readings = {
        spelling: _by_format(pandas, texts, spelling)
        for spelling in dict.fromkeys(_formats(pandas, texts))
        if "%Y" in spelling or "%y" in spelling
        if not _by_format(pandas, texts[:1], spelling).hasnans
    }
    advice = "convert them first, as with pandas.to_datetime(..., format=...)"
    if not readings:
        raise ValueError(f"{name} holds {texts[0]!r}, which is no date or time known; {advice}")
    spelling, best = min(readings.items(), key=lambda reading: reading[1].isna().sum())
    if best.hasnans:
        stray = texts[int(best.isna().argmax())]
        raise ValueError(
            f"{name} mixes spellings, or holds a time that does not exist: {stray!r} is not "
            f"written like {texts[0]!r}; {advice}"
        )
    for other, times in readings.items():
        if not times.hasnans and (differ := times != best).any():
            raise ValueError(
                f"{name} is ambiguous, as day and month or year could be swapped: "
                f"{texts[int(differ.argmax())]!r} fits both {spelling!r} and {other!r}; {advice}"
            )
    if best.tz is None:
        return read_column(best)
    # The times are in UTC. Their own zone is known if they all have the same.
    endings = {re.split(r"(?=[+-])| ", text)[-1]: text for text in texts}
    if len(endings) > 1 or not spelling.endswith(("%z", "%Z")):
        return replace(read_column(best), zone_is_known=False)
    return read_column(best.tz_convert(pandas.to_datetime(texts[0], format=spelling).tz))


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
    return _with_pandas(name, texts)
