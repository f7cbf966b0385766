"""The stages that marks change: the rates, each interval's functions, and the derivatives' names.

The chain between them is that of `_stages`. Derivatives are taken in ``nu``, ``d`` and the jump
moments ``a**k * m_k``, each with the others fixed. Every function is monotone in those.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from math import prod
from operator import mul

from .._derive._integrals import as_fraction
from .._derive._interval import derive_borel
from .._graphs._adjoint import sensitivity
from .._graphs._graph import Node, Term
from .._graphs._program import Label
from .._statistics import Kind, Start
from .._tabulate._approximation import Entire, taylor_fit
from .._tabulate._functions import Family, in_relaxation
from .._tabulate._marked_functions import (
    Parts,
    Weight,
    all_weights,
    marked_catalogue,
    slope,
    weight_of,
)
from ._bounds import UNDERFLOW_MARGIN
from ._frame import Frame, horner, power, stage
from ._lookup import basis_name
from ._sheet_lookup import output_name, weight_name
from ._stages import END_OF_CHAIN, ORIGIN, Shape, decay_over, indices_of, store_judged

_RELAXATION = Entire(((0, 0, Fraction(1)), (0, 1, Fraction(-1))), 1)
"""``(1 - exp(-x)) / x``."""

_RELAXATION_REACH = Fraction(1, 4)
"""The ``|x|`` below which its Taylor series serves."""


def _jump_names(order: int) -> list[str]:
    return [f"jump_{k}" for k in range(1, order + 1)]


def parameters(order: int) -> list[str]:
    """Name what derivatives are taken in."""
    return ["nu", "d", *_jump_names(order)]


def _jump_moment(frame: Frame, k: int, scale: Term) -> Term:
    """Multiply by one factor at a time, so that nothing leaves the range before the result does."""
    return reduce(mul, [scale] * k, frame.load(f"mark_{k}"))


@stage
def marked_rates(frame: Frame, order: int) -> None:
    """Compute the jump moments and ``d``, which keeps its digits as ``a * m1`` nears ``b``."""
    a = frame.load("a")
    d = frame.apply("less_product", frame.load("b"), a, frame.load("mark_1"))
    frame.store("d", d)
    frame.store("per_d_1", frame.apply("quotient", 1, d))
    for k in range(1, order + 1):
        frame.store(f"jump_{k}", _jump_moment(frame, k, a))


@stage
def weights(frame: Frame, order: int) -> None:
    """Compute the weights: the products of jump moments that the functions have."""
    frame.whole = True
    jumps = {name: frame.known(frame.load(name), **{name: 1}) for name in _jump_names(order)}
    for weight in all_weights(order):
        frame.store(weight_name(weight), prod(jumps[f"jump_{k}"] for k in weight))


def _weight(frame: Frame, weight: Weight) -> Term:
    if not weight:
        return 1
    node = frame.load(weight_name(weight))
    frame.varying.add(node)
    return node


def weighted_sum(frame: Frame, parts: Parts, time: Term, value: Callable[[Entire], Term]) -> Term:
    """Add up ``weight * time**pole * value(g)``."""
    by_pole: dict[int, Term] = {}
    for weight, g in parts.items():
        by_pole[g.pole] = by_pole.get(g.pole, 0) + _weight(frame, weight) * value(g)
    return horner(by_pole, time)


@stage
def any_exponent(frame: Frame, interval: int) -> None:
    """Compute ``x`` and ``exp(-x)``, for either sign."""
    x = frame.load("s_1", interval) * frame.load("d")
    frame.store(basis_name(1, 0), x, interval)
    frame.store(basis_name(0, 1), frame.apply("decay", x), interval)


@stage
def relaxation(frame: Frame, interval: int) -> None:
    """Compute ``(1 - exp(-x)) / d``, and minus its derivative in ``d``."""
    s = frame.load("s_1", interval)
    x = frame.load(basis_name(1, 0), interval)
    decay = frame.load(basis_name(0, 1), interval)
    per_d = frame.load("per_d_1")

    def series_or(g: Entire, closed_form: Term) -> Node:
        """Return ``s**pole * g(x)``: by its series near 0, where the closed form cancels."""
        series = list(map(Fraction, taylor_fit(g, _RELAXATION_REACH)))
        even, odd = (horner(dict(enumerate(series[i::2])), x * x) for i in range(2))
        near = (odd * x + even) * power(s, g.pole)
        size = frame.apply("magnitude", x)
        return frame.apply("where_less", size, _RELAXATION_REACH, near, closed_form)

    closed_form = (1 - decay) * per_d
    frame.store("relaxation", series_or(_RELAXATION, closed_form), interval)
    closed_slope = (closed_form - s * decay) * per_d
    frame.store("relaxation_slope", series_or(slope(_RELAXATION), closed_slope), interval)


@stage
def quiet_interval(frame: Frame, interval: int, order: int, family: Family) -> None:
    """Compute the functions of an interval in which nothing is counted."""
    decay = decay_over(frame, interval)
    time = frame.load("relaxation", interval)
    frame.known(time, d=frame.load("relaxation_slope", interval) * -1)

    def over_decay(g: Entire) -> Term:
        """Each ``g`` of ``beta`` has the factor ``exp(-x)``, which this leaves out."""
        return horner(dict(enumerate(in_relaxation(g)[1:])), decay)

    def in_full(g: Entire) -> Term:
        return horner(dict(enumerate(in_relaxation(g))), decay)

    catalogue = marked_catalogue(order)
    for index in indices_of(order, "quiet")[1:]:
        undecayed = weighted_sum(frame, catalogue["beta", index], time, over_decay)
        frame.store_series("undecayed", {index: undecayed}, interval)
        frame.store(output_name("beta", index), undecayed * decay, interval)
        integral = weighted_sum(frame, catalogue[family, index], time, in_full)
        frame.store(output_name(family, index), integral, interval)


@stage
def source(frame: Frame, interval: int, order: int, shape: Shape) -> None:
    """Compute the log generating function of what an interval's immigrants bring."""
    rate = frame.load_series("rate", [ORIGIN])[ORIGIN]
    integrals = frame.load_series("integral", indices_of(order, shape)[1:], interval)
    frame.store_series("source", {index: rate * c for index, c in integrals.items()}, interval)


