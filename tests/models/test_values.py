"""The statistics of general models, against references that share nothing with them."""

import moment_equations
import numpy as np
import pytest
from cases import ROOT
from model_cases import errors, evaluate, factors_of, model_of, random_line, reference_lines
from numpy.testing import assert_allclose

import hawkes_moments as hm
from hawkes_moments import Count, Intensity

EVERY_LINE = f"""
import sys; sys.path.append({str(ROOT / "tests")!r})
from model_cases import *
from small_stack import same_on_a_small_stack
read = reference_lines()
def work():
    return [(*errors(x, evaluate(x)), *errors(x, *evaluate(x, grad=True))) for x in read]
assert same_on_a_small_stack(work)
print(*np.ravel(work()))
"""


@pytest.mark.parametrize("path", ["portable", "avx2"])
def test_every_stored_line_on_a_small_stack(path, python):
    printed = python(EVERY_LINE, environment={"HAWKES_MOMENTS_SIMD": path})
    found = np.array(printed.split(), float).reshape(-1, 4)
    assert len(found) == 200
    assert found[:, :3].max() < 1e-12
    assert 0 < found[:, 3].max() < 1e-10


def test_our_reference_agrees_with_the_stored_one():
    short = [x for x in reference_lines() if x["regime"] == "plain" and len(x["factors"]) == 2]
    assert len(short) > 3
    for line in short:
        assert errors(line, float(moment_equations.value_and_scale(line)[0]))[0] < 1e-14


@pytest.mark.parametrize(("order", "count"), [(1, 40), (2, 40), (3, 14), (4, 6), (5, 2)])
def test_seeded_sweeps(order, count):
    rng = np.random.default_rng(order)
    for _ in range(count):
        line = random_line(rng, order)
        expected, scale = map(float, moment_equations.value_and_scale(line))
        value, gradient = evaluate(line, grad=True)
        assert (
            max(abs(evaluate(line) - expected), abs(value - expected)) <= 1e-12 * scale + 1e-45
        ), line
        if order <= 3:
            # Every entry of b moves by itself, although the model has them tied.
            line["b"] = np.broadcast_to(line["b"], np.shape(line["a"])).tolist()
            gradient = evaluate(line, grad=True)[1]._asdict()
            split = order == 1 or np.size(line["a"]) < 5
            steps = {k: rng.random(x.shape) * (k != "b" or split) for k, x in gradient.items()}
            shares = np.concatenate([(gradient[k] * x).ravel() for k, x in steps.items()])
            noise = 1e-18  # of the reference's difference, where all is exactly 0
            error = shares.sum() - float(moment_equations.slope(line, steps))
            assert abs(error) <= 1e-10 * (abs(shares).sum() + scale) + noise, line


def test_a_derivative_that_stirs_a_slow_or_growing_type():
    """Type 1 does not excite type 0, so the value never sees it."""
    for own, start, end in (0.999, "stationary", 1.0), (3.0, "empty", 12.0):
        line = {"nu": [1, 1], "a": [[0.2, 0], [0, own]], "b": 1, "start": start}
        line |= {"kind": "cumulant", "factors": [[{"begin": 0, "end": end}]] * 2}
        expected = moment_equations.slope(line, {"a": [[0, 1], [0, 0]]})
        assert evaluate(line, grad=True)[1].a[0, 1] == pytest.approx(float(expected), rel=1e-10)


@pytest.mark.parametrize(
    ("a", "end"),
    [
        (np.roll(np.eye(6), 1, 0) * 0.98, 150.0),
        (np.eye(7, k=-1), 40.0),
        (np.array([[0.9, -9], [9, 0.9]]), 60.0),
    ],
    ids=["long cycle", "long chain", "swings"],
)
def test_solutions_that_doubling_pieces_would_miss(a, end):
    line = {"nu": [0] * len(a), "a": a.tolist(), "b": 1, "inhibition": True, "kind": "moment"}
    line |= {"start": np.diag(np.eye(len(a))[0]).tolist(), "factors": [[{"t": end, "type": 1}]]}
    line["factors"][0][0]["type"] = len(a) - 1
    expected = float(moment_equations.value_and_scale(line)[0])
    assert evaluate(line) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
