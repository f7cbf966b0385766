"""Stages of the chain that joins intervals into joint cumulants and moments.

The ``state`` is a series in ``theta`` and ``eta``: the joint cumulants (or moments) of the
points already passed with copies of the current count and of the current excitation. An
interval substitutes its ``beta``, its ``flow``, for ``eta``. For moments it also multiplies
by its ``arrivals``, the exponential of its ``source``: the immigrants' share. Passing a
point differentiates.

The excitation is ``intensity - nu``, with source ``nu * alpha``. A given start may lie below
``nu``, so there it is the intensity itself, with source ``nu * b * gamma``. Either way every
sum has positive terms.

A shape says which variables a series has: ``quiet`` where nothing is counted
(``theta = 0``), and ``count`` where only the count is asked for (``eta = 0``).
"""

from __future__ import annotations

from fractions import Fraction
from math import factorial
from typing import Any, Literal

from .._derive._interval import at_infinity, derive_borel, derive_interval
from .._derive._series import (
    Index,
    Series,
    by_eta,
    by_theta,
    compose,
    exp,
    indices,
    powers,
    product,
)
from .._graphs._adjoint import sensitivity
from .._graphs._graph import Term
from .._graphs._program import Label
from .._statistics import Kind, Start
from .._tabulate._functions import Family
from ._bounds import CERTAIN, UNDERFLOW_MARGIN
from ._frame import PARAMETERS, Frame, polynomial, power, stage
from ._lookup import Library, basis_name

Shape = Literal["both", "count", "quiet"]

END_OF_CHAIN = Label("state_0_0", 0)

ORIGIN = (0, 0)


def indices_of(order: int, shape: Shape) -> list[Index]:
    """List a series' indices, the constant term first."""
    return indices(order, theta=shape != "quiet", eta=shape != "count")


def _before_count(order: int) -> list[Index]:
    """List the indices, beyond the constant, that matter when a count is passed next."""
    return [index for index in indices(order)[1:] if index != (0, order)]


def decay_over(frame: Frame, interval: int) -> Term:
    """Load an interval's ``exp(-x)``, with its derivative."""
    decay = frame.load(basis_name(0, 1), interval)
    return frame.known(decay, d=decay * frame.load("s_1", interval) * -1)


def _flow_per_decay(
    frame: Frame, library: Library, interval: int, order: int, shape: Shape
) -> dict[Index, Any]:
    """Return the terms of ``beta`` in ``eta``, over ``exp(-x)``.

    They follow from ``d beta / d eta = exp(-x) * exp(a * alpha)``.
    """
    lower = indices_of(order - 1, shape)[1:]
    alpha = {i: frame.a * library.coefficient(frame, "alpha", i, interval) for i in lower}
    return {(j, k + 1): c * Fraction(1, k + 1) for (j, k), c in exp(alpha, lower).items()}


@stage
def flow(frame: Frame, library: Library, interval: int, order: int, shape: Shape) -> None:
    """Compute an interval's ``beta``."""
    beta = {}
    if shape != "quiet":
        for index in indices_of(order, "count")[1:]:
            beta[index] = library.coefficient(frame, "beta", index, interval)
    if shape != "count":
        decay = decay_over(frame, interval)
        for index, c in _flow_per_decay(frame, library, interval, order, shape).items():
            beta[index] = decay * c
    if shape == "both":
        frame.whole = True
        beta = {index: beta[index] for index in _before_count(order)}
    frame.store_series("flow", beta, interval)


@stage
def source(
    frame: Frame, library: Library, interval: int, order: int, shape: Shape, family: Family
) -> None:
    """Compute the log generating function of what an interval's immigrants bring."""
    rate = frame.nu * (frame.b if family == "gamma" else 1)
    wanted = indices_of(order, shape)[1:]
    series = {i: rate * library.coefficient(frame, family, i, interval) for i in wanted}
    frame.store_series("source", series, interval)