@stage
def start_at(frame: Frame, order: int, start: Start) -> None:
    """Compute the state at time 0 as `_stages.start_at` does, and the factor of the sources."""
    frame.store_series("offset", {ORIGIN: 0 if start == "given" else frame.nu})
    if start == "given":
        b = frame.known(frame.load("b"), jump_1=1, d=1)
        frame.store_series("rate", {ORIGIN: frame.nu * b})
        frame.store_series("start", {(0, 1): frame.load("intensity")})
        return
    frame.store_series("rate", {ORIGIN: frame.nu})
    if start == "stationary":
        per_d = frame.load("per_d_1")
        frame.known(per_d, d=per_d * per_d * -1)
        for index in indices_of(order, "quiet")[1:]:
            parts = marked_catalogue(order)["alpha", index]
            # On an endless interval, exp(-x) is 0 and the relaxation is 1 / d.
            limit = weighted_sum(frame, parts, per_d, lambda g: in_relaxation(g)[0])
            frame.store_series("start", {index: frame.nu * limit})


def _sensitivity(frame: Frame, name: str) -> Node:
    return frame.load(*sensitivity(Label(name)))


@stage
def marked_finish(frame: Frame, order: int, fades: bool) -> None:
    """Hand over the result as `_stages.finish` does, with its derivatives in the moments too.

    The chain rule leads from ``d = b - jump_1`` and ``jump_k = a**k * m_k`` to the arguments.
    """
    value = frame.load(*END_OF_CHAIN)
    a = frame.load("a")
    silence = frame.load("silence") if fades else 0
    half = frame.apply("decay", silence * frame.load("d") * Fraction(1, 2)) if fades else 1
    by_b = _sensitivity(frame, "d") - silence * value
    derivatives: dict[str, Term] = {"nu": _sensitivity(frame, "nu"), "a": 0, "b": by_b}
    for k in range(1, order + 1):
        by_jump = _sensitivity(frame, f"jump_{k}") - (by_b if k == 1 else 0)
        jump_by_a = reduce(mul, [a] * (k - 1), frame.load(f"mark_{k}") * k)
        derivatives["a"] = derivatives["a"] + by_jump * jump_by_a
        derivatives[f"mark_{k}"] = reduce(mul, [a] * k, by_jump)
    frame.store("value", value * half * half)
    for name, derivative in derivatives.items():
        frame.store(f"gradient_{name}", derivative * half * half)


@stage
def marked_judge(frame: Frame, gradient: bool, given: bool, linked: int | None) -> None:
    """Name the quantity that must exceed the bound on underflow."""
    slopes = _sensitivity(frame, "nu"), _sensitivity(frame, "jump_1")
    store_judged(frame, slopes if gradient else None, given, linked)


@stage
def marked_borel(frame: Frame, order: int, kind: Kind) -> None:
    """Compute a statistic of the size of a cluster."""
    mu = frame.load("point_0")
    size = frame.apply("quotient", 1, frame.apply("less_product", 1, mu, frame.load("mark_1")))
    # A factor m_k comes with rho**k, and rho is mu times the mean size.
    factors = {k: _jump_moment(frame, k, mu) * power(size, k) for k in range(1, order + 1)}
    by_mean: dict[Weight, dict[int, Term]] = {}
    formula = derive_borel(order, moment=kind == "moment", moments=order)
    # For each product of the higher moments, there is a polynomial in the first.
    for (_rho, _x, _decay, _mark, mean_exponent, *exponents), c in sorted(formula.items()):
        higher = weight_of([0, *exponents])
        by_mean.setdefault(higher, {})[mean_exponent] = as_fraction(c)
    value = sum(
        horner(row, factors[1]) * prod(factors[k] for k in higher)
        for higher, row in by_mean.items()
    )
    frame.store("value", value)
    frame.store("judged", value)
    frame.store("floor", power(size, 2 * order) * UNDERFLOW_MARGIN)