@pytest.mark.parametrize("start", ["empty", "stationary", 0.7])
def test_one_exponential_agrees_with_the_closed_kernels(kind, start):
    """The second model is the same, but out of the kernels' reach."""
    rng, nu = np.random.default_rng(0), 1.3
    closed = start if isinstance(start, str) else nu + start
    for order, a in zip(range(1, 7), [0.5, 0, 0.9, 0.999, 0.2, 0.6], strict=True):
        times, bins = 10 ** rng.uniform(-6, 1.5, (order, 5)), rng.integers(0, 9, (order, 5))
        for family, arguments, factors in [
            ("", (order, times[0]), [Count(0, times[0])] * order),
            ("joint_", (times.T,), [Count(0, t) for t in times]),
            ("intensity_", (times.T,), list(map(Intensity, times))),
            ("bin_", (bins.T, 0.25), [Count(i / 4, i / 4 + 0.25) for i in bins]),
        ]:
            value, slopes = getattr(hm, family + kind)(
                *arguments, nu, a, 1, start=closed, grad=True
            )
            for model in hm.Model(nu, a, 1), hm.Model(nu, a, 1, marks=[1] * 6):
                statistic = getattr(model, kind)
                assert_allclose(
                    statistic(-2 * factors[0], *factors[1:], start=start), -2 * value, 1e-12
                )
                found = np.transpose(statistic(*factors, start=start, grad=True)[1])
                same = np.s_[:, closed is not start :]  # they hold different things fixed
                assert np.all((abs(found - slopes) <= 1e-10 * (abs(slopes) + value[:, None]))[same])


def test_stationary_factors_may_move_in_time():
    for model in hm.Model(1, 0.5, 1), hm.Model(1, [0.25, 0.25], 1):
        counts = model.cumulant(Count(-3, -1), Count(-3, 2), start="stationary")
        assert counts == pytest.approx(hm.joint_cumulant([2, 5], 1, 0.5, 1, start="stationary"))
        rates = model.moment(Intensity(-3), Intensity(1), start="stationary")
        assert rates == pytest.approx(4 + 0.5 * np.exp(-2), rel=1e-13)


def test_long_lags_and_horizons():
    model = hm.Model(1, [0.25, 0.25], 1)
    for lag in 40, 460, 1200:
        found = model.cumulant(Count(0, 1), Count(lag, lag + 1), start="stationary")
        assert found == pytest.approx(hm.bin_cumulant([0, lag], 1, 1, 0.5, 1), rel=1e-11, abs=0)
    for t in 1e-100, 1e12, 1e100:
        assert model.cumulant(*[Count(0, t)] * 4) == pytest.approx(
            hm.cumulant(4, t, 1, 0.5, 1), 1e-13
        )
    assert hm.Model(1, [2, 1], 1).cumulant(Count(0, 1e6)) == np.inf


def test_privault_s_four_neurons():
    """From N. Privault's notebook `multidimensional_cumulants`."""
    a = np.transpose([[10, 0, 10, 0], [0, 10, 10, -8], [10, 10, 0, -8], [10, 10, 10, -10]])
    model = hm.Model([250] * 4, a, 50, inhibition=True)
    assert model.cumulant(Count(0, 0.1, 1, decay=100)) == pytest.approx(4.391114584288, abs=1e-12)
    variance = model.cumulant(*[Count(0, 0.1, 3, decay=100)] * 2)
    assert variance == pytest.approx(0.453051898601, abs=1e-12)


def test_values_of_r_s_hawkes_and_of_tick():
    model = hm.Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], [[2], [3]])
    variances = np.diag(model.bin_covariance(0, 1))
    assert_allclose(variances, [1.521022868124, 0.529742056889], rtol=0, atol=1e-12)
    assert model.integrated_cumulant(3)[0, 0, 1] == pytest.approx(3.301385294094, abs=1e-12)


def stationary_models():
    lines = [x for x in reference_lines() if x["start"] == "stationary" and "edges" not in x]
    return [model_of(line) for line in lines]


def test_bin_covariance_agrees_with_the_solver():
    lags = np.array([-3, 0, 1, 2, 7])[:, None, None]
    for model in stationary_models():
        types = np.arange(len(model.mean_rate))
        for width in 1e-6 / model.b.max(), 2 ** np.floor(-np.log2(model.b.min())):
            later = Count(lags * width, (lags + 1) * width, types[:, None])
            expected = model.cumulant(later, Count(0, width, types), start="stationary")
            assert_allclose(model.bin_covariance(lags.ravel(), width), expected, 2e-12)