@stage
def arrivals(frame: Frame, interval: int, shape: Shape) -> None:
    """Exponentiate an interval's source."""
    series = frame.load_series("source", indices_of(interval, shape)[1:], interval)
    frame.store_series("arrivals", exp(series, series), interval)


@stage
def start_at(frame: Frame, order: int, start: Start) -> None:
    """Compute the log generating function of the excitation at time 0.

    ``offset`` is what the intensity has beyond the excitation.
    """
    frame.store_series("offset", {ORIGIN: 0 if start == "given" else frame.nu})
    if start == "given":
        frame.store_series("start", {(0, 1): frame.load("intensity")})
    elif start == "stationary":
        per_d = frame.load("per_d_1")
        rho = frame.a * frame.known(per_d, d=per_d * per_d * -1)
        for _, k in indices_of(order, "quiet")[1:]:
            limit = at_infinity(derive_interval(order).alpha[0, k]).mul_monom((-k, 0, 0))
            scale = frame.nu * power(frame.a, k - 1) * rho
            frame.store_series("start", {(0, k): scale * polynomial(limit, rho)})


def _carried(frame: Frame, interval: int, order: int, shape: Shape, start: Series) -> Series:
    """Carry the excitation's log generating function over an interval."""
    wanted = indices_of(order, shape)
    moved = compose(start, frame.load_series("flow", wanted[1:], interval), wanted)
    return {i: c + moved[i] for i, c in frame.load_series("source", wanted[1:], interval).items()}


@stage
def lead_in(frame: Frame, order: int, degree: int) -> None:
    """Move a start of some degree in ``eta`` to the end of interval 0."""
    start = frame.load_series("start", indices_of(degree, "quiet")[1:])
    frame.store_series("led", _carried(frame, 0, order, "quiet", start))


@stage
def no_lead_in(frame: Frame, order: int) -> None:
    """Leave a stationary start as it is."""
    frame.store_series("led", frame.load_series("start", indices_of(order, "quiet")[1:]))


@stage
def opening(frame: Frame, order: int, shape: Shape, degree: int) -> None:
    """Count over the first interval, from a start of some degree in ``eta``."""
    start = frame.load_series("start", indices_of(degree, "quiet")[1:])
    frame.store_series("opening", _carried(frame, order, order, shape, start))


@stage
def flow_powers(frame: Frame, order: int) -> None:
    """Compute the powers of the first interval's flow, which every later bin uses too."""
    frame.whole = True
    wanted = _before_count(order)
    for k, series in enumerate(powers(frame.load_series("flow", wanted, order), wanted), 1):
        frame.store_series(f"power{k}", series)


def _by_powers(frame: Frame, quiet: Series, order: int) -> dict[Index, Any]:
    """Substitute the flow of `flow_powers` in a series that has no ``theta``."""
    wanted = _before_count(order)
    moved = dict.fromkeys(wanted, 0) | {ORIGIN: quiet.get(ORIGIN, 0)}
    for k in range(1, order + 1):
        reached = [index for index in wanted if sum(index) >= k]
        for index, c in frame.load_series(f"power{k}", reached).items():
            moved[index] = moved[index] + quiet[0, k] * c
    return moved


@stage
def opening_after_lead_in(frame: Frame, order: int) -> None:
    """Count over the first interval, from any start."""
    frame.whole = True
    moved = _by_powers(frame, frame.load_series("led", indices_of(order, "quiet")[1:]), order)
    series = frame.load_series("source", _before_count(order), order)
    frame.store_series("opening", {index: c + moved[index] for index, c in series.items()})


@stage
def only_count(frame: Frame, order: int, kind: Kind) -> None:
    """Pass all points of the count at once."""
    series = frame.load_series("opening", indices_of(order, "count")[1:])
    if kind == "moment":
        series = exp(series, series)
    frame.store_series("state", {ORIGIN: series[order, 0] * factorial(order)}, 0)


