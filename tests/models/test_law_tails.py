"""Laws far from their bulk: huge counts, long tails, valleys, and marks without a variance."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import hawkes_moments as hm
from hawkes_moments import Count

HEAVY = stats.pareto(1.5)


def test_heavy_marks_that_cannot_reach_a_count_leave_its_variance_finite():
    alone = hm.cumulant(2, 1, 1, 0.5, 1)
    apart = hm.Model([1, 1], [[0.5, 0], [0, 0.2]], 1, marks=[None, HEAVY])
    assert_allclose(apart.distribution(Count(0, 1, [0, 1])).var(), [alone, np.inf], 1e-12)

    never_occurs = hm.Model([1, 0], [[0.5, 0.1], [0, 0.2]], 1, marks=[None, HEAVY])
    starts = np.array([[[0, 0], [0, 0]], [[0, 0], [0, 1]]])
    assert_allclose(never_occurs.distribution(Count(0, 1), start=starts).var(), [alone, np.inf])

    comes_later = hm.Model([[1, 0], [1, 1]], never_occurs.a, 1, edges=[2], marks=[None, HEAVY])
    assert_allclose(comes_later.distribution(Count(0, [0, 1, 3])).var(), [0, alone, np.inf])


@pytest.mark.parametrize("start", ["empty", "stationary"])
def test_a_variance_is_infinite_just_where_a_chain_of_jumps_leads_from_heavy_marks(start):
    rng = np.random.default_rng(0)
    for _ in range(10):
        a = rng.uniform(0.01, 0.1, (5, 5)) * (rng.random((5, 5)) < 0.3)
        b = rng.uniform(1, 3, (5, 5))
        heavy = hm.Model(np.ones(5), a, b, marks=[None, None, HEAVY, None, None])
        is_reached = (np.linalg.matrix_power(np.eye(5) + a, 5) @ a)[:, 2] > 0
        count = Count(0, 7, np.arange(5))
        unmarked = hm.Model(np.ones(5), a, b).cumulant(count, count, start=start)
        expected = np.where(is_reached, np.inf, unmarked)
        assert_allclose(heavy.distribution(count, start=start).var(), expected, 1e-10)


def test_a_huge_count_does_not_fail_the_others():
    model = hm.Model(1, 0.5, 1)
    alone = model.distribution(Count(0, 10)).cdf(20)
    law = model.distribution(Count(0, 10))
    assert_allclose(law.cdf([20, 10**7, 1e300]), [alone, 1, 1], 1e-12)
    assert law.sf([10**7, 1e300]).tolist() == law.pmf([10**7, 1e300]).tolist() == [0, 0]


def test_logarithms_at_huge_counts_are_the_negative_binomial_s():
    """Without decay, each event adds to the rate for ever, which makes a pure birth process."""
    law = hm.Model(2, 1, 0).distribution(Count(0, 1))
    k = np.array([3, 1e7, 1e9, 1e15])
    success = np.exp(-1)
    log_pmf = np.log(k + 1) + 2 * np.log(success) + k * np.log1p(-success)
    log_sf = (k + 1) * np.log1p(-success) + np.log1p((k + 1) * success)
    assert_allclose(law.logpmf(k), log_pmf, 1e-8)
    assert_allclose(law.logsf(k), log_sf, 1e-8)


def test_logarithms_at_huge_counts_are_borel_tanner_s():
    law = hm.Model([3, 0], 0.5, 1, edges=[1]).distribution(Count(0, 1e9))
    k = np.array([5, 1e7])
    means = 3 + k / 2
    expected = np.log(3) + (k - 1) * np.log(means) - means - special.gammaln(k + 1)
    assert_allclose(law.logpmf(k), expected, 1e-8)
    assert law.sf(1e12) == 0


def test_a_tail_leads_back_to_its_count():
    law = hm.Model(1, 0.5, 1).distribution(Count(0, 10))
    k = np.arange(400)
    assert_array_equal(law.isf(law.sf(k)), k)
    assert_array_equal(law.ppf(law.cdf(k[:100])), k[:100])
    assert [law.isf(law.sf(n)) for n in range(57, 75)] == list(range(57, 75))


@pytest.mark.parametrize("nu", [1e-6, 1e-3, 0.1])
def test_a_long_thin_tail_keeps_its_digits(nu):
    model = hm.Model(nu, 1, 0)
    expected = stats.nbinom(nu, np.exp(-7))
    for k in 7300, np.geomspace(1, expected.isf(1e-15), 9).round():
        assert_allclose(model.distribution(Count(0, 7)).sf(k), expected.sf(k), 1e-8)


def test_the_error_beside_likelier_neighbours_is_absolute():
    model = hm.Model([3, 1e-11], np.zeros((2, 2)), 1)
    law = model.distribution(2 * Count(0, 1, 0) + Count(0, 1, 1))
    k = np.arange(40)
    expected = stats.poisson.pmf(k // 2, 3) * stats.poisson.pmf(k % 2, 1e-11)
    assert_allclose(law.pmf(k), expected, 1e-8, 1e-14)


@pytest.mark.parametrize("chance", [1e-2, 1e-6, 1e-12])
def test_the_error_in_a_valley_is_absolute(chance):
    """Parents come at time 0, and have a mean of 0.5 children or, rarely, of 200."""
    marks = stats.rv_discrete(values=([0.5, 200], [1 - chance, chance]))
    model = hm.Model([[2e13, 0], [0, 0]], [[0, 0], [1, 0]], 1, edges=[1e-13], marks=marks)
    k = np.arange(2500)
    of_one = (1 - chance) * stats.poisson.pmf(k, 0.5) + chance * stats.poisson.pmf(k, 200)
    expected = np.zeros(len(k))
    expected[0] = np.exp(2 * (of_one[0] - 1))
    for n in k[1:]:  # Panjer's recursion
        expected[n] = 2 / n * (k * of_one)[1 : n + 1] @ expected[n - 1 :: -1]
    tails = np.cumsum(expected[::-1])[::-1][1:]

    law = model.distribution(Count(0, 50, 1))
    assert_allclose(law.pmf(k[:500]), expected[:500], 1e-8, 1e-14)
    assert_allclose(law.sf(k[:500]), tails[:500], 1e-8, 1e-14)
    assert_allclose(law.pmf([0, 5, 200]), expected[[0, 5, 200]], 1e-8)
