"""Events from other libraries, and as the text of a CSV file."""

import datetime
import io
from collections import Counter
from zoneinfo import ZoneInfo

import astropy.units
import narwhals.stable.v1
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
import xarray as xr
from astropy.utils.masked import Masked

import hawkes_moments as hm

TOKYO = pd.to_datetime(["2024-01-01 01:00", "2024-01-02 01:00", "2024-01-02 02:00"]).tz_localize(
    "Asia/Tokyo"
)
HOLDERS = {
    "index": lambda x: x,
    "series": pd.Series,
    "array": lambda x: x.array,
    "frame": lambda x: pd.DataFrame({"time": x}),
    "categories": lambda x: pd.Series(x).astype("category"),
    "objects": lambda x: pd.Series(x, dtype=object),
    "list": list,
    "python": lambda x: x.to_pydatetime(),
    "text": lambda x: x.astype(str),
    "arrow in pandas": lambda x: pd.Series(x, dtype=pd.ArrowDtype(pa.array(x).type)),
    "arrow": pa.array,
    "chunks": lambda x: pa.chunked_array([pa.array(x[:1]), pa.array(x[1:])]),
    "table": lambda x: pa.table({"time": x}),
    "polars": lambda x: pl.from_arrow(pa.array(x)),
    "polars frame": lambda x: pl.from_arrow(pa.table({"time": x})),
    "dictionary": lambda x: pa.array(x).dictionary_encode(),
    "dictionary in a table": lambda x: pa.table({"time": pa.array(x).dictionary_encode()}),
    "dictionary in pandas": lambda x: pd.arrays.ArrowExtensionArray(
        pa.array(x).dictionary_encode()
    ),
    "runs": lambda x: pc.run_end_encode(pa.array(x)),
    "narwhals": lambda x: narwhals.from_native(pd.Series(x), series_only=True),
    "narwhals frame": lambda x: narwhals.stable.v1.from_native(pa.table({"time": x})),
    "polars subclass": lambda x: type("polars_own", (pl.Series,), {})(pa.array(x)),
    "xarray": xr.DataArray,
    "coordinate": lambda x: xr.Dataset(coords={"time": x}).time,
}


@pytest.mark.parametrize(
    "zone", ["Asia/Tokyo", datetime.timezone(datetime.timedelta(hours=9)), None]
)
@pytest.mark.parametrize("holder", HOLDERS.values(), ids=HOLDERS)
def test_the_time_zone_is_kept(holder, zone):
    if zone and not isinstance(zone, str) and "polars" in str(type(holder(TOKYO))):
        zone = "Etc/GMT-9"  # polars takes no bare offsets
    events = holder(TOKYO.tz_localize(None).tz_localize(zone))
    assert hm.bin_events(events, "1D", begin="2024-01-01", end="2024-01-03").tolist() == [1, 2]
    assert hm.bin_events(events, "1D", end="2024-01-02", calendar=True).tolist() == [1, 2]


def test_the_time_zone_is_kept_without_narwhals_and_pandas(python):
    code = """
import sys; sys.modules.update(narwhals=None, pandas=None)
import polars as pl, hawkes_moments as hm
events = pl.Series(["2024-01-01 01:00", "2024-01-02 01:00", "2024-01-02 02:00"]).str.to_datetime()
events = events.dt.replace_time_zone("Asia/Tokyo")
print(hm.bin_events(events, "1D", begin="2024-01-01", end="2024-01-03"))
try:
    hm.bin_events(["13/01/2024"], "1D")
except ValueError as error:
    print(error)
"""
    printed = python(code)
    assert printed.startswith("[1 2]\n")
    assert "hawkes-moments[times]" in printed


@pytest.mark.parametrize("zone", ["America/New_York", "America/Sao_Paulo", "America/Havana"])
def test_local_days_across_clock_changes(zone):
    """The last two change their clocks at midnight."""
    instants = pd.date_range("2015-01-01 12:00", "2019-12-31 12:00", freq="97min", tz="UTC")
    events = instants.tz_convert(zone)
    dates = [x.astimezone(ZoneInfo(zone)).date() for x in instants.to_pydatetime()]
    for width, key in [("1D", lambda d: d), ("1M", lambda d: (d.year, d.month))]:
        found = hm.bin_events(events, width, begin="2015-01-01", end="2019-12-31", calendar=True)
        assert found.tolist() == list(Counter(map(key, dates)).values())


def test_days_from_a_time_on_the_wall():
    hours = pd.date_range("2024-03-08", "2024-03-13", freq="h", tz="America/New_York")
    found = hm.bin_events(hours, "1D", begin="2024-03-08 17:00", calendar=True)
    assert found.tolist() == [24, 23, 24, 24]
    with pytest.raises(ValueError, match=r"begin cannot be .* does not occur"):
        hm.bin_events(hours, "1D", begin="2024-03-10 02:30")


