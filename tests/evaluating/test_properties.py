from itertools import product

import numpy as np
import pytest
from cases import FUNCTIONS
from hypothesis import given, settings
from hypothesis import strategies as st

import hawkes_moments as hm

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
times = st.lists(st.just(0.0) | st.floats(1e-6, 10), min_size=1, max_size=6)
rates = st.tuples(st.floats(0.01, 10), st.just(0.0) | st.floats(1e-6, 2), st.floats(0.5, 2))
of_times = st.sampled_from([getattr(hm, name) for name in FUNCTIONS[:4]])


def random_arguments(function, order, size, draw):
    points = draw((size, order))
    if function.startswith("bin"):
        return np.floor(points), draw(size), draw(size), draw(size), draw(size)
    return points, draw(size), draw(size), draw(size)


@seeded
@given(of_times, times, rates, st.randoms())
def test_symmetry_in_the_times(evaluator, times, rates, random):
    assert evaluator(random.sample(times, len(times)), *rates) == evaluator(times, *rates)


@seeded
@given(of_times, times, rates, st.integers(-150, 150))
def test_a_change_of_time_unit(evaluator, times, rates, exponent):
    unit = 2.0**exponent
    scaled = evaluator(np.array(times) * unit, *np.array(rates) / unit)
    dimension = len(times) if "intensity" in evaluator.__name__ else 0
    assert scaled * unit**dimension == pytest.approx(evaluator(times, *rates), rel=1e-13, abs=0)


@seeded
@given(times, rates, st.floats(1e-3, 1e3))
def test_cumulants_are_linear_in_nu(times, rates, factor):
    nu, a, b = rates
    expected = factor * hm.joint_cumulant(times, nu, a, b)
    assert hm.joint_cumulant(times, factor * nu, a, b) == pytest.approx(expected, rel=1e-14, abs=0)


@seeded
@given(
    st.sampled_from(FUNCTIONS),
    st.integers(1, 6),
    st.integers(1, 400),
    st.booleans(),
    st.integers(0),
)
def test_a_point_does_not_depend_on_its_neighbours(function, order, size, shared_rates, seed):
    rng, evaluator = np.random.default_rng(seed), getattr(hm, function)
    *others, a, b = random_arguments(function, order, size, lambda n: rng.exponential(2, n))
    others[-1][rng.integers(size)] = np.nan
    if shared_rates:
        a, b = np.broadcast_to(a[0], size), np.broadcast_to(b[0], size)
    values, gradients = evaluator(*others, a, b, start="empty", grad=True)
    np.testing.assert_array_equal(evaluator(*others, a, b, start="empty"), values)
    for i in rng.integers(size, size=5):
        value, gradient = evaluator(*(x[i] for x in (*others, a, b)), start="empty", grad=True)
        np.testing.assert_array_equal([value, *gradient], [values[i], *gradients[i]])


@pytest.mark.parametrize("function", ["cumulant", "moment", *FUNCTIONS])
def test_scalar_code_and_every_vector_kernel_give_the_same_bits(function, on_paths):
    """The points lie on both sides of a = b, and some are too large for an unrolled kernel."""
    rng, calls = np.random.default_rng(0), []
    for order, start in product(range(1, 7), ("empty", "stationary", 2.0)):
        points, *rest, nu, a, b = random_arguments(function, order, 150, rng.standard_exponential)
        nu[::7] *= 1e12
        points, b = points * rng.choice([1, 9, 999], (150, 1)), b + a * (start == "stationary")
        columns = [points, *rest] if "_" in function else [np.full(150, order), points[:, 0]]
        for grad, i in product((False, True), (slice(None), *range(9))):
            arguments = [x[i] for x in (*columns, nu, a, b)]
            calls.append((function, arguments, {"start": start, "grad": grad}))
    for results in on_paths(calls).values():
        for i in range(0, len(calls), 20):
            values, (same, gradients) = results[i], results[i + 10]
            np.testing.assert_array_equal(same, values)
            np.testing.assert_array_equal(results[i + 1 : i + 10], values[:9])
            np.testing.assert_array_equal([g for _, g in results[i + 11 : i + 20]], gradients[:9])


