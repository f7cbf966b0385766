"""Times that were rounded, and so tie."""

import pickle

import numpy as np
import pytest
from scipy import stats

import hawkes_moments as hm

EXACT = hm.simulate(20_000, 0.3, 0.7, 1, rng=0)


@pytest.mark.parametrize("step", [0.1, 0.5])
def test_rounding_hardly_moves_the_estimates(step):
    exact = hm.fit_events(EXACT, end=20_000).model
    result = hm.fit_events(np.floor(EXACT / step) * step, end=20_000)
    assert result.resolution == pytest.approx(step)
    assert result.model.branching_ratio == pytest.approx(exact.branching_ratio, abs=0.01)
    assert result.model.b == pytest.approx(exact.b, 0.06)
    assert stats.kstest(result.residuals(), "expon").pvalue > 0.01


def test_the_fit_is_the_same_for_any_order_and_kind_of_numbers():
    rng = np.random.default_rng(0)
    ticks, types = np.floor(EXACT[:3000] * 2), rng.integers(2, size=3000)
    first = hm.fit_events(ticks, types, end=ticks[-1])
    order = rng.permutation(3000)
    epoch = 1_700_000_000
    again = hm.fit_events(
        ticks[order].astype(int) + epoch, types[order], begin=epoch, end=ticks[-1] + epoch
    )
    assert again.log_likelihood == pytest.approx(first.log_likelihood, abs=1e-3)


def test_scores_and_forecasts_spread_later_times_too():
    times = np.floor(EXACT * 2) / 2
    is_early = times < 15_000
    result = pickle.loads(pickle.dumps(hm.fit_events(times[is_early], end=15_000)))
    again = result.log_score(times[is_early], begin=0, end=15_000)
    assert again == pytest.approx(result.log_likelihood, 1e-12)
    exact = result.model.log_likelihood(EXACT, begin=15_000, end=20_000)
    for later in times, times[~is_early]:
        score = result.log_score(later, begin=15_000, end=20_000)
        assert score == pytest.approx(exact, abs=0.01 * np.sum(~is_early))
    assert result.forecast(1, times=times, end=20_000).mean > 0.3


def test_later_times_continue_a_fit_that_ended_on_a_rounded_event():
    ticks = np.floor(EXACT[:3000] / 0.1)
    times, end = ticks * 0.1, ticks[-1] * 0.1
    result = hm.fit_events(times, end=end)
    from_fit = result.forecast(3).mean
    assert result.forecast(3, times=[], end=end).mean == pytest.approx(from_fit)
    for next_time in np.nextafter(end + 0.1, [0, np.inf]):
        with_one_more = result.forecast(3, times=[next_time], end=next_time).mean
        assert with_one_more == pytest.approx(
            result.forecast(3, times=np.append(times, next_time), end=next_time).mean, 0.1
        )


def test_a_step_that_floats_cannot_hold_is_not_advised_as_resolution():
    with pytest.warns(hm.FitWarning, match="subtract an origin"):
        hm.fit_events(np.floor(EXACT) + 2.0**48, begin=2.0**48, end=2.0**48 + 20_000)


def test_rounded_cascades_keep_their_ancestors():
    children = hm.Model(0, 0.4, 0.5)
    exact = [np.append(0, children.simulate(40, start=0.4, rng=k).times) for k in range(500)]
    result = hm.fit_events([np.floor(x) for x in exact], end=40, fixed={"nu": 0})
    expected = hm.fit_events(exact, end=40, fixed={"nu": 0})
    assert result.events == expected.events
    assert result.model.branching_ratio == pytest.approx(expected.model.branching_ratio, abs=0.01)


def test_a_stray_tie_changes_nothing():
    times = np.round(EXACT[:2000], 6)
    result = hm.fit_events(np.append(times, times[500]), end=times[-1])
    assert (result.resolution, result.message) == (0, "")


def test_a_term_that_is_too_fast_for_the_step():
    with pytest.warns(hm.FitWarning, match="rounded to 2, and the fastest term lasts only 1.2"):
        hm.fit_events(np.floor(EXACT / 2) * 2, end=20_000, terms=1)


@pytest.mark.parametrize("digits", [3, 15])
def test_orders_that_fill_in_several_trades(digits):
    fills = np.random.default_rng(0).geometric(0.7, 3000)
    with pytest.warns(hm.FitWarning, match="ties, far more than .* merge those rows"):
        hm.fit_events(np.round(EXACT[:3000], digits).repeat(fills), end=EXACT[3000])


def test_ties_can_be_taken_as_they_are():
    times = np.floor(EXACT[:3000])
    with pytest.warns(hm.FitWarning, match="taken as they are .* rounded to 1; pass"):
        result = hm.fit_events(times, end=times[-1], resolution=0)
    with pytest.warns(UserWarning, match="ties"):
        expected = result.model.log_likelihood(times, end=times[-1])
    assert result.log_likelihood == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("resolution", [-1, np.nan, np.inf, "1s", [1, 2], 1e-20, 1e9])
def test_a_bad_resolution(resolution):
    with pytest.raises((TypeError, ValueError), match="resolution"):
        hm.fit_events(EXACT, end=20_000, resolution=resolution)
