"""Seeded sweeps against the forward equation in mpmath."""

from itertools import product

import forward_equation
import mpmath
import numpy as np
import pytest
from cases import FUNCTIONS, random_case, reference_cases, solved

import hawkes_moments as hm


def test_the_reference_agrees_with_the_stored_values():
    for case in list(reference_cases())[::40]:
        value = forward_equation.value(case.function, case.points, *case.rates, **case.options)
        assert float(value) == pytest.approx(case.value, rel=3e-16, abs=0)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_random_points(function, check_on_paths):
    rng = np.random.default_rng(FUNCTIONS.index(function))
    orders = [*range(1, 7)] * 12
    check_on_paths([random_case(rng, function, n, gradient=i < 18) for i, n in enumerate(orders)])


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
@pytest.mark.parametrize("order", range(1, 7))
def test_one_time_on_both_sides_of_every_seam(order, kind, on_paths):
    # b - a is +-1 exactly, so t is |x|. Small and large a weigh different terms.
    rates = [(1.0, 2**-10, 1 + 2**-10), (1.0, 2.0**20, 2.0**20 + 1), (1.0, 3.0, 2.0)]
    seams = np.arange(1, 6 * order + 3) / 8
    times = np.concatenate([seams, np.nextafter(seams, 0)])
    cases = [solved(f"joint_{kind}", [t] * order, r) for r in rates for t in times]
    columns = np.array([[case.points[0], *case.rates] for case in cases]).T
    for (values,) in on_paths([(kind, (order, *columns), {})]).values():
        for case, value in zip(cases, values, strict=True):
            case.check(value)


@pytest.mark.parametrize("start", ["empty", "stationary", 0.0, 7.0])
@pytest.mark.parametrize("kind", ["cumulant", "moment"])
def test_one_time_gradients(kind, start):
    for order, t, a in [
        (1, 1e-9, 0.5),
        (2, 1e9, 0.0),
        (3, 4.0, 0.5),
        (5, 1e7, 1 - 1e-7),
        (6, 8.6, 0.5),
    ]:
        case = solved(f"joint_{kind}", [t] * order, (2.0, a, 1.0), gradient=True, start=start)
        case.check(*getattr(hm, kind)(order, t, *case.rates, start=start, grad=True))


def test_extreme_magnitudes(check_on_paths):
    check_on_paths(
        [
            solved("joint_cumulant", [1e-150, 2e-150, 3e-150], (1e150, 0.5e150, 1e150), True),
            solved("joint_moment", [1e150, 2e150, 3e150], (1e-150, 1e-150, 1e-150), True),
            solved("joint_cumulant", [1.0] * 6, (1e-300, 150.0, 1.0), True),
            solved("joint_cumulant", [1e-200, 900.0], (1e-100, 2.0, 1.0), True),
            solved("joint_cumulant", [1e20] * 4, (1.0, 1.0, 1.0), True),
            solved("joint_cumulant", [2e12] * 6, (1.0, 1.0, 1.0), True),
            solved("joint_moment", [3.0, 1e4], (1.0, 2.0, 1.0)),
            solved("joint_moment", [1.0, 2.0, 3.0], (2.0, 0.0, 0.0)),
            solved("joint_cumulant", [1.0, 2.0, 3.0], (2.0, 1.5, 0.0)),
            solved("joint_cumulant", [1e300], (5e-324, 0.5, 1.0)),
            solved("joint_moment", [1.0, 2.0], (0.0, 0.5, 1.0), start=3.0),
            solved("intensity_cumulant", [1.0, 2000.0], (1e300, 0.5, 1.0), True),
            solved("intensity_cumulant", [1.0] * 4, (1e200, 1e-100, 1.0)),
            solved("intensity_moment", [2000.0], (0.0, 0.5, 1.0), start=1e300),
            solved("bin_cumulant", [0, 1, 2], (1.0, 0.5, 1.0), True, width=1000.0),
        ]
    )


def test_a_long_lag_keeps_its_digits(check_on_paths):
    options = {"width": 1.0, "start": "stationary"}
    cases = [
        solved("bin_cumulant", [0, 460], (1.0, 0.5, 1.0), True, **options),
        solved("bin_cumulant", [5, 5, 1_000_005], (1.0, 1 - 3e-4, 1.0), True, **options),
    ]
    assert all(0 < case.value < 1e-99 for case in cases)
    check_on_paths(cases)
    assert hm.bin_cumulant([0, 10**6], 1.0, 1.0, 0.5, 1.0) == 0


@pytest.mark.parametrize("function", FUNCTIONS)
def test_arguments_that_are_zero(function):
    width = {"width": 1.5} if "bin" in function else {}
    for points, nu, a, start in product(
        [[0], [0, 0], [0, 2], [2, 2]], [0, 1], [0, 0.5], ["empty", 2.0]
    ):
        case = solved(function, points, (nu, a, 1), start=start, **width)
        value = getattr(hm, function)(*case.arguments(), start=start)
        assert value == pytest.approx(case.value, rel=1e-13, abs=0)
        assert getattr(hm, function)(*case.arguments(), start=start, grad=True)[0] == value


