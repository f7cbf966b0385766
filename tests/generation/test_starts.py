"""The formulas of all eight evaluators from every start, against the kernels and the textbook."""

import pytest
import sympy
from sympy import exp

import hawkes_generator as hg
import hawkes_moments as hm

nu, a, b, t, width, k, j = sympy.symbols("nu a b t width k j")
TIMES = [0.5, 0.75, 0.75, 1.5, 2, 2.5]
CASES = [
    ("empty", False),
    ("empty", True),
    ("stationary", False),
    ("given", False),
    ("given", True),
]
cases = pytest.mark.parametrize(("start", "critical"), CASES)


def assert_agrees(name, argument, kernel_arguments, start, critical):
    formula = getattr(hg, name)(argument, start=start, critical=critical)
    rates = 1.25, 0.75, 0.75 if critical else 2.0
    point = dict(zip((nu, a, b), rates, strict=True)) | {t: 1.5, width: 0.5, j: 3, k: 7}
    point |= dict(zip(sympy.symbols("t1:7"), TIMES, strict=True))
    point[sympy.Symbol("intensity")] = 0.5
    found = formula.xreplace({symbol: sympy.Float(x, 50) for symbol, x in point.items()})
    expected = getattr(hm, name)(
        *kernel_arguments, *rates, start=0.5 if start == "given" else start
    )
    assert float(found) == pytest.approx(expected, 1e-12)


@cases
@pytest.mark.parametrize("name", ["cumulant", "moment"])
@pytest.mark.parametrize("order", [1, 6])
def test_one_time(name, order, start, critical):
    assert_agrees(name, order, (order, 1.5), start, critical)


@cases
@pytest.mark.parametrize(
    ("name", "order"),
    [
        ("joint_cumulant", 4),
        ("joint_moment", 3),
        ("intensity_cumulant", 6),
        ("intensity_moment", 4),
    ],
)
def test_several_times(name, order, start, critical):
    assert_agrees(name, order, (TIMES[:order],), start, critical)


@cases
@pytest.mark.parametrize(
    ("name", "bins"),
    [
        ("bin_cumulant", [1, 1, 2, 5, k, k]),
        ("bin_cumulant", [j, j + 1, k]),
        ("bin_moment", [0, j, j]),
    ],
)
def test_bins(name, bins, start, critical):
    numbers = [int(sympy.sympify(x).subs({j: 3, k: 7})) for x in bins]
    assert_agrees(name, bins, (numbers, 0.5), start, critical)


def test_the_textbook_s_variance_and_autocovariance():
    d, rate = b - a, nu * b / (b - a)
    variance = rate * (width * b**2 / d**2 + (1 - b**2 / d**2) * (1 - exp(-d * width)) / d)
    lagged = rate * a * (2 * b - a) * (1 - exp(-d * width)) ** 2 / (2 * d**3)
    pairs = (
        (hg.bin_cumulant([4, 4]), variance),
        (hg.cumulant(2, start="stationary").subs(t, width), variance),
        (hg.bin_cumulant([0, k]), lagged * exp(-d * width * (k - 1))),
    )
    for found, expected in pairs:
        assert not found.atoms(sympy.Float)
        assert sympy.expand(sympy.numer(sympy.together(sympy.expand(found - expected)))) == 0


@pytest.mark.parametrize(
    "bins", [[], 3, [2, 1], [k, 0], [k, j, k], [0, k, 1], [-1], [0.5], ["k"], [True], [a], [0] * 10]
)
def test_bad_bins(bins):
    with pytest.raises((TypeError, ValueError), match=r"^bins must"):
        hg.bin_cumulant(bins)


def test_bad_starts():
    with pytest.raises(ValueError, match=r"start must be.*given"):
        hg.moment(2, start=1.5)
    with pytest.raises(ValueError, match="critical needs the start"):
        hg.bin_moment([0], critical=True)
