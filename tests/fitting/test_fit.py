import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from matplotlib import pyplot

import hawkes_moments as hm

TRUTH = np.array([1, 0.5, 1])


def simulated(bins, seed, width=1.0, rates=TRUTH):
    events = hm.simulate(bins * width, *rates, start="stationary", rng=seed)
    return hm.bin_events(events, width, begin=0, end=bins * width)


def estimates(result):
    return np.array([result.nu, result.a, result.b])


def with_gaps(counts, share):
    return np.where(np.random.default_rng(0).random(len(counts)) < share, np.nan, counts)


COUNTS = simulated(20_000, 0)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    ("rates", "width"), [((0.5, 1.6, 2), 1), ((0.2, 2.4, 4), 1), ((0.1, 0.95, 1), 2)]
)
def test_the_truth_is_recovered(rates, width, order):
    result = hm.fit(simulated(100_000, 1, width, rates), width, order=order)
    assert result.converged
    assert result.order == order
    assert np.all(abs(estimates(result) - rates) < 3.5 * result.stderr)
    assert np.all(result.stderr < 0.05 * np.array(rates))
    assert result.branching_ratio == pytest.approx(result.a / result.b)


def test_errors_intervals_and_the_test_are_calibrated():
    results = [hm.fit(simulated(4000, seed)) for seed in range(200)]
    spread = np.std([estimates(result) for result in results], axis=0)
    for robust in (False, True):
        errors = np.mean([r.robust_stderr if robust else r.stderr for r in results], axis=0)
        np.testing.assert_allclose(errors, spread, rtol=0.15)
        low, high = np.transpose([result.conf_int(robust=robust) for result in results], (2, 0, 1))
        assert np.all(np.mean((low < TRUTH) & (high > TRUTH), axis=0) > 0.9)
    assert np.mean([r.j_statistic / r.j_df for r in results]) == pytest.approx(1, abs=0.1)


def test_third_order_is_more_precise():
    counts = simulated(20_000, 0, rates=(0.2, 2.4, 4))
    assert np.all(hm.fit(counts).stderr < hm.fit(counts, order=2).stderr)


@pytest.mark.parametrize("unit", [1e-9, 86400])
def test_any_time_unit_gives_the_same_answer(unit):
    base, scaled = hm.fit(COUNTS), hm.fit(COUNTS, unit)
    np.testing.assert_allclose(estimates(scaled) * unit, estimates(base), rtol=1e-14)
    np.testing.assert_allclose(scaled.conf_int() * unit, base.conf_int(), rtol=1e-13)


@pytest.mark.parametrize(
    ("counts", "width"),
    [
        (np.array([simulated(12, seed) for seed in range(1500)]), 1),
        (with_gaps(COUNTS, 0.3), 1),
        (np.ma.masked_invalid(with_gaps(COUNTS, 0.1)), 1),
        (pd.Series(with_gaps(COUNTS, 0.1)).astype("Int64"), 1),
        (np.where(np.arange(20_000) % 7 > 4, np.nan, COUNTS), 1),
        (simulated(1_000_000, 2, 0.01), 0.01),
    ],
    ids=["trials", "scattered gaps", "masked", "nullable", "weekends", "fine bins"],
)
def test_other_shapes_of_data(counts, width):
    result = hm.fit(counts, width)
    assert np.all(abs(estimates(result) - TRUTH) < 3.5 * result.stderr)
    assert np.all(result.stderr < 0.07 * TRUTH)
    np.testing.assert_allclose(result.robust_stderr, result.stderr, rtol=0.35)


def test_rows_are_independent_series():
    rows = COUNTS.reshape(40, -1)
    np.testing.assert_allclose(estimates(hm.fit(rows[::-1])), estimates(hm.fit(rows)), rtol=1e-6)


def test_robust_errors_stay_honest_under_a_wrong_model():
    def two_kernels(seed):
        return simulated(8000, (seed, 0), rates=(0.5, 3, 4)) + simulated(
            8000, (seed, 1), rates=(0.3, 0.15, 0.2)
        )

    results = [hm.fit(two_kernels(seed)) for seed in range(60)]
    assert all("rejects" in result.summary() for result in results)
    spread = np.std([estimates(result) for result in results], axis=0)
    np.testing.assert_allclose(
        np.mean([r.robust_stderr for r in results], axis=0), spread, rtol=0.3
    )
    error = np.mean([r.branching_ratio_robust_stderr for r in results])
    assert error == pytest.approx(np.std([r.branching_ratio for r in results]), rel=0.3)
    assert f"robust {results[0].branching_ratio_robust_stderr:.2g})" in results[0].summary()


def test_bursts_that_no_third_order_fit_suits():
    counts = simulated(3000, 0, rates=(2, 0.6, 2))
    counts[::300] += 40
    counts[1::300] += 15
    result = hm.fit(counts)
    assert (result.order, result.converged) == (2, True)
    assert estimates(result) == pytest.approx(estimates(hm.fit(counts, order=2)), rel=1e-3)
    assert "third-order" in result.summary()


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        (np.random.default_rng(0).poisson(3, 5000), "Poisson"),
        (np.random.default_rng(0).binomial(5, 0.5, 5000), "Poisson"),
        (np.full(100, 4), "Poisson"),
        (simulated(500, 0, 300), "wide"),
    ],
)
def test_a_kernel_that_cannot_be_told_is_withheld(counts, cause):
    with pytest.warns(hm.FitWarning, match=f"a and b are not identified.*{cause}"):
        result = hm.fit(counts)
    assert np.isnan([result.a, result.b]).all()
    assert result.conf_int()[1:].tolist() == [[0, np.inf]] * 2
    assert "not identified" in result.summary()
    pyplot.close(result.plot())


