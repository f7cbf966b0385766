import datetime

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
        (["2021-01-01"], "1D", {}, "events must hold real numbers"),
        (np.float32([1.6e9, 1.7e9]), 60, {}, "finer than events of type float32"),
    ],
)
def test_bad_input(events, width, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hm.bin_events(events, width, **options)
