"""A model's derivatives in the moments of its marks and in a given start."""

import pickle

import moment_equations
import numpy as np
import pytest
from cases import marked_cases
from model_cases import evaluate, random_line
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import hawkes_moments as hm
from hawkes_moments import Count, Intensity, Model
from hawkes_moments._models._statistics import _closed, _solving, _stationary

NU, A, B = [0.5, 0.2], np.array([[0.6, 0.8], [0.3, 0.6]]), np.array([[2.0, 2.5], [3.0, 3.0]])
MARKS = np.array([[1.0, 2, 6, 24], [0.5, 0.4, 0.5, 0.9]])


def by_differences(function, x):
    """Take Richardson's extrapolation of central differences, in each entry of an array."""
    x, slopes = np.asarray(x, float), []
    for unit in np.eye(x.size).reshape(-1, *x.shape) * 1e-3 * x:
        wide, narrow = (function(x + k * unit) - function(x - k * unit) for k in (1, 0.5))
        slopes.append((8 * narrow - wide) / 6 / unit.sum())
    return np.moveaxis(slopes, 0, -1).reshape(np.shape(slopes[0]) + x.shape)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_random_models_against_their_forward_equations(order):
    rng, checked = np.random.default_rng(order), set()
    for i in range(8 if order < 3 else 4):
        line = random_line(rng, order, types=2 if order < 3 else 1, terms=1)
        if i == 0:
            line["start"] = rng.random(np.shape(line["a"])).tolist()
        if "marks" not in line:
            line["marks"] = [[1, 2, 6, 24, 120, 720]] * len(line["a"])
        gradient = evaluate(line, grad=True)[1]
        scale = float(moment_equations.value_and_scale(line)[1])
        for name in "marks", "start":
            if isinstance(line[name], str):
                assert gradient.start is None
                continue
            step = rng.random(np.shape(line[name]))
            shares = getattr(gradient, name) * step
            error = shares.sum() - float(moment_equations.slope(line, {name: step}))
            assert abs(error) <= 1e-10 * (abs(shares).sum() + scale) + 1e-18, line
            checked.add(name)
    assert checked == {"marks", "start"}


def test_the_solver_and_the_chain_against_the_stored_reference():
    """A second term without a jump keeps a model from the closed kernels."""
    count = 0
    for case in marked_cases()[15:]:
        nu, a, b = case.rates
        marks, width = case.options["marks"], case.options.get("width", 1)
        is_mild = a * marks[0] < 0.999 * b and 1e-3 < b * width * (max(case.points) + 1) < 1e3
        if case.gradient is None or not is_mild or case.start not in ("empty", "stationary"):
            continue
        model = Model(nu, [a, 0], b, marks=marks)
        family, kind = case.function.split("_")
        factors = [
            Count(x * width, (x + 1) * width) if family == "bin" else Count(0, x)
            for x in case.points
        ]
        factors = [*map(Intensity, case.points)] if family == "intensity" else factors
        results = [getattr(model, kind)(*factors, start=case.start, grad=True)]
        if (case.function, case.start) == ("bin_cumulant", "stationary"):
            results.append(model.bin_cumulant(case.points, width, grad=True))
        for _, gradient in results:
            scale = abs(case.gradient[3:]) + case.value / np.array(marks)
            assert (abs(gradient.marks.ravel() - case.gradient[3:]) <= 1e-10 * scale).all(), case
            count += 1
    assert count > 5


@pytest.mark.parametrize("decays", [B, 2.0], ids=["own decays", "one decay"])
@pytest.mark.parametrize(
    "statistic",
    [
        lambda model, **options: model.bin_cumulant([3], 0.5, **options),
        lambda model, **options: model.bin_covariance(range(-4, 5), 0.5, **options),
        lambda model, **options: model.bin_cumulant([0, 2, 2], 3.0, **options),
        lambda model, **options: model.bin_cumulant([[0, 0, 1, 5], [1, 0, 0, 0]], 0.5, **options),
        lambda model, **options: model.integrated_cumulant(1, **options),
        lambda model, **options: model.integrated_cumulant(2, **options),
        lambda model, **options: model.integrated_cumulant(4, **options),
        lambda model, **options: model.moment(
            Count(0, [1, 2], 1, marked=True), Intensity(3), **options
        ),
    ],
)
def test_marks_against_differences(statistic, decays):
    model = Model(NU, A, decays, marks=MARKS)
    value, gradient = statistic(model, grad=True)
    expected = by_differences(lambda x: statistic(Model(NU, A, decays, marks=x)), MARKS)
    assert_allclose(gradient.marks, expected, 1e-8, 1e-11 * value.max())
    weights = np.random.default_rng(0).normal(size=value.shape)
    total = statistic(model, grad=True, weights=weights)[1].marks
    assert_allclose(total, np.tensordot(weights, gradient.marks, weights.ndim), 1e-11, 1e-13)


def test_bins_by_the_solver_and_in_halves(monkeypatch):
    """So many modes leave the bins to the solver."""
    a, b = np.geomspace(1e-3, 1e-1, 30), np.geomspace(0.1, 10, 30)
    bins, weights = [[0, 1, 1], [4, 0, 2]], np.reshape([1.0, -2], (2, 1, 1, 1))

    def statistic(marks, **options):
        return Model(1, a, b, marks=marks).bin_cumulant(bins, 0.5, **options)

    expected = by_differences(statistic, [1, 2, 6])
    for largest in 2, 1:
        monkeypatch.setattr(_stationary, "LARGEST_CHUNK", largest)
        assert_allclose(statistic([1, 2, 6], grad=True)[1].marks, expected, 1e-7)
        total = statistic([1, 2, 6], grad=True, weights=weights)[1].marks
        assert_allclose(total, np.tensordot(weights, expected, 4), 1e-7)