def test_nanoseconds_are_kept():
    events = [pd.Timedelta(n, "ns") for n in (0, 1, 1, 2, 3)]
    assert hm.bin_events(events, pd.Timedelta(1, "ns")).tolist() == [1, 2, 1]
    assert hm.bin_events([TOKYO[0] + x for x in events], pd.offsets.Nano()).tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    "width", [pd.offsets.Minute(5), pd.DateOffset(seconds=300), "5 mins", "00:05:00", "PT5M"]
)
def test_spellings_of_a_width(width):
    events = pd.date_range("2024-01-01", periods=11, freq="min")
    assert hm.bin_events(events, width).tolist() == [5, 5]


def test_offsets_of_the_calendar():
    days = pd.date_range("2024-01-01", "2024-03-31")
    for width in pd.offsets.MonthBegin(), pd.offsets.MonthEnd(), pd.DateOffset(months=1), "MS":
        assert hm.bin_events(days, width, calendar=True).tolist() == [31, 29, 31]
    assert hm.bin_events(days, pd.offsets.Week(4)).tolist() == [28] * 3
    for width in pd.offsets.BusinessDay(), pd.offsets.Week(weekday=2), pd.DateOffset(month=1):
        with pytest.raises(ValueError, match="width must"):
            hm.bin_events(days, width, calendar=True)


def test_periods():
    months = pd.PeriodIndex(["2024-01", "2024-03", "2024-03"], freq="M")
    for events in months, pd.Series(months), list(months), months.array:
        assert hm.bin_events(events, "1M", calendar=True).tolist() == [1, 0, 2]
        assert hm.bin_events(events, "30D").tolist() == [1, 0]
    options = {"begin": pd.Period("2023-12"), "end": pd.Period("2024-04"), "calendar": True}
    assert hm.bin_events(months, "1M", **options).tolist() == [0, 1, 0, 2, 0]


def test_gaps_are_left_out_and_cost_no_digits():
    values = [2**62, None, 2**62 + 1, 2**62 + 1, None, 2**62 + 3]
    present = np.array([x or 0 for x in values])
    for events in (
        pd.array(values, "Int64"),
        pd.Series(values, dtype="int64[pyarrow]"),
        pl.Series(values),
        pa.array(values),
        np.ma.masked_equal(present, 0),
        Masked(present, present == 0),
    ):
        assert hm.bin_events(events, 1).tolist() == [1, 2, 0]
    assert hm.bin_events(pd.Series([0.5, None, 2.5], dtype="Float64"), 1).tolist() == [1, 0]
    assert hm.bin_events(pl.Series([TOKYO[0], None, TOKYO[1]]), "12h").tolist() == [1, 0]


def test_units_are_refused():
    for second in pint.UnitRegistry().s, astropy.units.s:
        for name, call in {
            "events": lambda s: hm.bin_events(np.arange(5.0) * s, 1),
            "width": lambda s: hm.bin_events(np.arange(5.0), 1 * s),
            "begin": lambda s: hm.bin_events(np.arange(5.0), 1, begin=1 * s),
        }.items():
            with pytest.raises(TypeError, match=f"{name} has the unit"):
                call(second)


MOMENTS = pd.to_datetime(
    ["2024-01-11 09:05", "2024-01-12 23:59", "2024-01-13 14:30", "2024-01-13 00:00"]
)


def from_csv(cells, reader=pd.read_csv):
    text = "time,size\n" + "".join(f'"{cell}",1\n' for cell in cells)
    return reader(io.StringIO(text))["time"]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S UTC",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %H:%M:%S",
        "%d.%m.%Y %H:%M:%S.%f",
        "%-m/%-d/%Y %-I:%M %p",
        "%Y/%-m/%-d %-H:%M",
        "%d-%b-%Y %H:%M",
        "%B %d, %Y %H:%M",
        "%a, %d %b %Y %H:%M:%S -0500",
        "%m/%d/%y %H:%M",
    ],
)
@pytest.mark.parametrize("reader", [pd.read_csv, pl.read_csv])
def test_text_from_a_csv_file(spelling, reader):
    events = from_csv([*MOMENTS.strftime(spelling), ""], reader)
    found = hm.bin_events(events, "12h", begin="2024-01-11", end="2024-01-14")
    assert found.tolist() == [1, 0, 0, 1, 1, 1]


def test_times_of_day():
    events = from_csv(["09:30:00", "09:30:00.25", "09:32:10"])
    assert hm.bin_events(events, "1min", begin="09:29:00").tolist() == [0, 2, 0]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024", "03/02/2024"], "day and month .*swapped: '01/02/2024'"),
        (["13/02/24", "14/02/24"], "or year could be swapped"),
        (["13/01/2024", "01/14/2024"], "mixes spellings"),
        (["13/01/2024", "14 Jan 2024"], "mixes spellings.*'14 Jan 2024'"),
        (["2024-01-13", "unknown"], "mixes spellings.*'unknown'"),
        (["soon", "later"], "'soon', which is no date"),
    ],
)
def test_text_that_cannot_be_read_safely(cells, message):
    with pytest.raises(ValueError, match=f"^events .*{message}"):
        hm.bin_events(from_csv(cells), "1D")


