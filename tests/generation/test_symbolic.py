import forward_equation
import pytest
import sympy
from sympy import Rational, exp
from sympy.utilities.iterables import multiset_partitions

import hawkes_generator as hg

nu, a, b, t, t1, t2, z, mu = sympy.symbols("nu a b t t1 t2 z mu")


def is_zero(difference):
    return sympy.expand(sympy.numer(sympy.together(sympy.expand(difference)))) == 0


def mean_numerator(t):
    return b**2 * t + a * (exp((a - b) * t) - b * t - 1)


def test_the_paper_s_second_moment():
    both, grown, decayed = exp((a + b) * t), exp(2 * a * t), exp(2 * b * t)
    variance = (
        2 * b**4 * decayed * t
        + a**2 * b * (-grown + decayed + 4 * b * both * t)
        - 2 * a * b**2 * (-3 * both + decayed * (3 + b * t))
        + 2 * a**3 * (grown - both * (1 + 2 * b * t))
    ) / (2 * decayed)
    assert is_zero(hg.moment(2).subs(nu, 1) - (mean_numerator(t) ** 2 + variance) / (a - b) ** 4)


def test_the_paper_s_second_joint_moment():
    p, q = exp(a * (2 * t1 + t2)), exp(2 * b * t1 + a * t2)
    r, s = exp(2 * a * t1 + b * t2), exp(b * t1 + a * (t1 + t2))
    u = exp(a * t1 + b * (t1 + t2))
    covariance = (
        2 * b**4 * t1 * u
        + a**2 * b * (-p + q + 2 * b * t1 * r + 2 * b * t1 * s)
        + 2 * a**3 * (p - b * t1 * r - s * (1 + b * t1))
        - 2 * a * b**2 * (q - 2 * r - s + u * (2 + b * t1))
    ) / (2 * u)
    printed = (covariance + mean_numerator(t1) * mean_numerator(t2)) / (a - b) ** 4
    assert is_zero(hg.joint_moment(2).subs(nu, 1) - printed)


def test_the_paper_s_borel_cumulants():
    numerators = [1, mu, mu * (1 + 2 * mu), mu * (1 + 8 * mu + 6 * mu**2)]
    for n, numerator in enumerate(numerators, 1):
        assert is_zero(hg.borel_cumulant(n) - numerator / (1 - mu) ** (2 * n - 1))


def test_borel_moments_are_bell_polynomials_of_the_cumulants():
    cumulants = [hg.borel_cumulant(n).subs(mu, Rational(1, 3)) for n in range(1, 10)]
    symbols = sympy.symbols("x1:10")
    bell = sum(sympy.bell(9, k, symbols) for k in range(1, 10))
    assert hg.borel_moment(9).subs(mu, Rational(1, 3)) == bell.subs(
        zip(symbols, cumulants, strict=True)
    )


@pytest.mark.parametrize("critical", [False, True])
def test_cluster_cumulants_satisfy_the_paper_s_recursion(critical):
    """Its integral equation, differentiated in z, with the value at z = t1."""
    times, d = sympy.symbols("t1:4"), 0 if critical else b - a

    def kappa(block):
        renamed = {times[i]: times[j] for i, j in enumerate(block)}
        return hg.cluster_cumulant(len(block), critical=critical).xreplace(renamed)

    first = 1 + a * (t1 - z) if critical else b / (b - a) + a / (a - b) * exp((a - b) * (t1 - z))
    assert is_zero(kappa([0]) - first)
    for n in (2, 3):
        split = sum(sympy.prod(map(kappa, p)) for p in multiset_partitions(n) if len(p) > 1)
        whole, numbers = kappa(range(n)), {a: 2, b: 5}
        assert is_zero((whole.diff(z) - d * whole + a * split).subs(numbers))
        assert is_zero(whole.subs(z, t1).subs(numbers))


@pytest.mark.parametrize("critical", [False, True])
@pytest.mark.parametrize(
    ("name", "order"), [("cumulant", 9), ("moment", 7), ("joint_cumulant", 5), ("joint_moment", 4)]
)
def test_formulas_agree_with_the_forward_equation(name, order, critical):
    formula = getattr(hg, name)(order, critical=critical)
    times = [0.5 + i / 4 for i in range(order)] if "joint" in name else [1.5] * order
    rates = 1.25, 0.75, 0.75 if critical else 2.0
    names = ["t", *(f"t{i}" for i in range(1, order + 1)), "nu", "a", "b"]
    numbers = zip(sympy.symbols(names), [1.5, *times, *rates], strict=True)
    assert not formula.atoms(sympy.Float)
    assert (b in formula.free_symbols) != critical
    found = formula.xreplace({symbol: sympy.Float(x, 60) for symbol, x in numbers})
    expected = forward_equation.value(f"joint_{name.removeprefix('joint_')}", times, *rates)
    assert float(found) == pytest.approx(float(expected), rel=3e-16, abs=0)


def test_conversions_invert_each_other():
    variables = sympy.symbols("p q r r s")
    round_trip = hg.cumulant_from_moments(variables, hg.moment_from_cumulants)
    assert sympy.expand(round_trip) == sympy.Function("cumulant")(*variables)
    assert hg.moment_from_cumulants(range(6), lambda block: 1) == sympy.bell(6)


@pytest.mark.parametrize("order", [0, -1, 2.5, "2", True, None, float("nan"), 10**400, 99999])
@pytest.mark.parametrize("name", ["cumulant", "joint_moment", "cluster_cumulant", "borel_moment"])
def test_bad_orders(name, order):
    with pytest.raises((ValueError, TypeError), match="n must be a whole number from 1"):
        getattr(hg, name)(order)


@pytest.mark.parametrize("label", ["buy-side", "len('abc')", "E", "1/0", "a b", ""])
def test_a_label_becomes_a_symbol_and_is_never_parsed(label):
    symbol, cumulant = sympy.Symbol(label), sympy.Function("cumulant")
    assert hg.moment_from_cumulants([label]) == cumulant(symbol)
    assert hg.moment_from_cumulants([(label, 2)]) == cumulant(sympy.Tuple(symbol, 2))
    assert hg.cumulant_from_moments([label, 1.5]).free_symbols == {symbol}
    with pytest.raises(TypeError, match="cumulant must return a number or an expression"):
        hg.moment_from_cumulants([label], lambda block: block[0])
