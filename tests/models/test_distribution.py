"""The exact law of a count."""

import json
from math import lgamma

import mpmath
import numpy as np
import pytest
from cases import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import hawkes_moments as hm
from hawkes_moments import Count, Intensity

LINES = list(map(json.loads, (ROOT / "tests/data/count-reference.jsonl").read_text().splitlines()))
PAIR = hm.Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], [[2], [3]])
K = np.arange(128)


def law_of(line):
    marks = stats.rv_discrete(values=line["marks"]) if "marks" in line else None
    model = hm.Model(line["nu"], line["a"], line["b"], edges=line.get("edges"), marks=marks)
    terms = (x.get("weight", 1) * Count(x["begin"], x["end"], x["type"]) for x in line["factor"])
    return model.distribution(sum(terms), start=line["start"])


@pytest.mark.parametrize("line", LINES, ids=[f"{i} {x['regime']}" for i, x in enumerate(LINES)])
def test_reference_laws(line):
    law, expected = law_of(line), np.array(line["pmf"])
    known = expected > 1e-30
    assert_allclose(law.pmf(K)[known], expected[known], 1e-8)
    assert_allclose(law.cdf(K)[known], np.cumsum(expected)[known], 1e-8)
    beyond = np.cumsum(expected[::-1])[::-1][1:]
    known = known[1:] & (expected[-1] < 1e-12 * beyond)
    assert_allclose(law.sf(K[:-1])[known], beyond[known], 1e-8)


def test_every_path_agrees(python):
    code = """
import hawkes_moments as hm
model = hm.Model([1, 2], [[1, 0], [2, 1]], [[2], [3]])
print(*model.distribution(hm.Count(0, 3, 1)).pmf(range(60)))
"""
    found = [python(code, environment={"HAWKES_MOMENTS_SIMD": x}) for x in ("portable", "avx512")]
    assert_allclose(*(np.array(x.split(), float) for x in found), 1e-9)


@pytest.mark.parametrize("mean", [1e-12, 0.3, 40, 1e6])
def test_a_poisson_count_beside_scipy(mean):
    law, expected = hm.Model(mean / 2, 0, 1).distribution(Count(0, 2)), stats.poisson(mean)
    k = np.unique(np.round(np.maximum(mean + np.linspace(-9, 9, 37) * (1 + mean**0.5), 0)))
    assert_allclose([law.pmf(k), law.cdf(k)], [expected.pmf(k), expected.cdf(k)], 1e-8)
    # SciPy's own sf is off by 5e-6 at a mean of a million.
    assert_allclose(law.sf(k), [expected.pmf(n + np.arange(1, 20_000)).sum() for n in k], 1e-8)
    far = [0, 3, 50 + 3 * round(mean)]
    assert_allclose(law.logpmf(far), expected.logpmf(far), 1e-10, 1e-8)
    q = [0, 1e-14, 0.01, 0.5, 0.95, 1 - 1e-9, 1]
    assert_array_equal(law.ppf(q), expected.ppf(q))
    count = law.isf(1e-30)
    assert expected.sf(count) <= 1e-30 < expected.sf(count - 1)
    odd = [-np.inf, -1, 0.5, np.nan]
    for name in "pmf", "cdf", "sf", "logpmf":
        assert_allclose(getattr(law, name)(odd), getattr(expected, name)(odd), 1e-8, 1e-300)
    assert (law.pmf(np.inf), law.cdf(np.inf), law.sf(np.inf)) == (0, 1, 0)


def test_a_difference_is_skellam_s_and_a_multiple_has_gaps():
    model, k = hm.Model([3, 5], np.zeros((2, 2)), 1), np.arange(-40, 40)
    law, expected = model.distribution(3 * Count(0, 2, 0) - 3 * Count(0, 1, 1)), stats.skellam(6, 5)
    assert_allclose(law.pmf(3 * k), expected.pmf(k), 1e-8)
    assert_allclose(law.cdf(3 * k + 1), np.cumsum(expected.pmf(range(-99, 40)))[-80:], 1e-8)
    assert not law.pmf(3 * k + 1).any()
    assert_array_equal(law.interval(0.99), 3 * np.array(expected.interval(0.99)))
    assert_allclose(model.distribution(-Count(0, 2)).sf(k), stats.poisson(6).cdf(-k - 1), 1e-8)
    found = model.distribution(2 * Count(0, 1, 0) + 3 * Count(0, 1, 1)).pmf([0, 1, 2, 3])
    assert_allclose(found, np.array([1, 0, 3, 5]) * np.exp(-8), 1e-9)


