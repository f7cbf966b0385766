"""Counts without an end, against the laws of branching processes."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import hawkes_moments as hm
from hawkes_moments import Count

ALL = Count(0, np.inf)


def log_borel(size, ratio):
    return (size - 1) * np.log(ratio * size) - ratio * size - special.gammaln(size + 1)


@pytest.mark.parametrize("ratio", [0.01, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("b", [[1e-6], [3], [100, 0.01]])
def test_one_ancestor_gives_borel_s_law(ratio, b):
    a = ratio * np.array(b) / len(b)
    model, sizes = hm.Model(0, a, b), np.array([1, 2, 3, 10, 100, 2000])
    law = model.distribution(ALL, start=a)
    assert_allclose(law.logpmf(sizes - 1), log_borel(sizes, ratio), 1e-9, 1e-8)
    for order in range(1, 7):
        size = [ALL + 1] * order
        assert_allclose(model.cumulant(*size, start=a), hm.borel_cumulant(order, ratio), 1e-10)
        assert_allclose(model.moment(*size, start=a), hm.borel_moment(order, ratio), 1e-10)


def test_a_power_law_has_the_same_final_size():
    a, b = hm.power_law(2.0, 0.1, 1.25, horizon=1e4)
    sizes = np.arange(1, 200)
    law = hm.Model(0, a, b).distribution(ALL, start=a)
    assert_allclose(law.logpmf(sizes - 1), log_borel(sizes, 0.8), 0, 1e-8)


def test_a_baseline_that_ends_gives_consul_s_law():
    law = hm.Model([2, 0], 0.6, 1, edges=[3]).distribution(ALL)
    k = np.arange(150)
    expected = np.log(6) + (k - 1) * np.log(6 + 0.6 * k) - 6 - 0.6 * k - special.gammaln(k + 1)
    assert_allclose(law.logpmf(k), expected, 0, 1e-8)
    assert_allclose([law.mean(), law.var()], [6 / 0.4, 6 / 0.4**3], 1e-12)
    assert_allclose(pickle.loads(pickle.dumps(law)).logpmf(k), expected, 0, 1e-8)


def test_exponential_marks_give_catalan_s_numbers():
    """Each event has a geometric number of children, and so a cascade is a plane tree."""
    model, k = hm.Model([1, 0], 0.5, 1, marks=stats.expon(), edges=[1e-9]), np.arange(1, 40)
    trees = special.comb(2 * k - 2, k - 1) / k * (1 / 3) ** (k - 1) * (2 / 3) ** k
    assert_allclose(model.distribution(ALL).pmf(k) / 1e-9, trees, 1e-6)


def test_finite_and_infinite_ends_mix_and_have_gradients():
    model = hm.Model(0, 0.5, 1)
    value, gradient = model.cumulant(Count([0, 2, 0], [np.inf, np.inf, 2]), start=3, grad=True)
    assert_allclose(value, 6 * np.array([1, np.exp(-1), 1 - np.exp(-1)]), 1e-13)
    assert_allclose([gradient.a[0], gradient.b[0], gradient.start[0]], [12, -12, 2], 1e-12)


def test_only_the_counted_types_and_their_ancestors_must_die_out():
    model = hm.Model([0, 1], [[0.5, 0], [1, 2]], 1)
    start = [[1, 0], [0, 0]]
    assert_allclose(model.cumulant(ALL, ALL, start=start), 8, 1e-12)
    assert_allclose(model.distribution(ALL, start=start).pmf(0), np.exp(-1), 1e-9)
    with pytest.raises(ValueError, match="nu does not end at 0"):
        model.cumulant(Count(0, np.inf, 1))


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (hm.Model(1, 0.5, 1), "nu does not end at 0"),
        (hm.Model(0, 1, 1), "branching ratio is 1, not below 1"),
        (hm.Model(0, 0.5, 1, marks=stats.expon(scale=3)), "branching ratio is 1.5"),
        (hm.Model(0, 0, 0), "b holds 0"),
    ],
)
def test_an_endless_count_says_why(model, reason):
    for method in model.cumulant, model.moment, model.distribution:
        with pytest.raises(ValueError, match=f"end can be infinite only .* {reason}"):
            method(ALL, start=1)


def test_an_infinite_end_has_no_decay():
    with pytest.raises(ValueError, match="end must be finite with a decay"):
        Count(0, np.inf, decay=1)
