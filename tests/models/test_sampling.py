"""Simulated paths against the exact joint moments."""

import numpy as np
import pytest
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import Count
from hawkes_moments._models._histories._sampling import burn_in

A = np.array([[[0.6, 0.05], [0.8, 0]], [[0.3, 0.1], [0.6, 0.02]]])
MARKS = [stats.expon(), stats.uniform(0, 1)]


@pytest.mark.parametrize(
    "start", ["empty", "stationary", 3 * A], ids=["empty", "stationary", "given"]
)
@pytest.mark.parametrize("marks", [None, MARKS], ids=["plain", "marks"])
def test_joint_moments(marks, start):
    model = hm.Model([[0.5, 0.2], [0, 1.5], [2, 0]], A, [3, 0.5], marks=marks, edges=[1, 2.5])
    rng, samples = np.random.default_rng(0), []
    for _ in range(3000):
        times, types, sizes = model.simulate(4, start=start, rng=rng)
        first = np.sum((times <= 2) & (types == 0))
        claims = np.sum((sizes * np.exp(times - 4))[(times > 1) & (types == 1)])
        samples.append([first, claims, np.sum(types == 0)])
    factors = Count(0, 2), Count(1, 4, 1, decay=1, marked=True), Count(0, 4)
    for chosen in [0], [1], [2], [0, 1], [1, 1], [0, 2], [0, 1, 2]:
        products = np.prod(np.array(samples)[:, chosen], axis=1)
        exact = model.moment(*(factors[i] for i in chosen), start=start)
        assert abs(products.mean() - exact) < 4 * stats.sem(products), chosen


@pytest.mark.parametrize("sign", [1, -9])
def test_residuals_of_a_long_path_are_exponential(sign):
    a = A * np.array([[sign, 1], [1, sign]])[..., None]
    model = hm.Model([[2, 1], [0.5, 3]], a, [3, 0.5], marks=MARKS, edges=[3000], inhibition=True)
    path = model.simulate(6000, rng=1)
    assert np.all(np.diff(path.times) > 0)
    assert stats.kstest(model.residuals(*path), "expon").pvalue > 0.01
    for kind, law in enumerate(MARKS):
        assert stats.kstest(path.marks[path.types == kind], law.cdf).pvalue > 0.001


def test_the_burn_in_leaves_no_more_than_its_bound():
    """With one exponential, the events that an empty start lacks after 0 have a closed mean."""
    for nu, a, b in (1, 0.5, 1), (300, 0.999, 1), (1e-3, 1e-4, 2e3):
        past, _ = burn_in(hm.Model(nu, a, b)._parameters)
        lacking = nu * a / (b - a) ** 2 * np.exp((a - b) * past)
        assert 1e-30 < lacking < 1e-12


def test_seeds_and_empty_paths():
    model = hm.Model([1, 1], A, [3, 0.5], marks=MARKS)
    assert np.array_equal(model.simulate(50, rng=3), model.simulate(50, rng=3))
    assert [len(x) for x in model.simulate(0, start="stationary")] == [0] * 3
    assert not len(hm.Model(0, 0.5, 1).simulate(1e300, start="stationary").times)


def test_refusals():
    with pytest.raises(ValueError, match="marks are given by their moments"):
        hm.Model(1, 0.5, 1, marks=[1, 2]).simulate(1)
    for a in 2, 1e308:
        with pytest.raises(RuntimeError, match=r"max_events=1000 .* explosive"):
            hm.Model(1, a, 1).simulate(1e6, rng=0, max_events=1000)
    with pytest.raises(RuntimeError, match="stationary start takes about"):
        hm.Model(1, 1 - 1e-9, 1).simulate(1, start="stationary")
    with pytest.raises(ValueError, match="branching ratio 2"):
        hm.Model(1, 2, 1).simulate(1, start="stationary")
    with pytest.raises(ValueError, match="start must be one excitation"):
        hm.Model(1, 0.5, 1).simulate(1, start=[1, 2])


def test_ctrl_c_stops_a_path_without_events(interrupted):
    call = "hm.Model(1, -9, 0, inhibition=True).simulate(1e15)"
    assert "KeyboardInterrupt" in interrupted(call, after=0.3)