@pytest.mark.parametrize("ratio", [0.5, 0.999])
def test_whole_clusters_are_borel_tanner_s(ratio):
    """Immigrants come until time 1, and the count outlasts all their descendants."""
    law = hm.Model([3, 0], ratio, 1, edges=[1]).distribution(Count(0, 1e9))
    k = np.array([0, 1, 5, 100, 3000, 50_000])
    means = 3 + ratio * k
    expected = np.log(3) + (k - 1) * np.log(means) - means - [lgamma(n + 1) for n in k]
    assert_allclose(law.logpmf(k), expected, 1e-11, 1e-8)


def assert_moments(model, count, start, k):
    law = model.distribution(count, start=start)
    chances = law.pmf(k)
    for n in range(5):
        expected = model.moment(*[count] * n, start=start) if n else 1
        assert chances @ k.astype(float) ** n == pytest.approx(expected, rel=1e-8)
    assert law.var() == pytest.approx(chances @ (k - law.mean()) ** 2, rel=1e-7)


@pytest.mark.parametrize(
    ("model", "count", "start", "k"),
    [
        (PAIR, Count(0, 9, 0) - 2 * Count(-3, 4, 1), "stationary", np.arange(-300, 300)),
        (hm.Model(1, 0.999, 1), Count(0, 3), "stationary", np.arange(90_000)),
        (hm.Model(1, 0.5, 1), Count(0, 5e5), "empty", np.arange(980_000, 1_020_000)),
        (hm.Model(1, 0.999, 1), Count(0, 100), "empty", np.arange(150_000)),
        (
            hm.Model(0.1, [8e4, 1e-4], [1e5, 1e-3]),
            Count(0, 1e3),
            1e-3 * np.ones(2),
            np.arange(9000),
        ),
        (hm.Model(1, 0.5, 1, marks=stats.gamma(4, scale=0.25)), Count(0, 2), 1.0, np.arange(400)),
        (hm.Model(1, 0.2, 1, marks=stats.geom(0.5)), Count(0, 1), "empty", np.arange(400)),
    ],
)
def test_the_law_s_moments_are_the_model_s(model, count, start, k):
    assert_moments(model, count, start, k)


@pytest.mark.parametrize("marks", [stats.pareto(1.5), stats.lognorm(1.5), stats.expon()])
def test_heavy_marks_beside_a_quadrature(marks):
    """Parents come within 1e-12 of time 0. Their children's number is compound Poisson."""
    model = hm.Model([[2e12, 0], [0, 0]], [[0, 0], [0.7, 0]], 1, edges=[1e-12], marks=marks)

    def of_one(n):
        def integrand(u):
            return np.exp(stats.poisson.logpmf(n, 0.7 * np.exp(u)) + marks.logpdf(np.exp(u)) + u)

        return integrate.quad(integrand, np.log(marks.ppf(1e-16)), 7, epsabs=0, epsrel=1e-12)[0]

    single = np.array(list(map(of_one, range(25))))
    expected = [np.exp(2 * (single[0] - 1))]
    for n in range(1, 25):  # Panjer's recursion
        expected.append(2 / n * np.arange(1, n + 1) * single[1 : n + 1] @ expected[::-1])
    law = model.distribution(Count(0, 50, 1))
    assert_allclose(law.pmf(range(25)), expected, 1e-8)
    assert_allclose(law.sf(range(25)), 1 - np.cumsum(expected), 1e-8, 1e-12)
    assert law.ppf(0.8) == np.searchsorted(np.cumsum(expected), 0.8)
    assert np.isinf(law.var()) == (marks.dist.name == "pareto")


@pytest.mark.parametrize("index", [1.5, 2.5])
def test_heavy_marks_whose_children_are_still_coming(index):
    """Parents come at the rate 1, and each has a Poisson number of children by time 3."""
    model = hm.Model([1, 0], [[0, 0], [0.7, 0]], 1, marks=stats.pareto(index))

    def with_children(age, n):
        scale = -0.7 * np.expm1(-age)
        return float(index * scale**index * mpmath.gammainc(n - index, scale) / mpmath.factorial(n))

    parents = np.array(
        [integrate.quad(with_children, 0, 3, (n,), epsabs=0, epsrel=1e-13)[0] for n in range(61)]
    )
    expected = [np.exp(parents[0] - 3)]
    for n in range(1, 61):  # Panjer's recursion
        expected.append(np.arange(1, n + 1) * parents[1 : n + 1] @ expected[::-1] / n)
    law = model.distribution(Count(0, 3, 1))
    assert_allclose(law.pmf(range(61)), expected, 1e-8, 1e-13)
    assert_allclose(law.sf(range(61)), 1 - np.cumsum(expected), 1e-8, 1e-12)


