"""Counts, histories, covariates and forecasts are aligned by their times."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import hawkes_moments as hm

DAYS = pd.date_range("2020-01-01", periods=1007)
SALE = pd.Series(np.arange(1007) % 45 < 5, DAYS, float, "sale")
WEEK = np.array([1, 1, 1, 1, 2, 4, 3])


def daily_counts(baseline):
    path = hm.Model(baseline, 0.5, 1, edges=np.arange(1, 1000)).simulate(1000, rng=0)
    return pd.Series(hm.bin_events(path.times, 1, begin=0, end=1000), DAYS[:1000], name="n")


WEEKLY = daily_counts(5 * WEEK[DAYS.day_of_week[:1000]])
SOLD = daily_counts(5 * np.exp(0.7 * SALE.to_numpy()[:1000]))


@pytest.fixture(scope="module")
def weekly():
    return hm.fit_model(WEEKLY, period=7)


@pytest.fixture(scope="module")
def sold():
    return hm.fit_model(SOLD, covariates=SALE)


@pytest.mark.parametrize("stretch", [np.s_[-90:], np.s_[500:600], np.s_[3:95]])
def test_the_index_of_a_history_tells_its_phase(weekly, stretch):
    history = WEEKLY.iloc[stretch]
    whole = WEEKLY[: history.index[-1]]
    mean = weekly.forecast(history, 7).mean
    assert mean.idxmax().day_of_week in (5, 6)
    pd.testing.assert_series_equal(mean, weekly.forecast(whole, 7).mean, rtol=1e-9)
    assert_allclose(weekly.log_score(history)[-30:], weekly.log_score(whole)[-30:], 1e-8)


def test_the_last_counts_are_recognised_without_an_index(weekly):
    mean = weekly.forecast(WEEKLY.to_numpy()[-90:], 7).mean
    assert_allclose(mean, weekly.forecast(steps=7).mean, 1e-9)


def test_a_history_in_other_bins_is_refused(weekly):
    with pytest.raises(ValueError, match="counts has bins 7 times as wide"):
        weekly.forecast(WEEKLY.resample("W").sum(), 7)
    with pytest.raises(ValueError, match=r"counts begins at .* within a bin"):
        weekly.forecast(WEEKLY.shift(12, "h"), 7)


def test_dated_series_share_their_weekdays():
    result = hm.fit_model([WEEKLY[:400], WEEKLY[403:]], period=7)
    assert_allclose(result.profile / result.profile.min(), WEEK[DAYS.day_of_week[:7]], 0.25)


def test_the_baseline_is_given_at_dates(weekly):
    rates = weekly.baseline_at(pd.date_range("2031-03-03", periods=7))  # from a Monday
    assert_allclose(rates, 5 * WEEK, 0.25)
    assert_allclose(weekly.baseline_at(["2031-03-03", "2031-03-08 12:00"]), rates[[0, 5]], 1e-12)


def test_future_covariates_go_by_their_dates(sold):
    expected = sold.forecast(SOLD.to_numpy(), 7, covariates=SALE.to_numpy()).mean
    for covariates in SALE, SALE[1000:], SALE[::-1]:
        assert_allclose(sold.forecast(SOLD, 7, covariates=covariates).mean, expected, 1e-12)
        assert_allclose(sold.forecast(steps=7, covariates=covariates).mean, expected, 1e-12)
    with pytest.raises(ValueError, match=r"covariates has other times .* no row for"):
        sold.forecast(SOLD, 7, covariates=SALE[:7])


AS_INDEX = {
    "timestamps": lambda days: days,
    "dates": lambda days: pd.Index(days.date),
    "date32": lambda days: pd.Index(days.date, pd.ArrowDtype(pa.date32())),
    "periods": lambda days: days.to_period(),
}


@pytest.mark.parametrize("as_index", AS_INDEX.values(), ids=AS_INDEX)
def test_a_frame_may_have_its_newest_row_first(sold, as_index):
    frame = pd.concat([SOLD, SALE[:1000]], axis=1).set_axis(as_index(DAYS[:1000]))[::-1]
    for covariates in frame.sale, frame.sale.to_numpy():
        result = hm.fit_model(frame.n, covariates=covariates)
        assert_allclose(result.coefficients, sold.coefficients, 1e-9)
    assert result.coefficients == pytest.approx(0.7, abs=0.2)
    forecast = result.forecast(frame.n, 7, covariates=SALE.to_numpy()[1000:])
    assert list(forecast.mean.index) == list(as_index(DAYS[1000:]))
    assert forecast.mean.index.dtype == frame.index.dtype
    assert_allclose(forecast.mean, sold.forecast(steps=7, covariates=SALE).mean, 1e-9)
    pyplot.close(forecast.plot())


@pytest.mark.filterwarnings("ignore::hawkes_moments.FitWarning")
@pytest.mark.parametrize(
    ("width", "is_calendar", "zone", "begin", "end", "later_end"),
    [
        ("1M", True, None, "2001-05-15", "2021-05-15", "2023-05-15"),
        ("1M", True, "America/New_York", "2001-01-31", "2021-01-31", "2022-01-31"),
        ("12M", True, None, "1900-03-01", "2000-03-01", "2010-03-01"),
        ("1D", True, "Africa/Cairo", "2023-01-01", "2024-04-20", "2024-11-20"),
        ("1D", True, "Africa/Cairo", "2023-04-28", "2023-10-20", "2024-05-20"),
        ("1D", True, "America/Havana", "2023-06-01", "2023-10-01", "2024-04-01"),
        ("1W", True, "Europe/Berlin", "2020-01-06", "2023-03-13", "2023-11-13"),
        ("1h", False, "Europe/Berlin", "2023-03-01", "2023-03-25", "2023-03-28"),
        ("1D", False, "Europe/Berlin", "2023-01-01", "2023-06-01", "2023-12-01"),
    ],
)
def test_a_forecast_s_index_is_that_of_the_later_counts(
    width, is_calendar, zone, begin, end, later_end
):
    first, last = (pd.Timestamp(x).timestamp() for x in (begin, end))
    seconds = np.random.default_rng(0).integers(first, last, 2000)
    stamps = pd.Series(pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC").tz_convert(zone))
    options = {"begin": begin, "calendar": is_calendar, "types": ["any"] * 2000}
    counts = hm.bin_events(stamps, width, end=end, **options)
    longer = hm.bin_events(stamps, width, end=later_end, **options)
    result = pickle.loads(pickle.dumps(hm.fit_model(counts)))
    steps = len(longer) - len(counts)
    for forecast in result.forecast(steps=steps), result.forecast(counts, steps):
        assert list(forecast.mean.index) == list(longer.index[len(counts) :])


def test_the_baseline_and_a_path_by_dates():
    days = pd.date_range("2024-01-01", periods=420)
    sale = pd.Series(np.arange(420) % 45 < 5, days)
    model = hm.Model(5 * np.exp(0.7 * sale.to_numpy()), 0.5, 1, edges=np.arange(1, 420))
    counts = hm.bin_events(model.simulate(400, rng=0).times, 1, begin=0, end=400)
    result = hm.fit_model(pd.Series(counts, days[:400]), covariates=sale)
    in_sale, outside = result.baseline_at(days[[406, 401]], covariates=sale[::-1])
    assert in_sale / outside == pytest.approx(np.exp(result.coefficients.item()))
    with pytest.raises(ValueError, match="covariates has other times"):
        result.baseline_at(days[[406, 401]], covariates=sale[:2])
    by_date = result.simulate("2024-01-10", rng=0)
    np.testing.assert_array_equal(by_date.times, result.simulate(10, rng=0).times)


def test_frames_of_one_column_are_series_whatever_their_names():
    rows = [
        hm.bin_events(hm.simulate(3000, 1, 0.5, 1, rng=seed), 1, begin=0, end=3000)
        for seed in (0, 1)
    ]
    frame = pd.DataFrame({"north": rows[0], "south": rows[1]})
    result = hm.fit_model([frame[[region]] for region in frame], trend=0)
    expected = hm.fit_model(np.array(rows)[:, None], trend=0)
    assert result.model == expected.model
    np.testing.assert_array_equal(
        result.forecast(frame[["south"]], 2).mean.T, expected.forecast(rows[1], 2).mean
    )
    with pytest.raises(ValueError, match=r"too few bins: 2 .* last axis, of shape \(3000, 2\)"):
        hm.fit_model(frame.to_numpy())