@pytest.mark.parametrize("function", ["cumulant", "moment"])
@pytest.mark.parametrize("marks", [None, [1.0, 2.0, 6.0, 24.0]])
def test_any_share_of_short_times_gives_the_bits_of_single_points(function, marks, on_paths):
    """Order 3 packs the points that need polynomials, and order 4 groups them."""
    rng = np.random.default_rng(0)
    calls = []
    for order, share in product((2, 3, 4), (0, 0.02, 0.5, 0.98, 1)):
        t = rng.uniform(0, 1, 1000) + 20 * (rng.random(1000) >= share)
        a = rng.uniform(0, 0.5, 1000)
        calls += [(function, [order, t, 1.0, a, 1.0], {"marks": marks})]
        calls += [
            (function, [order, t[i], 1.0, a[i], 1.0], {"marks": marks}) for i in range(0, 1000, 7)
        ]
    for results in on_paths(calls).values():
        batches = [values[::7] for values in results if np.ndim(values)]
        singles = [value for value in results if not np.ndim(value)]
        np.testing.assert_array_equal(np.concatenate(batches), singles)


@pytest.mark.parametrize("function", ["bin_cumulant", "bin_moment"])
def test_a_shared_bin_gives_the_bits_of_one_for_each_point(function, on_paths):
    """The work on a shared bin is kept, also past points that go to the tables."""
    rng, calls = np.random.default_rng(0), []
    for order, width, grad in product(range(1, 7), (0.3, 40.0), (False, True)):
        bins = rng.integers(9, size=(1700, order)) * 1.0
        nu = rng.exponential(size=1700) * rng.choice([1, 1e12], 1700, p=[0.99, 0.01])
        for widths, a in (width, 0.5), (np.full(1700, width), np.full(1700, 0.5)):
            calls.append((function, [bins, widths, nu, a, 1.5], {"grad": grad}))
    for results in on_paths(calls).values():
        np.testing.assert_equal(results[::2], results[1::2])


@pytest.mark.parametrize("function", FUNCTIONS)
def test_doubles_of_every_magnitude(function, on_paths):
    rng = np.random.default_rng(0)

    def draw(shape):
        special = rng.choice([0.0, -0.0, 5e-324, 2.3e-308, 1.0, 1.0, 1.7976931348623157e308], shape)
        anywhere = rng.integers(0, 0x7FF << 52, shape).view(float)
        return np.choose(
            rng.integers(3, size=shape), [special, anywhere, 10 ** rng.normal(0, 3, shape)]
        )

    calls = []
    for order in range(1, 7):
        *others, a, b = random_arguments(function, order, 300, draw)
        stable = np.minimum(a, b), np.maximum(np.maximum(a, b), 5e-324)
        stable = np.where(stable[0] < stable[1], stable[0], 0), stable[1]
        for start, rates in [("empty", (a, b)), (draw(300), (a, b)), ("stationary", stable)]:
            calls.append((function, (*others, *rates), {"start": start, "grad": True}))
            if function.startswith("joint"):
                calls.append(
                    (function[6:], (order, others[0][:, 0], others[1], *rates), calls[-1][2])
                )
    found = on_paths(calls)
    for results in found.values():
        for (values, gradients), (portable, _) in zip(results, found["portable"], strict=True):
            assert np.all(values >= 0)
            assert not np.isnan(gradients).any()
            np.testing.assert_allclose(values, portable, rtol=1e-12, atol=1e-300)


def test_discarded_lanes_raise_no_flag():
    t = np.array([0.0, 1e-320, 1e-9, 1.0, 740.0, 1e12, 1e300] * 9)
    with np.errstate(all="raise"):
        for a in (0.0, 0.5, 1.0, 2.0):
            assert np.all(hm.moment(6, t, 1.0, a, 1.0, grad=True)[0] >= 0)
    assert np.float64(1e-300) * np.float64(1e-15) > 0  # denormals are no longer flushed