@stage
def steady_mean(frame: Frame) -> None:
    """Count over an interval in which the mean intensity stays that of the start."""
    rate = frame.load_series("start", [(0, 1)])[0, 1] + frame.nu
    frame.store_series("state", {ORIGIN: rate * frame.load("s_1", 1)}, 0)


@stage
def first_point(frame: Frame, order: int, kind: Kind, shape: Shape) -> None:
    """Pass the first point: of the intensity if the shape is quiet, else of the count."""
    cumulants = frame.load_series(
        "led" if shape == "quiet" else "opening", indices_of(order, shape)[1:]
    )
    if shape == "quiet":
        state = by_eta(cumulants)
        state[ORIGIN] = state[ORIGIN] + frame.load_series("offset", [ORIGIN])[ORIGIN]
    else:
        state = by_theta(cumulants)
    if kind == "moment":
        # exp(K)' = K' * exp(K) needs the exponential to one order less.
        lower = indices_of(order - 1, shape)
        state = product(state, exp(cumulants, lower), lower)
    frame.store_series("state", state, order - 1)


def _load_state(frame: Frame, remaining: int, kind: Kind, shape: Shape) -> dict[Index, Any]:
    """Load the state, without the constant term where no later point can use it."""
    return frame.load_series("state", indices_of(remaining, shape)[kind == "cumulant" :], remaining)


def _with_arrivals(
    frame: Frame, moved: Series, wanted: list[Index], kind: Kind, interval: int | None
) -> Series:
    if kind == "cumulant":
        return moved
    factor = {ORIGIN: 1, **frame.load_series("arrivals", wanted[1:], interval)}
    return product(factor, moved, wanted)


def _advance(frame: Frame, remaining: int, kind: Kind, shape: Shape) -> Series:
    """Cross an interval."""
    state, wanted = _load_state(frame, remaining, kind, shape), indices_of(remaining, shape)
    moved = compose(state, frame.load_series("flow", wanted[1:], remaining), wanted)
    return _with_arrivals(frame, moved, wanted, kind, remaining)


def _wait(frame: Frame, library: Library | None, remaining: int, kind: Kind) -> Series:
    """Forget the count and cross a quiet interval.

    A cumulant is proportional to the interval's ``exp(-x)``. That factor is left out until
    `finish`, so that a long lag underflows in one last product and nowhere else. With marks there
    is no ``library``, and an earlier stage has the flow without that factor.
    """
    if kind == "moment":
        return _advance(frame, remaining, kind, "quiet")
    state, wanted = _load_state(frame, remaining, kind, "quiet"), indices_of(remaining, "quiet")
    decay = decay_over(frame, remaining)
    scaled = {(0, k): c * power(decay, k - 1) for (_, k), c in state.items()}
    if library is None:
        return compose(scaled, frame.load_series("undecayed", wanted[1:], remaining), wanted)
    return compose(scaled, _flow_per_decay(frame, library, remaining, remaining, "quiet"), wanted)


@stage
def next_count(frame: Frame, remaining: int, kind: Kind) -> None:
    """Count on over an interval and pass a point."""
    frame.store_series("state", by_theta(_advance(frame, remaining, kind, "both")), remaining - 1)


@stage
def next_intensity(frame: Frame, library: Library | None, remaining: int, kind: Kind) -> None:
    """Cross an interval and pass a point of the intensity."""
    moved = _wait(frame, library, remaining, kind)
    state = by_eta(moved)
    if kind == "moment":
        offset = frame.load_series("offset", [ORIGIN])[ORIGIN]
        state = {index: c + offset * moved[index] for index, c in state.items()}
    frame.store_series("state", state, remaining - 1)


@stage
def bin_arrivals(frame: Frame, order: int) -> None:
    """Exponentiate the first bin's source, for every later bin."""
    lower = indices(order - 1)[1:]
    frame.store_series("arrivals", exp(frame.load_series("source", lower, order), lower))


