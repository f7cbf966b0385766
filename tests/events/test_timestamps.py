"""Events from other libraries, and as the text of a CSV file."""

import datetime
import io
from collections import Counter
from zoneinfo import ZoneInfo

import astropy.units
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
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
