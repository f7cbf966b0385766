"""Functions written with a remainder, against their closed forms in mpmath."""

import mpmath
import pytest

from hawkes_generator._tabulate._functions import catalogue
from hawkes_generator._tabulate._marked_functions import marked_catalogue
from hawkes_generator._tabulate._remainders import (
    has_x,
    is_linear_in_x,
    remainder_fit,
    remainder_reach,
    with_remainder,
)

mp = mpmath.mp.clone()
mp.dps = 120

FUNCTIONS = [g for _, f in catalogue(2).values() for g in f.parts().values()]
FUNCTIONS += [g for parts in marked_catalogue(2).values() for g in parts.values()]


def number(fraction):
    return mp.mpf(fraction.numerator) / fraction.denominator


def remainder(index, x):
    """Sum its series in another way than the generator: as a hypergeometric function."""
    return mp.hyp2f1(1, index, index + 1, -mp.expm1(-x)) / index


@pytest.mark.parametrize("x", [mp.mpf(x) for x in (1e-6, 0.1, 0.5, 1.4, 4, 30)])
def test_every_function_to_order_two_is_equal_to_its_form_and_hardly_cancels(x):
    assert all(map(is_linear_in_x, FUNCTIONS))
    decay = mp.exp(-x)
    rise = 1 - decay
    for g in filter(has_x, FUNCTIONS):
        form = with_remainder(g)
        scale = rise ** (form.index - g.pole) * decay**form.factor_shift * remainder(form.index, x)
        terms = [number(c) * rise**power for power, c in form.plain.items()]
        terms += [number(c) * rise**power * scale for power, c in form.factor.items()]
        closed_form = sum(number(c) * x**p * decay**rate for p, rate, c in g.terms)
        assert abs(sum(terms) * decay**form.shift * rise**g.pole / closed_form - 1) < 1e-60
        assert sum(map(abs, terms)) < 8 * abs(sum(terms))


@pytest.mark.parametrize("index", range(1, 6))
def test_a_remainder_s_polynomial_is_within_two_ulps(index):
    fit = remainder_fit(index)
    for x in mp.linspace(0, number(remainder_reach(index)), 41):
        fitted = mp.polyval(fit.coefficients[::-1], x - number(fit.centre))
        assert abs(fitted / remainder(index, x) - 1) < 4.5e-16