@pytest.mark.parametrize(
    ("width", "minutes"),
    [
        ("PT0.5H", 30),
        ("PT0,5H", 30),
        ("P0.5D", 720),
        ("P0.25W", 2520),
        ("PT1.5M", 1.5),
        ("PT100M", 100),
        ("P0Y0M1DT1H30S", 1500.5),
        ("1 day, 0:30:00", 1470),
        ("36:00:00", 2160),
    ],
)
def test_widths_in_iso_8601_and_on_a_clock(width, minutes):
    events = pd.date_range("2024-01-01", "2024-01-05", freq="30s")
    assert set(hm.bin_events(events, width)) == {2 * minutes}


def test_months_in_iso_8601():
    days = pd.date_range("2024-01-01", "2024-03-31")
    assert hm.bin_events(days, "P1M", calendar=True).tolist() == [31, 29, 31]
    for width in "P1M", "P", "PT", "PT1H1D":
        with pytest.raises(ValueError, match="width must"):
            hm.bin_events(days, width)


@pytest.mark.parametrize("date", ["Jan 13, 2024", "13/01/2024", "2024-01-13", "13 January 2024 at"])
@pytest.mark.parametrize(
    ("am", "pm"), [(" am", " pm"), ("AM", "PM"), (" a.m.", " p.m."), ("\u202fAm", "\u202fPm")]
)
@pytest.mark.parametrize("clocks", [("12:30", "03:30"), ("3:30:15.5", "12:00:00.1"), ("12", "3")])
def test_the_twelve_hour_clock(date, am, pm, clocks):
    for halves, expected in ((pm, pm), [0, 2]), ((am, am), [2, 0]), ((am, pm), [1, 1]):
        events = [f"{date} {clock}{half}" for clock, half in zip(clocks, halves, strict=True)]
        found = hm.bin_events(events, "12h", begin="2024-01-13", end="2024-01-14")
        assert found.tolist() == expected


@pytest.mark.parametrize(
    "cells",
    [
        ["Jan 13, 2024", "today"],
        ["13/01/2024 10:00", "now"],
        ["Jan 13, 2024 12:30 p", "Jan 13, 2024 03:30 p"],
        ["Jan 13, 2024 13:30 am", "Jan 13, 2024 14:30 am"],
    ],
)
def test_words_that_would_change_a_time_are_refused(cells):
    with pytest.raises(ValueError, match=r"^events "):
        hm.bin_events(cells, "1h")


@pytest.mark.parametrize(
    ("end", "days"), [("Jan 13, 2024", 3), ("13/01/2024", 3), ("13.1.2024 00:00", 2)]
)
def test_a_date_in_any_spelling_covers_its_day(end, days):
    assert len(hm.bin_events(MOMENTS, "1D", end=end, calendar=True)) == days


def test_quarters_and_years_are_the_calendar_s():
    days, offset = pd.date_range("2023-01-01", "2023-12-31"), pd.tseries.frequencies.to_offset
    for name in "QS", "QS-APR", "QE", "QE-MAR":
        assert hm.bin_events(days, offset(name), calendar=True).tolist() == [90, 91, 92, 92]
    for name in "YS", "YE":
        assert hm.bin_events(days, offset(name), calendar=True).tolist() == [365]
    for name in "QS-MAR", "QE-JAN", "YS-JUL", "YE-JUN":
        with pytest.raises(ValueError, match="width must not be tied"):
            hm.bin_events(days, offset(name), calendar=True)


def test_far_times_beside_nanoseconds():
    near, far = pd.Timestamp("2024-01-01").as_unit("ns"), datetime.datetime(2300, 1, 1)
    span = {"begin": "2000-01-01", "end": "2399-12-31", "calendar": True}
    for events in [near, far], [near.to_datetime64(), np.datetime64(far)]:
        assert hm.bin_events(events, "100Y", **span).tolist() == [1, 0, 0, 1]
    lengths = [pd.Timedelta(1000, "ns"), datetime.timedelta(days=150_000)]
    assert hm.bin_events(lengths, "100000D", begin="0s", end="200000D").tolist() == [1, 1]
    with pytest.raises(ValueError, match=r"events .* no one unit holds"):
        hm.bin_events([near + pd.Timedelta(1, "ns"), far], "100Y", **span)


def test_the_names_of_arrow_s_zones():
    def in_zone(name):
        events = pa.array(TOKYO.as_unit("s").asi8, pa.timestamp("s", name))
        return hm.bin_events(events, "1D", begin="2023-12-31", end="2024-01-03").tolist()

    assert (in_zone("utc"), in_zone("asia/tokyo")) == ([1, 2, 0], [0, 1, 2])
    with pytest.raises(ValueError, match="events has the time zone 'Mars/Olympus'"):
        in_zone("Mars/Olympus")
