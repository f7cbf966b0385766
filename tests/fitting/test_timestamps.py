"""Fits to timestamps give what the same times give as numbers."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import hawkes_moments as hm

BEGIN, END = "2024-03-01", "2024-03-31"
CYCLE = 2 + 1.5 * np.sin(2 * np.pi * np.arange(720) / 24)
PATH = hm.Model(CYCLE, 1, 2, edges=np.arange(1, 720)).simulate(720, rng=0)
MICROSECONDS = np.rint(PATH.times * 3.6e9).astype("timedelta64[us]")
HOURS = MICROSECONDS / np.timedelta64(1, "h")
STAMPS = np.datetime64(BEGIN) + MICROSECONDS
BERLIN = pd.Series(pd.Timestamp(BEGIN, tz="Europe/Berlin") + pd.to_timedelta(MICROSECONDS))

pytestmark = pytest.mark.filterwarnings("ignore:the counts are not stationary")


@pytest.fixture(scope="module")
def of_numbers():
    return hm.fit_events(HOURS, end=720, period=24)


@pytest.fixture(scope="module")
def of_stamps():
    return hm.fit_events(BERLIN, begin=BEGIN, end=END, unit="1h", period="1D")


@pytest.mark.parametrize(
    "times",
    [
        STAMPS,
        STAMPS.astype("datetime64[ns]")[::-1],
        STAMPS.tolist(),
        STAMPS.astype(str),
        ["", *STAMPS.astype(str)],
        pd.DatetimeIndex(STAMPS),
        BERLIN,
        pl.Series(STAMPS),
        pa.array([None, *STAMPS.tolist()]),
    ],
)
def test_any_timestamps_give_the_fit_of_numbers(times):
    result = hm.fit_events(times, begin=BEGIN, end=datetime.date(2024, 3, 31), unit="1h", terms=1)
    expected = hm.fit_events(HOURS, end=720, terms=1)
    assert result.log_likelihood == pytest.approx(expected.log_likelihood, 1e-12)


def test_durations_and_other_units():
    result = hm.fit_events(MICROSECONDS, end="30D", unit=pd.Timedelta(days=1), terms=1)
    assert_allclose(result.model.b, 24 * hm.fit_events(HOURS, end=720, terms=1).model.b, 1e-6)


def test_a_missing_time_takes_its_type_and_mark_along():
    rng = np.random.default_rng(0)
    types, marks = rng.integers(2, size=len(HOURS)), rng.uniform(1, 2, len(HOURS))
    options = {"terms": 1, "fixed": {"exponent": 1}}
    texts = ["", *STAMPS.astype(str)]
    result = hm.fit_events(
        texts, [7, *types], [np.nan, *marks], begin=BEGIN, end=END, unit="1h", **options
    )
    expected = hm.fit_events(HOURS, types, marks, end=720, **options)
    assert result.log_likelihood == pytest.approx(expected.log_likelihood, 1e-12)


def test_datetimes_span_their_events_by_default():
    result = hm.fit_events(STAMPS, end=None, unit="1h", terms=1)
    expected = hm.fit_events(HOURS, begin=HOURS[0] + 1e-9, end=HOURS[-1], terms=1)
    assert result.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-6)


def test_sequences_share_the_clock(of_numbers):
    is_early = HOURS < 300
    edges = [BEGIN, "2024-03-13 12:00", END]
    halves = [STAMPS[is_early], STAMPS[~is_early]]
    result = hm.fit_events(halves, begin=edges[:2], end=edges[1:], unit="1h", period="1D")
    assert_allclose(result.profile, of_numbers.profile, 0.05)


def test_dates_are_spread_over_their_days():
    days = hm.simulate(5000, 0.2, 0.12, 0.2, rng=0)
    dates = np.datetime64("2000-01-01") + days.astype("timedelta64[D]")
    result = hm.fit_events(dates, begin="2000-01-01", end=dates[-1], unit="1W")
    assert result.resolution == pytest.approx(1 / 7)
    assert result.model.b == pytest.approx(7 * hm.fit_events(days, end=5000).model.b, 0.05)
    assert result.forecast(2).mean.index[0] == dates[-1] + 1


def test_a_forecast_is_dated_across_a_change_of_the_clocks(of_stamps, of_numbers):
    result = pickle.loads(pickle.dumps(of_stamps))
    for width in 24, "1D":
        forecast = pickle.loads(pickle.dumps(result.forecast(3, width)))
        expected = pd.date_range(END, periods=3, freq="24h", tz="Europe/Berlin")
        assert list(forecast.mean.index) == list(expected)
        assert_allclose(forecast.mean, of_numbers.forecast(3, 24).mean, 1e-9)
    figure = forecast.plot()
    assert figure.axes[0].lines[1].get_xdata()[0] == expected[0]
    pyplot.close(figure)


def test_a_result_s_methods_take_timestamps(of_stamps, of_numbers):
    noon = "2024-03-05 12:00"
    for t in noon, [noon], pd.to_datetime([noon]), pd.to_datetime(["2024-03-05 11:00Z"]), 108:
        assert_allclose(of_stamps.baseline_at(t), of_numbers.baseline_at(108), 1e-9)
    score = of_stamps.log_score(BERLIN, begin=noon, end=END)
    assert score == pytest.approx(of_numbers.log_score(HOURS, begin=108, end=720), 1e-9)
    quiet = of_stamps.forecast(2, times=[], end="2024-03-31 01:00").mean
    assert_allclose(quiet, of_numbers.forecast(2, times=[], end=721).mean, 1e-9)
    assert quiet.index[1] == pd.Timestamp("2024-03-31 03:00", tz="Europe/Berlin")
    assert_allclose(
        of_stamps.simulate(noon, rng=0).times, of_numbers.simulate(108, rng=0).times, 1e-6
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"unit": None}, "unit must be given with timestamps"),
        ({"unit": 3600}, "unit must be a timedelta"),
        ({"unit": "1M"}, "unit must be a positive, fixed duration"),
        ({"unit": "0s"}, "unit must be a positive"),
        ({"end": 720}, "end must be a datetime, as times holds"),
        ({"end": "2024-03-20"}, "end must not be before .* '2024-03-20'"),
        ({"end": "2024-03-31T00:00Z"}, "end cannot be .* times has none"),
        ({"begin": "soon"}, "begin cannot be 'soon'"),
        ({"times": HOURS}, "unit is for timestamps"),
        ({"times": np.append(STAMPS, np.datetime64("NaT", "us"))}, "times must not hold NaT"),
        ({"times": [STAMPS, BERLIN]}, "times must all have no time zone"),
        ({"times": [STAMPS, MICROSECONDS]}, "times must all be datetimes"),
        ({"times": []}, "times has"),
        ({"period": "1 month"}, "period must be"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        hm.fit_events(**{"times": STAMPS, "begin": BEGIN, "end": END, "unit": "1h"} | changes)


def test_later_times_are_of_the_fitted_kind(of_stamps, of_numbers):
    with pytest.raises(TypeError, match="times must all be datetimes"):
        of_stamps.forecast(1, times=HOURS, end=END)
    with pytest.raises(TypeError, match="times must be numbers"):
        of_numbers.forecast(1, times=STAMPS, end=720)