@stage
def next_bin(frame: Frame, library: Library | None, remaining: int, kind: Kind) -> None:
    """Pass a bin: the same one again, or a later one, with the count restarted."""
    same = by_theta(_load_state(frame, remaining, kind, "both"))
    moved = _by_powers(frame, _wait(frame, library, remaining, kind), remaining)
    later = by_theta(_with_arrivals(frame, moved, indices(remaining), kind, None))
    lag = frame.load(f"lag_{remaining}")
    state = {index: frame.apply("where_less", lag, 1, c, later[index]) for index, c in same.items()}
    frame.store_series("state", state, remaining - 1)


def _derivatives(frame: Frame, tabulated: bool) -> tuple[Term, Term, Term]:
    """Return the chain's derivatives in ``nu``, ``a`` and ``d``."""
    by_nu, by_a, by_rho, by_d = (frame.load(*sensitivity(Label(name))) for name in PARAMETERS)
    return by_nu, by_a + by_rho * (frame.load("per_d_1") if tabulated else 1), by_d


@stage
def finish(frame: Frame, fades: bool, tabulated: bool) -> None:
    """Hand over the result, with its derivatives in ``nu``, ``a`` and ``b``.

    The decay that `_wait` left out is applied in halves, which outlast its own underflow.
    """
    value = frame.load(*END_OF_CHAIN)
    by_nu, by_a, by_d = _derivatives(frame, tabulated)
    silence = frame.load("silence") if fades else 0
    half = frame.apply("decay", silence * frame.load("d") * Fraction(1, 2)) if fades else 1
    by_b = by_d - silence * value
    frame.store("value", value * half * half)
    for name, derivative in {"nu": by_nu, "a": by_a - by_b, "b": by_b}.items():
        frame.store(f"gradient_{name}", derivative * half * half)


@stage
def judge(frame: Frame, gradient: bool, tabulated: bool, given: bool, linked: int | None) -> None:
    """Name the quantity that must exceed the bound on underflow."""
    store_judged(frame, _derivatives(frame, tabulated)[:2] if gradient else None, given, linked)


def store_judged(
    frame: Frame, slopes: tuple[Term, Term] | None, given: bool, linked: int | None
) -> None:
    """Store the value as a rule. ``slopes`` are any derivatives in ``nu`` and ``a``.

    Bounded optimisers sit at ``nu = 0`` and ``a = 0``, where the value may be exactly 0. Then
    the one derivative that is not takes its place. A cumulant of distinct bins has a factor
    ``a`` for each bin after the first; ``linked`` is its order, or 0 if it always has ``a**2``.
    """

    def at_zero(name: str, there: Term, elsewhere: Term) -> Term:
        return frame.apply("where_less", 0, frame.load(name), elsewhere, there)

    judged: Term = frame.load(*END_OF_CHAIN)
    by_nu, by_a = slopes or (CERTAIN, CERTAIN)
    if slopes and not given:
        judged = at_zero("nu", by_nu, judged)
    if linked is not None:
        without_a: Term = CERTAIN
        if linked:
            links = sum(frame.apply("lesser", frame.load(f"lag_{m}"), 1) for m in range(1, linked))
            apart = frame.apply("where_less", links, 2, by_a, CERTAIN) if slopes else CERTAIN
            without_a = frame.apply("where_less", links, 1, judged, apart)
        judged = at_zero("a", without_a, judged)
    frame.store("judged", judged)


@stage
def borel(frame: Frame, order: int, kind: Kind) -> None:
    """Compute a statistic of the size of a cluster."""
    mu = frame.load("point_0")
    rho = frame.apply("quotient", mu, 1 - mu)
    value = polynomial(derive_borel(order, moment=kind == "moment"), rho)
    frame.store("value", value)
    frame.store("judged", value)
    frame.store("floor", UNDERFLOW_MARGIN)