def test_gradients_where_the_value_is_zero():
    rates = 1.0, 0.0, 1.0
    expected = forward_equation.gradient(
        "bin_cumulant", [0, 2], *rates, width=1.0, start="stationary"
    )
    assert hm.bin_cumulant([0, 2], 1.0, *rates, grad=True)[1] == pytest.approx(expected, rel=1e-13)
    assert hm.cumulant(2, 2.0, 0.0, 0.5, 1.0, grad=True)[1] == pytest.approx(
        [5.03638323514327, 0, 0]
    )
    assert not hm.bin_moment([0, 2], 0.0, 1.0, 0.5, 1.0, grad=True)[1].any()


@pytest.mark.parametrize("start", ["empty", "stationary", 3.0])
@pytest.mark.parametrize("function", FUNCTIONS)
def test_gradients_at_the_bounds(function, start):
    """Where a or nu is 0, the value may be exactly 0 and so may any derivative."""
    options = {"start": start} | ({"width": 1.5} if "bin" in function else {})
    for points in [1, 1], [1, 2], [1, 1, 3], [1, 2, 4], [1, 1, 1, 1, 3]:
        for nu, a in (2.0, 0.0), (0.0, 0.5):
            case = solved(function, points, (nu, a, 1), **options)
            value, gradient = getattr(hm, function)(*case.arguments(), start=start, grad=True)
            assert value == pytest.approx(case.value, rel=1e-13, abs=0)
            # The reference steps in proportion to nu, and so needs one that is not 0.
            expected = forward_equation.gradient(function, points, nu or 1e-40, a, 1, **options)
            assert gradient == pytest.approx(expected, rel=1e-12, abs=1e-30)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_low_orders_on_both_sides_of_their_own_seams(function, check_on_paths):
    """Remainders and seeds switch branch elsewhere than the tables do."""
    rng, cases = np.random.default_rng(0), []
    options = {"start": "stationary" if "bin" in function else "empty"}
    orders_by_seam = {
        0.25: 2,
        0.75: 2,
        1.125: 2,
        2: 3,
        2.375: 3,
        2.875: 3,
        4.5: 4,
        4.875: 4,
        8.5: 4,
    }
    orders_by_seam |= {1: 2, 1.375: 2}  # the remainders'
    for seam, order_of_gradient in orders_by_seam.items():
        for order, x in product((2, 3, 4), (seam, np.nextafter(seam, 0))):
            a = rng.choice([2.0**-10, 1, 2.0**20])
            width = {"width": x} if "bin" in function else {}
            points = rng.integers(3, size=order) if width else x * rng.integers(1, 3, order)
            gradient = x == seam and order == order_of_gradient
            cases.append(solved(function, points, (1, a, a + 1), gradient, **options | width))
    check_on_paths(cases)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_low_orders_where_x_is_negligible(function, check_on_paths):
    """Unrolled kernels have a least ``b - a``. It must not show in long or in tiny intervals."""
    cases = []
    for order, (length, a, b), marks in product(
        (1, 2, 3),
        [(2.0**28, 1, 1), (2.0**28, 1e-40, 3e-40), (1e-290, 1, 1), (1e-150, 0, 1e-160)],
        ({}, {"marks": [1.0, 2.0, 6.0]}),
    ):
        width = {"width": length} if "bin" in function else {}
        points = range(order) if width else length * np.arange(1, order + 1)
        cases.append(solved(function, points, (1e9, a, b), **width | marks))
    check_on_paths(cases)


def test_exact_zeros_and_overflow():
    assert hm.joint_moment([0.0, 1e300], 1.0, 3.0, 1.0) == 0
    assert hm.cumulant(6, 1e300, 0.0, 3.0, 1.0) == 0
    assert hm.bin_cumulant([0, 1], 1.0, 1.0, 0.0, 1.0) == 0
    value, gradient = hm.moment(6, 1e3, 1.0, 3.0, 1.0, grad=True)
    assert [value, *gradient] == [np.inf, np.inf, np.inf, -np.inf]


@pytest.mark.parametrize("mu", [0.05, 0.5])
def test_borel_moments_are_those_of_the_distribution(mu):
    sizes = [mpmath.mpf(k) for k in range(1, 600)]
    chances = [mpmath.exp(-mu * k) * (mu * k) ** (k - 1) / mpmath.factorial(k) for k in sizes]
    expected = [float(mpmath.fdot(chances, [k**n for k in sizes])) for n in range(1, 7)]
    np.testing.assert_allclose(hm.borel_moment(range(1, 7), mu), expected, rtol=1e-13)
