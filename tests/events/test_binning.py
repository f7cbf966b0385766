import datetime
from decimal import Decimal

import numpy as np
import pytest

import hawkes_moments as hm

HOURS = np.array([49, 0, 0, 5, 23, 24, 47, 48, 73])
MOMENTS = np.datetime64("2021-03-27T00", "h") + HOURS


def test_numbers_agree_with_a_histogram():
    events = np.random.default_rng(0).uniform(-5, 105, 5000)
    expected = np.histogram(events, np.arange(0, 100.1, 2.5))[0]
    assert hm.bin_events(events, 2.5, begin=0, end=101).tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("origin", "hour"), [(1_600_000_000, 3600), (1.6e9, 3600.0), (16 * 10**17 + 1, 36 * 10**11)]
)
def test_timestamps_count_from_the_first_event_and_drop_the_partial_bin(origin, hour):
    assert hm.bin_events(origin + HOURS * hour, 24 * hour).tolist() == [4, 2, 2]


@pytest.mark.parametrize("origin", [0, 1_600_000_000])
def test_rounded_times_fall_in_the_bin_that_they_name(origin):
    events = np.round(origin + np.arange(1001) / 10, 1)
    assert hm.bin_events(events, 0.1).tolist() == [1] * 1000


def test_an_event_just_before_an_edge_stays_before_it():
    assert hm.bin_events([1600000000.999999], 1, begin=1.6e9, end=1.6e9 + 2).tolist() == [1, 0]
    edges = 1.6e9 + np.arange(1, 9)
    assert hm.bin_events(np.nextafter(edges, 0), 1, begin=1.6e9, end=edges[-1]).tolist() == [1] * 8