def test_the_gradient_has_the_shape_of_the_marks_as_given():
    def by_marks(marks, model=lambda x: x):
        return model(Model(NU, A, B, marks=marks)).integrated_cumulant(2, grad=True)[1].marks

    by_type = by_marks([[1, 2], [1, 2]])
    assert by_marks(None) is None
    assert by_type.shape == (2, 2, 2, 2)
    assert_array_equal(by_marks([1, 2]), by_type.sum(axis=2))
    assert_allclose(by_marks(stats.expon()), by_type.sum(axis=2), 1e-10)
    assert_allclose(by_marks([stats.expon(), [1, 2, 6]]), np.insert(by_type, 2, 0, axis=3), 1e-10)
    for marks in [1, 2], stats.expon(), [stats.expon(), None]:
        stored = by_marks(marks, lambda model: pickle.loads(pickle.dumps(model)))
        assert_array_equal(stored, by_marks(marks))
    later = Model([1, 2], 0.5, 1, marks=[1, 2], edges=[1]).since(2)
    assert later.cumulant(Count(0, 1), grad=True)[1].marks.shape == (2,)


def test_a_gradient_is_still_a_tuple_of_three():
    gradient = Model(1, 0.5, 1, marks=[1]).cumulant(Count(0, 1), start=2, grad=True)[1]
    assert isinstance(gradient, hm.Gradient)
    assert tuple(gradient) == (gradient.nu, gradient.a, gradient.b)
    assert gradient.start == pytest.approx(2 - 2 * np.exp(-0.5), rel=1e-14)
    restored = pickle.loads(pickle.dumps(gradient))
    assert repr(restored) == repr(gradient)
    assert "marks=" in repr(restored)


def test_replacing_one_derivative_keeps_the_others():
    gradient = Model(1, 0.5, 1, marks=[1]).cumulant(Count(0, 1), start=2, grad=True)[1]
    names = "nu", "a", "b", "marks", "start"
    before = {name: getattr(gradient, name) for name in names}
    for changed in names:
        for replace in gradient._replace, gradient.__replace__:
            copy = replace(**{changed: 7.0})
            assert type(copy) is hm.Gradient
            assert {name: getattr(copy, name) for name in names} == before | {changed: 7.0}
    assert {name: getattr(gradient, name) for name in names} == before
    with pytest.raises((ValueError, TypeError), match="unexpected field"):
        gradient._replace(c=0)


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
@pytest.mark.parametrize("jumps", [np.array(0.5), np.array([0.5, 0.2])], ids=["closed", "solver"])
def test_starts_against_differences(jumps, kind, monkeypatch):
    monkeypatch.setattr(_solving, "_LARGEST_CHUNK", 40)
    function = getattr(Model(1, jumps, 2, marks=[1, 2]), kind)
    factors = 2 * Count(0, [1, 2, 3]), Count(0, 2)
    weights = np.array([[1.0, 0, -2], [3, 1, 0.5]])
    starts = np.multiply.outer([[1.0], [3.0]], jumps)
    for start, own in (starts, weights), (starts[0, 0], weights[0]):
        expected = by_differences(
            lambda x, own=own: (own * function(*factors, start=x)).sum(), start
        )
        found = function(*factors, start=start, grad=True, weights=own, workers=2)[1].start
        assert np.shape(found) == np.shape(start)
        assert_allclose(found, expected, 1e-9)
    rows = function(*factors, start=starts, grad=True)[1].start
    assert rows.shape == (2, 3, *jumps.shape)
    assert_allclose(np.tensordot(weights[0], rows[0], 1), expected, 1e-9)
    near_zero = function(*factors, start=jumps * 1e-15, grad=True)[1].start
    assert_allclose(function(*factors, start=0, grad=True)[1].start, near_zero, 1e-12)


@pytest.mark.parametrize("start", ["empty", "stationary", 0.7])
def test_one_type_goes_to_the_closed_kernels(start, monkeypatch):
    model = Model(1.5, 0.4, 1.2, marks=[1.5, 4, 20, 200])
    queries = [
        [Count(0, [1, 5])] * 3,
        [Count(0, 1), -2 * Count(0, [2, np.nan])],
        [Intensity(1), Intensity([2, 3])],
        [Count(0, 1), Count(2, 3), Count(2, 3)],
    ]
    with monkeypatch.context() as patch:
        patch.setattr(_closed, "closed_call", lambda *_: None)
        solved = [model.cumulant(*factors, start=start, grad=True) for factors in queries]
    marked = model.cumulant(Count(0, 1, marked=True), start=start)
    assert marked == pytest.approx(1.5 * model.cumulant(Count(0, 1), start=start), rel=1e-12)
    monkeypatch.setattr(_solving, "_solved", None)
    for factors, (value, gradient) in zip(queries, solved, strict=True):
        found, by = model.cumulant(*factors, start=start, grad=True)
        assert_allclose([found, *by], [value, *gradient], 1e-10)
        assert_allclose(by.marks, gradient.marks, 1e-10)
        if gradient.start is not None:
            assert_allclose(by.start, gradient.start, 1e-10)


def test_derivatives_where_every_mark_is_zero():
    """One child is then all that a derivative in the mean sees."""
    for jumps in 0.5, [0.5, 0]:
        gradient = Model(2, jumps, 1, marks=[0]).cumulant(Count(0, 3), grad=True)[1]
        assert_allclose(gradient.marks, [2 + np.exp(-3)], 1e-12)