def test_a_trend_is_not_taken_for_a_confident_fit():
    with pytest.warns(hm.FitWarning, match="nu .*not identified"):
        hm.fit(np.random.default_rng(0).poisson(np.linspace(1, 9, 3000)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"counts": np.append(COUNTS, -1)}, "negative.* -1"),
        ({"counts": np.append(COUNTS, np.inf)}, "counts must .* inf"),
        ({"counts": COUNTS + 0.5}, "whole numbers"),
        ({"counts": COUNTS[:9]}, "too few bins"),
        ({"counts": COUNTS[:, None]}, "too few bins"),
        ({"counts": np.full(99, np.nan)}, "too few bins"),
        ({"counts": np.zeros(99)}, "all zeros"),
        ({"counts": COUNTS.reshape(2, 2, -1)}, "one series"),
        ({"counts": np.broadcast_to(1, 10**12)}, "more than the limit"),
        ({"width": 0}, "width must be positive"),
        ({"width": -1}, "width must be positive"),
        ({"order": 4}, "order must be 2 or 3"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ValueError, match=message):
        hm.fit(**{"counts": COUNTS} | changes)


def test_the_plot_shows_the_sample_s_autocovariances():
    figure = hm.fit(COUNTS).plot()
    (empirical,) = (line for line in figure.axes[0].lines if line.get_label() == "empirical")
    centred = COUNTS - COUNTS.mean()
    assert empirical.get_ydata()[2] == pytest.approx(np.mean(centred[2:] * centred[:-2]))
    pyplot.close(figure)


@pytest.mark.parametrize("unit", ["D", "min"])
def test_time_runs_down_a_time_index(unit):
    rows = COUNTS.reshape(4, -1)
    expected = estimates(hm.fit(rows))
    dates = pd.date_range("2001-01-01", periods=rows.shape[1], freq=unit)
    frame = pd.DataFrame(rows.T, dates, list("pqrs"))
    others = dates.to_period(), dates - dates[0], dates.tz_localize("UTC"), dates.astype(str)
    for counts in (
        frame,
        frame.T,
        frame[::-1],
        frame.astype("Int64"),
        xr.DataArray(frame),
        *(frame.set_axis(index) for index in others),
    ):
        np.testing.assert_allclose(estimates(hm.fit(counts)), expected, rtol=1e-9)


def test_a_frame_of_one_column_is_one_series():
    expected = estimates(hm.fit(COUNTS))
    for frame in pd.DataFrame({"n": COUNTS}), pl.DataFrame({"n": COUNTS}):
        np.testing.assert_array_equal(estimates(hm.fit(frame)), expected)


def test_frames_that_may_be_misread_say_so():
    trials = np.array([simulated(12, seed) for seed in range(300)])
    named = pd.DataFrame(trials, columns=list("abcdefghijkl"))
    with pytest.warns(hm.FitWarning, match="300 series of 12 bins") as caught:
        assert hm.fit(named).nu == hm.fit(trials).nu
    assert caught[0].filename == __file__
    dates = pd.date_range("2001-01-01", periods=len(COUNTS))
    with pytest.warns(hm.FitWarning, match="index of counts skips"):
        hm.fit(pd.Series(COUNTS, dates).drop(dates[50:70]))
    with pytest.raises(TypeError, match="make it the index"):
        hm.fit(pd.DataFrame({"day": dates, "n": COUNTS}))


def test_series_of_unequal_lengths():
    series = [simulated(length, length) for length in (9000, 400, 5000, 30)]
    padded = [np.pad(each * 1.0, (0, 9000 - len(each)), constant_values=np.nan) for each in series]
    result = hm.fit([series[0], series[1].tolist(), pd.Series(series[2]), series[3]])
    assert result.bins == 14_430
    np.testing.assert_array_equal(estimates(result), estimates(hm.fit(np.array(padded))))
    assert np.all(abs(estimates(result) - TRUTH) < 3.5 * result.stderr)


@pytest.mark.parametrize("width", ["1h", np.timedelta64(1, "h"), pd.Timedelta("1h")])
def test_a_width_that_is_a_duration_is_explained(width):
    with pytest.raises(TypeError, match="unit of time that the rates should be per"):
        hm.fit(COUNTS, width)


def test_nothing_is_said_to_hold_for_a_model_that_does_not_fit():
    rng = np.random.default_rng(0)
    bursts = rng.poisson(1, 4000) + rng.binomial(1, 0.3, 4000) * 9
    alternating = rng.poisson(np.tile([1, 9], 2000))
    for counts in bursts, alternating:
        with pytest.warns(hm.FitWarning, match="not to be relied on"):
            result = hm.fit(counts)
        assert "ratio hold" not in result.message
        assert "Use the robust" not in result.summary()