def test_bin_covariance_keeps_its_digits_at_any_lag():
    """The types do not interact, so each is a process of the closed kernels."""
    rates = [(1, 500, 1e3), (2, 5e-4, 1e-3)]
    model = hm.Model([1, 2], np.diag([500, 5e-4]), [[1e3], [1e-3]])
    lags = np.array([0, 1, 2, 30, 1000, 10**6, 10**9, 2**53])
    found = model.bin_covariance(lags, 1e-3)
    for i, own in enumerate(rates):
        expected = hm.bin_cumulant(np.column_stack([0 * lags, lags]), 1e-3, *own)
        assert_allclose(found[:, i, i], expected, 1e-12)
    assert 0 < found[4, 0, 0] < 1e-200
    assert not found[:, 0, 1].any()


@pytest.mark.parametrize("order", range(1, 7))
def test_integrated_cumulants_are_the_slope_of_long_counts(order):
    rng = np.random.default_rng(order)
    for model in stationary_models()[order::6]:
        tensor = model.integrated_cumulant(order)
        assert tensor.shape == model.mean_rate.shape * order
        t = 1e18 / model.b.min() / (1 - model.branching_ratio) ** 2
        for types in rng.integers(len(tensor), size=(3, order)):
            expected = model.cumulant(*(Count(0, t, i) for i in types)) / t
            assert tensor[tuple(types)] == pytest.approx(expected, rel=1e-11)
    borel = hm.Model(3, 0.5, 1).integrated_cumulant(order).item()
    assert borel == pytest.approx(3 * hm.borel_moment(order, 0.5), rel=1e-14)


@pytest.mark.parametrize("seed", range(12))
def test_properties(seed):
    rng = np.random.default_rng(seed)
    line = random_line(rng, 1 + seed % 6, types=3, terms=2)
    positive = [[term | {"weight": abs(term["weight"])} for term in f] for f in line["factors"]]
    same = pytest.approx(evaluate(line), rel=0, abs=1e-12 * evaluate(line | {"factors": positive}))
    a, b, given = np.array(line["a"]), np.array(line["b"]), not isinstance(line["start"], str)

    def with_terms(change):
        return {"factors": [[term | change(term) for term in f] for f in line["factors"]]}

    new = rng.permutation(3)
    relabelled = {"nu": np.array(line["nu"])[..., new], "a": a[new][:, new], "b": b[new]}
    relabelled |= with_terms(lambda term: {"type": np.argsort(new)[term["type"]]})
    relabelled |= {"marks": np.array(line["marks"])[new]} if "marks" in line else {}
    relabelled |= {"start": np.array(line["start"])[new][:, new]} if given else {}
    assert evaluate(line | relabelled) == same

    split = {"a": np.tile(a / 2, 2), "b": np.tile(b, 2)}
    assert (
        evaluate(line | split | ({"start": np.tile(line["start"], 2) / 2} if given else {})) == same
    )

    unit = 10 ** rng.uniform(-9, 9)
    rescaled = {k: np.divide(line[k], unit) for k in ["nu", "a", "b", *["start"] * given]}
    rescaled |= {"edges": np.multiply(line["edges"], unit)} if "edges" in line else {}
    powers = {"begin": 1, "end": 1, "t": 1, "decay": -1}
    rescaled |= with_terms(
        lambda term: (
            {k: term[k] * unit**p for k, p in powers.items() if k in term}
            | {"weight": term["weight"] * unit ** ("t" in term)}
        )
    )
    assert evaluate(line | rescaled) == same

    first, *others = factors_of(line)
    extra = Count(0.5, 2, 1, decay=1) + 4

    def statistic(factor):
        return getattr(model_of(line), line["kind"])(factor, *others, start=line["start"])

    parts = np.array([statistic(first), -3 * statistic(extra)])
    assert (
        abs(statistic(first - extra * 3) - parts.sum()) <= 1e-12 * abs(parts).sum() + same.tolerance
    )


def test_signed_factors_that_cancel_exactly():
    model = hm.Model([1, 1], [[0.2, 0.5], [0.5, 0.2]], 1)
    price = Count(0, 1e6, 0) - Count(0, 1e6, 1)
    assert abs(model.cumulant(price, price, price, start="stationary")) < 1e-6
    assert model.cumulant(price, price, start="stationary") == pytest.approx(
        2e6 / 0.3 / 1.3**2, 1e-6
    )


def test_a_constant_centres_a_moment():
    model, count = hm.Model(1, [0.25, 0.25], 1), Count(0, 2)
    centred = count - model.cumulant(count)
    assert model.moment(*[centred] * 3) == pytest.approx(hm.cumulant(3, 2, 1, 0.5, 1), rel=1e-13)
