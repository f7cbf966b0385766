"""The marked formulas, against the forward equation."""

import math

import forward_equation
import pytest
import sympy
from sympy import Rational

import hawkes_generator as hg
from hawkes_generator._cli import main

MARKS = 1.25, 3.5, 17.0
MOMENTS = {f"m{k}": Rational(moment) for k, moment in enumerate(MARKS, 1)}
TIMES = 0.5, 1.25, 2.0
CASES = [
    ("empty", False),
    ("empty", True),
    ("stationary", False),
    ("given", False),
    ("given", True),
]


def at(formula, **numbers):
    exact = {sympy.Symbol(name): Rational(x) for name, x in (numbers | MOMENTS).items()}
    return float(formula.xreplace(exact).evalf(40))


@pytest.mark.parametrize(("start", "critical"), CASES)
@pytest.mark.parametrize("kind", ["cumulant", "moment"])
@pytest.mark.parametrize("family", ["", "joint_", "intensity_", "bin_"])
def test_against_the_forward_equation(family, kind, start, critical):
    rates = {"nu": 0.75, "a": 0.5, "b": 0.625 if critical else 1.5}
    argument = [1, 1, sympy.Symbol("k")] if family == "bin_" else 3
    formula = getattr(hg, family + kind)(argument, start=start, critical=critical, marks=True)
    times = dict(zip(("t1", "t2", "t3"), TIMES, strict=True))
    expected = forward_equation.value(
        (family or "joint_") + kind,
        {"": [2.0] * 3, "bin_": [1, 1, 3]}.get(family, TIMES),
        **rates,
        width=0.5,
        start=0.25 if start == "given" else start,
        marks=MARKS,
    )
    value = at(formula, **rates, **times, t=2, k=3, width=0.5, intensity=0.25)
    assert value == pytest.approx(float(expected), 1e-14)
    assert not (critical and formula.has(sympy.Symbol("b")))


@pytest.mark.parametrize("kind", ["cumulant", "moment"])
def test_a_cluster_s_size_against_lagrange_s_inversion(kind):
    formula = getattr(hg, f"borel_{kind}")(3, marks=True)
    expected = forward_equation.borel(kind, 3, 0.5, MARKS)
    assert at(formula, mu=0.5) == pytest.approx(float(expected), 1e-14)


def test_a_cluster_ends_at_its_total_size():
    late = at(hg.cluster_cumulant(3, marks=True), a=0.5, b=1, z=0, t1=200, t2=201, t3=202)
    assert late == pytest.approx(float(forward_equation.borel("cumulant", 3, 0.5, MARKS)), 1e-14)


@pytest.mark.parametrize("name", ["moment", "cluster_cumulant", "borel_cumulant"])
def test_marks_of_one_give_the_plain_formula(name):
    ones = {sympy.Symbol(name): 1 for name in MOMENTS}
    difference = getattr(hg, name)(3, marks=True).xreplace(ones) - getattr(hg, name)(3)
    assert at(
        difference, nu=2, a=0.5, b=2, mu=0.25, z=0.25, t=1, t1=1, t2=2, t3=4
    ) == pytest.approx(0, abs=1e-30)


def test_a_printed_function_takes_the_moments_last(capsys):
    command = "formula bin-cumulant 2 --bins 0,z --marks --format python --cse"
    assert main(command.split()) == 0
    names = {"math": math}
    exec(capsys.readouterr().out, names)
    options = {"width": 0.5, "start": "stationary", "marks": MARKS}
    expected = forward_equation.value("bin_cumulant", [0, 2], 1, 0.5, 2, **options)
    assert names["bin_cumulant_2"](2, 0.5, 1, 0.5, 2, *MARKS[:2]) == pytest.approx(float(expected))


def test_refusals(capsys):
    with pytest.raises(TypeError, match="marks must be True or False"):
        hg.cumulant(2, marks=[1, 2])
    with pytest.raises(ValueError, match="with marks, must be a whole number from 1 to 12"):
        hg.moment(13, marks=True)
    with pytest.raises(ValueError, match="bins must not hold m2"):
        hg.bin_cumulant([0, sympy.Symbol("m2")], marks=True)
    assert main(["formula", "moment-from-cumulants", "2", "--marks"]) == 2
    assert "--marks does not apply" in capsys.readouterr().err