def test_arguments_and_starts_broadcast():
    starts = np.arange(12.0).reshape(3, 1, 1, 2, 2) ** 2
    law = PAIR.distribution(Count(0, [[1], [np.nan], [4]], [0, 1]), start=starts)
    chances, highs = law.pmf(np.arange(5).reshape(5, 1, 1, 1)), law.ppf(0.9)
    assert (chances.shape, law.std().shape) == ((5, 3, 3, 2), (3, 3, 2))
    assert np.isnan(highs).all(axis=(0, 2)).tolist() == [False, True, False]
    for i, j, kind in (0, 0, 0), (2, 2, 1), (1, 0, 1):
        single = PAIR.distribution(Count(0, [1, 0, 4][j], kind), start=starts[i, 0, 0])
        assert_allclose(chances[:, i, j, kind], single.pmf(range(5)), 1e-8)
        assert highs[i, j, kind] == single.ppf(0.9)


def test_quantiles_lead_back_and_draws_follow_the_law():
    law, k = PAIR.distribution(Count(0, 5), start="stationary"), np.arange(40)
    assert_array_equal(law.ppf(law.cdf(k[:30])), k[:30])
    assert_array_equal(law.isf(law.sf(k)), k)
    paths = [PAIR.simulate(5, start="stationary", rng=i).types for i in range(600)]
    drawn = law.rvs(5000, random_state=0)
    assert stats.ks_2samp([np.sum(x == 0) for x in paths], drawn).pvalue > 0.01


def test_nothing_to_count():
    for count in Count(0, 0), 0 * Count(0, 1), Count(0, 1) - Count(0, 1), Count(0, 1, 1):
        law = hm.Model([1, 0], np.eye(2) / 2, 1).distribution(count)
        assert law.pmf([-1, 0, 1, 5]).tolist() == [0, 1, 0, 0]
        assert (law.sf(0), law.ppf(0.99), law.rvs(random_state=0)) == (0, 0, 0)


def test_ctrl_c_stops_a_long_law(interrupted):
    setup = "model = hm.Model(np.ones(150), np.full((150, 150), 5e-3), 1)"
    call = "model.distribution(hm.Count(0, 99)).pmf(range(999))"
    assert "KeyboardInterrupt" in interrupted(call, after=1, setup=setup)


ONE = Count(0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hm.Model(1, -1, 1, inhibition=True).distribution(ONE), "inhibition.*Use simulate"),
        (lambda: hm.Model(1, 0.5, 1, marks=[1, 2]).distribution(ONE), "moments.*scipy.stats"),
        (lambda: PAIR.distribution(ONE / 2), "count's weights must be whole.*use cumulant"),
        (lambda: PAIR.distribution(Intensity(1)), "plain Counts"),
        (lambda: PAIR.distribution(Count(0, 1, decay=1)), "plain Counts"),
        (lambda: PAIR.distribution(Count(0, 1, marked=True)), "plain Counts"),
        (lambda: PAIR.distribution(5), "count must be a Count"),
        (lambda: PAIR.distribution(Count(0, 1e15)).ppf(0.5), "too wide.*33,554,432"),
        (lambda: hm.Model(1, 2, 1).distribution(Count(0, 40)).ppf(0.5), "too wide"),
        (lambda: PAIR.distribution(ONE).ppf(1.5), "q must be a chance"),
        (lambda: PAIR.distribution(Count(0, [1, 2])).pmf([1, 2, 3]), "k of shape"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@pytest.mark.parametrize("seed", range(4))
def test_starts_of_very_different_sizes_share_one_call(seed):
    """Without feedback, the count is Poisson's."""
    rng, model = np.random.default_rng(seed), hm.Model([0, 0], [[0, 0], [1, 0]], 1)
    means = np.append(0, 10 ** rng.uniform(-9, 4, 60))
    law = model.distribution(Count(0, 99, 1), start=means[:, None, None] * model.a)
    k = rng.poisson(means) + rng.integers(4, size=61)
    assert_allclose(law.logpmf(k), stats.poisson.logpmf(k, means), 1e-10, 1e-8)
    assert_allclose(law.sf(k), stats.poisson.sf(k, means), 1e-8)
    assert_array_equal(law.ppf(0.999)[1:], stats.poisson.ppf(0.999, means[1:]))