@pytest.mark.parametrize("origin", [0, 4397, 1_600_000_000])
def test_decimals_fall_where_their_integers_do(origin):
    rng = np.random.default_rng(0)
    micros = origin * 10**6 + rng.integers(0, 50, 4000) * 70_000 + rng.integers(-2, 3, 4000)
    events = [float(Decimal(int(x)).scaleb(-6)) for x in micros]
    expected = np.bincount((micros[micros >= origin * 10**6] - origin * 10**6) // 70_000)
    assert hm.bin_events(events, 0.07, begin=origin, end=origin + 3.5).tolist() == list(expected)


def test_computed_multiples_of_the_width_begin_their_bins():
    assert hm.bin_events(np.arange(101) * 0.7, 0.7).tolist() == [1] * 100


def test_iso_text_needs_numpy_alone():
    texts = ["2021-03-27", " 2021-03-27 05:00 ", "", "20210328T0100", "2021/03/29T00:00:00.5"]
    for events in texts, np.array(texts), np.array(texts, "S"), [*texts, None, np.nan]:
        assert hm.bin_events(events, "1 Day", end="20210330").tolist() == [2, 1, 1]
    assert hm.bin_events(MOMENTS, "1D", begin="20210328").tolist() == [2, 2]
    assert hm.bin_events(["20210327", "20210329"], "1D").tolist() == [1, 0]
    assert hm.bin_events(MOMENTS, "1440 mins", begin="2021-03").sum() == 8
    assert hm.bin_events([str(2**62 + i) for i in range(5)], 2).tolist() == [2, 2]


def test_zoned_text_keeps_its_nanoseconds():
    events = [f"2024-01-01T09:00:00.00000000{i}+09:00" for i in (0, 1, 1, 3)]
    begin = "2024-01-01T00:00:00.000000001Z"
    assert hm.bin_events(events, "1ns", begin=begin).tolist() == [2, 0]
    assert hm.bin_events(events, "2ns", begin="2024-01-01 09:00").tolist() == [3]


def test_text_with_several_offsets_has_instants_but_no_zone():
    events = ["2021-03-28 01:30+01:00", "2021-03-28 03:30+02:00", "2021-03-28 04:30+02:00"]
    assert hm.bin_events(events, "1h").tolist() == [1, 1]
    for options in {"begin": "2021-03-28"}, {"calendar": True}:
        with pytest.raises(ValueError, match="several offsets"):
            hm.bin_events(events, "1D", **options)


SECONDS = np.floor(np.random.default_rng(0).uniform(0, 3000, 2000))


@pytest.mark.parametrize(
    ("events", "width", "better", "spelled"),
    [
        (SECONDS, 0.5, 1, "1"),
        (1.6e9 + SECONDS, 1.5, 2, "2"),
        (SECONDS.astype(int) * 1000 + 7, 2500, 3000, "3000"),
        (SECONDS / 100, 0.025, 0.03, "0.03"),
        (SECONDS / 30, 0.05, 2 / 30, "0.0666"),
        (SECONDS.astype("datetime64[s]").astype("datetime64[ns]"), "1500ms", "2s", '"2s"'),
        (SECONDS.astype("timedelta64[m]"), "30s", "1min", '"1min"'),
    ],
)
def test_a_width_that_aliases_rounded_times(events, width, better, spelled):
    with pytest.warns(UserWarning, match=f"aliased.*such as {spelled}") as caught:
        hm.bin_events(events, width)
    assert caught[0].filename == __file__
    assert hm.bin_events(events, better).sum() > 1990


def test_calendar_dates_cover_their_whole_day():
    dates = np.array(["2024-01-01", "2024-01-02", "2024-01-03", "2024-01-03"], "datetime64[D]")
    for events in dates, dates.tolist(), dates.astype(str), dates.astype("datetime64[ns]"):
        assert hm.bin_events(events, "1D", calendar=True).tolist() == [1, 1, 2]
        assert hm.bin_events(events, "1D").tolist() == [1, 1]
    assert hm.bin_events(dates, "1D", end="2024-01-02", calendar=True).tolist() == [1, 1]
    assert hm.bin_events(dates, "1D", end="2024-01-02 00:00", calendar=True).tolist() == [1]


@pytest.mark.parametrize(
    ("width", "options", "expected"),
    [
        ("1W", {"end": "2024-02-18"}, [5, 7, 7]),  # 31 January is a Wednesday
        ("2 weeks", {"begin": "2024-02-01", "end": "2024-03-01"}, [14, 14]),
        ("1M", {"end": "2024-04"}, [1, 29, 31, 30]),
        (np.timedelta64(1, "M"), {"begin": "2024-01-31", "end": "2024-05-01"}, [29, 31, 30]),
        ("Q", {}, [61, 91, 92, 92]),
        ("1 year", {}, [336]),
    ],
)
def test_weeks_months_and_years(width, options, expected):
    days = np.arange("2024-01-31", "2025-01-01", dtype="datetime64[D]")
    assert hm.bin_events(days, width, calendar=True, **options).tolist() == expected


def test_integers_are_exact():
    assert hm.bin_events(np.array([-128, 127, 0], np.int8), 85).tolist() == [1, 1, 0]
    assert hm.bin_events([0, 1, 2, 3], 0.75).tolist() == [1, 1, 1, 0]
    assert hm.bin_events(2**62 + np.arange(5), 2).tolist() == [2, 2]
    assert hm.bin_events([-(2**63), 0, 2**63 - 1], 2**62).tolist() == [1, 0, 1]


@pytest.mark.parametrize("unit", ["h", "m", "s", "10ms", "ns"])
@pytest.mark.parametrize(
    "width",
    ["1D", "D", "24h", "23h 60min", "0.5d12h", np.timedelta64(1, "D"), datetime.timedelta(1)],
)
def test_datetimes(unit, width):
    assert hm.bin_events(MOMENTS.astype(f"datetime64[{unit}]"), width).tolist() == [4, 2, 2]


def test_other_kinds_of_time():
    assert hm.bin_events(MOMENTS.tolist(), "1D", end="2021-03-31").tolist() == [4, 2, 2, 1]
    assert hm.bin_events(MOMENTS - MOMENTS[1], "1D", begin="1D").tolist() == [2, 2]
    assert hm.bin_events(MOMENTS.astype("datetime64[D]"), "12h").tolist() == [4, 0, 2, 0, 2, 0]
    months = np.array(["2021-01", "2021-02", "2021-03"], "datetime64[M]")
    assert hm.bin_events(months, "4W").tolist() == [1, 1]
    assert hm.bin_events([], 1, begin=0, end=2).tolist() == [0, 0]


def test_pandas_with_and_without_a_time_zone():
    pd = pytest.importorskip("pandas")
    naive = pd.Series(MOMENTS)
    paris = naive.dt.tz_localize("UTC").dt.tz_convert(
        "Europe/Paris"
    )  # the clocks change on the 28th
    for events in naive, paris, pd.DatetimeIndex(paris), list(paris):
        assert hm.bin_events(events, pd.Timedelta(days=1)).tolist() == [4, 2, 2]
    for begin in "2021-03-27 02:00", "2021-03-27T01:00Z", pd.Timestamp("2021-03-27 10:00+09:00"):
        assert hm.bin_events(paris, "1D", begin=begin).tolist() == [3, 2, 1]
    with pytest.raises(ValueError, match=r"begin .* has a time zone"):
        hm.bin_events(naive, "1D", begin=paris[1])
    with pytest.raises(ValueError, match=r"events .*NaT"):
        hm.bin_events(paris.shift(1), "1D")


@pytest.mark.parametrize(
    ("events", "width", "options", "message"),
    [
        (HOURS, 0, {}, "width must be positive"),
        (HOURS, np.nan, {}, "width must be one finite number"),
        (HOURS, "1D", {}, "width must hold real numbers"),
        (HOURS, 1e-9, {}, "more than the limit"),
        (HOURS, 100, {}, "no whole bin"),
        (HOURS, 1, {"begin": 9, "end": 2}, "no whole bin"),
        (MOMENTS, 1, {}, "width must be a timedelta"),
        (MOMENTS, "1M", {}, "width must be a positive, fixed duration"),
        (MOMENTS, "-1D", {}, "width must be a positive, fixed duration"),
        (MOMENTS, np.timedelta64(1, "M"), {}, "width must have a unit of fixed length"),
        (MOMENTS, "1D", {"begin": 0}, "begin must be a datetime"),
        (MOMENTS, "1D", {"end": "soon"}, "end cannot be 'soon'"),
        ([], 1, {}, "events is empty"),
        ([1, np.nan], 1, {}, "events must be finite"),
        ([[1, 2]], 1, {}, "events must be a sequence"),
        ([1j, 2j], 1, {}, "events must hold real numbers"),
        (["2021-01-01", "2021-02-30"], "1D", {}, "events holds a time that does not exist"),
        (["2021-01-01T00Z", "2021-01-03T00"], "1D", {}, "events mixes spellings"),
        (["2021-01-01", "01/13/2021"], "1D", {}, "events mixes spellings"),
        (["1600000000", "1600000100"], "1s", {}, "numbers take a number as width"),
        (MOMENTS, "1D", {"begin": "202103"}, "begin cannot be '202103'"),
        (MOMENTS, "5", {}, "width must be a positive, fixed duration"),
        (MOMENTS, "P1M", {}, "width must be a positive, fixed duration"),
        (MOMENTS, "6h", {"calendar": True}, "whole number of days"),
        (MOMENTS, "1D", {"calendar": "yes"}, "calendar must be True or False"),
        (HOURS, 1, {"calendar": True}, "needs events that are dates"),
        (np.float32([1.6e9, 1.7e9]), 60, {}, "finer than events of type float32"),
    ],
)
def test_bad_input(events, width, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hm.bin_events(events, width, **options)
