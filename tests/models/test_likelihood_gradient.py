"""`log_likelihood`'s gradient, against a direct double sum and against differences."""

import numpy as np
import pytest
from scipy import stats

import hawkes_moments as hm

pytestmark = pytest.mark.filterwarnings("ignore:.*ties")


def direct(nu, a, b, times, types, marks, begin, end):
    """It takes complex parameters, for a complex step."""
    total = -nu.sum() * (end - begin)
    for time, kind, mark in zip(times, types, marks, strict=True):
        ends = (np.exp(-b[:, kind] * max(x - time, 0)) for x in (begin, end))
        total -= mark * np.sum(a[:, kind] / b[:, kind] * (next(ends) - next(ends)))
        if time >= begin:
            past = times < time
            faded = np.exp(-b[kind, types[past]] * (time - times[past, None]))
            total += np.log(nu[kind] + marks[past] @ np.sum(a[kind, types[past]] * faded, axis=1))
    return total


@pytest.mark.parametrize("b_shape", [(), (2,), (2, 1, 2), (2, 2, 2)])
def test_against_a_double_sum_with_ties_marks_and_a_past(b_shape):
    rng = np.random.default_rng(0)
    rates = [
        rng.uniform(0.2, 1, 2),
        rng.uniform(0, 1, (2, 2, 2)),
        np.exp(rng.normal(0, 2, b_shape)),
    ]
    events = rng.uniform(-5, 20, 60).round(1), rng.integers(2, size=60), rng.exponential(size=60)
    model = hm.Model(*rates, marks=stats.expon())
    value, gradient = model.log_likelihood(*events, begin=1, end=21, grad=True)
    assert value == model.log_likelihood(*events, begin=1, end=21)
    for k, found in enumerate(gradient):
        assert np.shape(found) == np.shape(rates[k])
        for at in np.ndindex(np.shape(found)):
            moved = [np.array(x, complex) for x in rates]
            moved[k][at] += 1e-30j
            slope = direct(*moved[:2], moved[2] * np.ones((2, 2, 2)), *events, 1, 21).imag * 1e30
            assert found[at] == pytest.approx(slope, 1e-9)


@pytest.mark.parametrize("lowest", [0, -1.2])
def test_against_differences_with_edges_and_clipping(lowest):
    rng = np.random.default_rng(0)
    rates = (
        rng.uniform(0.3, 1, (3, 2)),
        rng.uniform(lowest, 0.4, (2, 2, 2)),
        rng.uniform(1, 3, (2, 2, 2)),
    )
    options = {"edges": [20, 50], "inhibition": True}
    path = hm.Model(*rates, **options).simulate(80, rng=1)
    gradient = hm.Model(*rates, **options).log_likelihood(*path, begin=7, end=90, grad=True)[1]
    for k in range(3):
        step = 1e-6 * rng.normal(size=rates[k].shape)
        up, down = (
            hm.Model(*rates[:k], rates[k] + x, *rates[k + 1 :], **options) for x in (step, -step)
        )
        change = np.subtract(*(x.log_likelihood(*path, begin=7, end=90) for x in (up, down)))
        assert np.vdot(gradient[k], step) == pytest.approx(change / 2, 1e-6)


def test_integer_timestamps_keep_their_digits():
    model, times, origin = hm.Model(0.1, 0.2, 0.3), np.array([3, 4, 9]), 17 * 10**17
    far = model.log_likelihood(times + origin, begin=origin, end=origin + 12, grad=True)
    np.testing.assert_allclose(far[1], model.log_likelihood(times, end=12, grad=True)[1], 1e-14)


def test_no_events_and_an_impossible_event():
    assert hm.Model(2, 1, 1).log_likelihood([], end=3, grad=True) == (-6, (-3, 0, 0))
    value, gradient = hm.Model(0, 1, 1).log_likelihood([1], end=3, grad=True)
    assert value == -np.inf
    assert np.isnan(gradient).all()
