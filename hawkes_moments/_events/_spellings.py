"""Read times that are not in ISO 8601, with pandas.

The whole column must have one spelling, and only one reading of it may fit.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from .._extras import require
from ._columns import Column, read_column

_ELAPSED = re.compile(r"(-?\d+ days?,? \+?)?\d+:\d\d:\d\d(\.\d+)?")
_TWELVE_HOURS = re.compile(
    r"(?<![\d:])(0?[1-9]|1[0-2])((?:[:.]\d\d){0,2})(\.\d+)?\s*([ap])\.? ?m\b\.?", re.IGNORECASE
)
_DAY_OR_MONTH_FIRST = re.compile(r"(?<![\d:/.-])(\d\d?)[-/. ]+\d\d?[-/. ]")
_DIGITS = str.maketrans("123456789", "0" * 9)
_MOST_GUESSES = 12

_FILLERS = frozenset(["t", "at", "on", "of", "h", "m", "s", "st", "nd", "rd", "th"])
"""Words that say nothing of the time. pandas copies any word into a format, also "pm"."""

_DATES = ("%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d/%b/%y", "%y/%b/%d", "%d/%m/%Y", "%m/%d/%Y")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f")
_ADVICE = "convert them first, as with pandas.to_datetime(..., format=...)"


def _in_24_hours(match: re.Match[str]) -> str:
    hour = int(match[1]) % 12 + (12 if match[4] in "pP" else 0)
    return f"{hour:02}{match[2].replace('.', ':') or ':00'}{match[3] or ''}"


def _guess(pandas: Any, text: str) -> str | None:
    """Ask pandas for a format. It warns unless it is told the sequence that it will find."""
    first = _DAY_OR_MONTH_FIRST.search(text)
    guess = pandas.tseries.api.guess_datetime_format(text, bool(first and int(first[1]) > 12))
    words = re.findall(r"[^\W\d]+", re.sub("%.", " ", guess or "").lower())
    return guess if _FILLERS.issuperset(words) else None


def _formats(pandas: Any, texts: Sequence[str]) -> Iterator[str]:
    """Yield the formats that the text might have."""
    shapes = list({text.translate(_DIGITS): text for text in texts}.values())
    for text in texts[0], *shapes[:_MOST_GUESSES]:
        if guess := _guess(pandas, text):
            swapped = re.sub("%[dm]", lambda field: "%m" if field[0] == "%d" else "%d", guess)
            readings = (guess, swapped) if re.search(r"%[dm]\W*%[dm]", guess) else (guess,)
            # Nobody writes year, day, month.
            yield from (x for x in readings if not re.search(r"%Y\W*%d\W*%m", x))
    # pandas guesses no year of two digits.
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


def _only_reading(
    pandas: Any, name: str, given: Sequence[str], texts: list[str]
) -> tuple[str, Any]:
    """Return the format and the times. The errors quote the text as it was ``given``."""
    readings = {
        spelling: _by_format(pandas, texts, spelling)
        for spelling in dict.fromkeys(_formats(pandas, texts))
        if "%Y" in spelling or "%y" in spelling
        if not _by_format(pandas, texts[:1], spelling).hasnans
    }
    if not readings:
        raise ValueError(f"{name} holds {given[0]!r}, which is no date or time known; {_ADVICE}")
    spelling, best = min(readings.items(), key=lambda reading: reading[1].isna().sum())
    if best.hasnans:
        raise ValueError(
            f"{name} mixes spellings, or holds a time that does not exist: "
            f"{given[int(best.isna().argmax())]!r} is not written like {given[0]!r}; {_ADVICE}"
        )
    for other, times in readings.items():
        if not times.hasnans and (differ := times != best).any():
            raise ValueError(
                f"{name} is ambiguous, as day and month or year could be swapped: "
                f"{given[int(differ.argmax())]!r} fits both {spelling!r} and {other!r}; {_ADVICE}"
            )
    return spelling, best


def read_with_pandas(name: str, given: Sequence[str]) -> Column:
    """Read datetimes or timedeltas. Dates and months keep that unit, as they do in ISO 8601."""
    try:
        pandas = require("pandas", "times")
    except ImportError as error:
        odd = next((text for text in given if not text[:4].isdigit()), given[0])
        raise ValueError(
            f"without pandas, {name} must be ISO 8601, got {odd!r}. {error}"
        ) from error
    # pandas would read "now" and "today" as the present, whatever the format.
    if word := next((text for text in given if text.isalpha()), None):
        raise ValueError(f"{name} holds {word!r}, which is no date or time known; {_ADVICE}")
    texts = [_TWELVE_HOURS.sub(_in_24_hours, text) for text in given]
    if all(map(_ELAPSED.fullmatch, texts)):
        return read_column(pandas.to_timedelta(texts))
    spelling, times = _only_reading(pandas, name, given, texts)
    if times.tz is None:
        if "%H" in spelling:
            return read_column(times)
        return Column(times.to_numpy().astype("M8[D]" if "%d" in spelling else "M8[M]"))
    # The times are in UTC. Their own zone is known if they all have the same.
    endings = {re.split(r"(?=[+-])| ", text)[-1]: text for text in texts}
    if len(endings) > 1 or not spelling.endswith(("%z", "%Z")):
        return replace(read_column(times), zone_is_known=False)
    return read_column(times.tz_convert(pandas.to_datetime(texts[0], format=spelling).tz))
