"""`power_law`, against the power law itself and against its integral equations."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import trapezoid
from scipy.linalg import solve_triangular, toeplitz

import hawkes_moments as hm


@pytest.mark.parametrize("p", [1e-6, 0.3, 1, 1 + 1e-9, 1.05, 2, 10, 300])
@pytest.mark.parametrize(("horizon", "rtol"), [(1e5, 1e-8), (1e-4, 1e-8), (10, 1e-12), (1e9, 0.01)])
def test_the_error_is_within_rtol(p, horizon, rtol):
    a, b = hm.power_law(3, 0.01, p, horizon=horizon, rtol=rtol)
    ages = np.append(0, np.geomspace(1e-12, horizon, 2000))
    kernel = 3 * np.exp(-p * np.log1p(ages / 0.01))
    shown = kernel > 1e-290
    np.testing.assert_allclose(np.exp(-np.outer(ages[shown], b)) @ a, kernel[shown], rtol)
    assert a.min() >= 0 < b.min()
    if rtol == 1e-8:
        assert len(a) < 100
    if p > 1:
        assert hm.Model(1, a, b).branching_ratio == pytest.approx(0.03 / (p - 1), 1e-13)


def test_a_matrix_with_its_own_scales_and_exponents():
    jump, c, p = np.array([[1, 0], [0.5, 2]]), np.array([[0.1], [0.02]]), np.array([1.3, 2.5])
    a, b = hm.power_law(jump, c, p, horizon=1000)
    for age in 0, 0.3, 1000:
        np.testing.assert_allclose(
            np.sum(a * np.exp(-b * age), -1), jump * (1 + age / c) ** -p, 1e-8
        )
    np.testing.assert_allclose(hm.Model([1, 1], a, b).branching_matrix, jump * c / (p - 1), 1e-13)
    assert len(np.unique(b[0])) < 1.5 * b.shape[-1]


def by_volterra(kernel, t, mark_moments, points):
    """The mean and the variance at a unit baseline, from those of one event's cluster."""
    ages, step = np.linspace(0, t, points + 1, retstep=True)
    convolve = np.tril(toeplitz(kernel(ages))) * step
    convolve[:, 0] /= 2
    convolve[np.diag_indices(points + 1)] /= 2
    convolve[0] = 0
    one, two = mark_moments
    system = np.eye(points + 1) - one * convolve
    mean = solve_triangular(system, np.ones(points + 1), lower=True)
    children = convolve @ mean
    square = solve_triangular(system, 1 + 2 * one * children + two * children**2, lower=True)
    return trapezoid([mean, square], ages)


@pytest.mark.parametrize(("p", "marks"), [(0.7, None), (1.2, stats.expon())])
def test_the_mean_and_the_variance_solve_their_integral_equations(p, marks):
    coarse, fine = (
        by_volterra(lambda age: 0.8 * (1 + age / 0.5) ** -p, 5, (1, 2 if marks else 1), points)
        for points in (500, 1000)
    )
    model, count = hm.Model(1, *hm.power_law(0.8, 0.5, p, horizon=5), marks=marks), hm.Count(0, 5)
    found = model.cumulant(count), model.cumulant(count, count)
    np.testing.assert_allclose(found, (4 * fine - coarse) / 3, 1e-7)
    chances = model.distribution(count).pmf(np.arange(3000))
    assert chances @ np.arange(3000) == pytest.approx(found[0], 1e-7)


def test_a_long_run_s_sixth_cumulant_is_borel_s():
    model = hm.Model(1, *hm.power_law(2, 0.1, 1.4, horizon=1e6))
    assert model.integrated_cumulant(6).item() == pytest.approx(hm.borel_moment(6, 0.5), 1e-11)


@pytest.mark.parametrize(
    "change",
    [
        {"jump": [1, 2]},
        {"jump": np.nan},
        {"c": 0},
        {"c": [1, 2]},
        {"p": -1},
        {"p": "1"},
        {"horizon": np.inf},
        {"horizon": 0},
        {"rtol": 1e-20},
    ],
)
def test_bad_input(change):
    with pytest.raises((TypeError, ValueError), match=f"^{next(iter(change))} "):
        hm.power_law(**{"jump": 1, "c": 1, "p": 2, "horizon": 10} | change)
