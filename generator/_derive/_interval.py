"""Privault's recursion on one interval.

With ``Y = intensity - nu``, over an interval of length ``s``::

    log E[exp(theta X_s + eta Y_s) | Y_0] = nu * alpha + Y_0 * beta
    beta'  = exp(theta + a beta) - 1 - b beta      beta(0) = eta
    alpha' = exp(theta + a beta) - 1               alpha(0) = 0

``theta + a beta`` generates the paper's single-ancestor cumulants ``kappa_z``, and its
exponential is the paper's sum over partitions. ``gamma`` is the integral of ``beta``.
With marks, the exponential is the mean of ``exp(theta + M a beta)``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import factorial

from sympy import QQ
from sympy.polys.rings import PolyElement, PolyRing

from ._integrals import decayed, integral_from_zero
from ._marks import mark_names, mean_over_mark, scaled_by_mark
from ._series import Index, bell_remainder, indices


@cache
def interval_ring(moments: int) -> PolyRing:
    """Return the ring of an interval's functions, with some moments of the marks."""
    return PolyRing(["rho", "x", "decay", *mark_names(moments)], QQ)


RING = interval_ring(0)
RHO = RING.gens[0]


@dataclass(frozen=True)
class Interval:
    """Taylor coefficients in ``theta`` and ``eta``, as polynomials in an `interval_ring`."""

    alpha: dict[Index, PolyElement]
    beta: dict[Index, PolyElement]
    gamma: dict[Index, PolyElement]


@cache
def derive_interval(
    order: int, *, theta: bool = True, eta: bool = True, critical: bool = False, moments: int = 0
) -> Interval:
    """Solve for every coefficient up to a total order. Marks need as many ``moments``.

    ``cluster`` is the series ``theta + M a beta`` and ``partitions`` its exponential. ``forcing``
    is the part of the exponential's next coefficient that the earlier ones determine.
    """
    ring = interval_ring(moments)
    rho = ring.gens[0]
    rate = 0 if critical else 1
    beta: dict[Index, PolyElement] = {}
    cluster: dict[Index, PolyElement] = {}
    partitions = {(0, 0): ring.one}
    for index in indices(order, theta=theta, eta=eta)[1:]:
        forcing = ring(int(index == (1, 0))) + bell_remainder(cluster, partitions, index)
        # The paper's Lemma: (I - Gamma)^-1 Gamma convolves with a * exp(-(b - a) s).
        grown = integral_from_zero(decayed(mean_over_mark(forcing), -rate))
        beta[index] = decayed(grown + int(index == (0, 1)), rate)
        children = scaled_by_mark(rho * beta[index])
        cluster[index] = children + int(index == (1, 0))
        partitions[index] = children + forcing
    return Interval(
        alpha={index: integral_from_zero(mean_over_mark(partitions[index])) for index in beta},
        beta=beta,
        gamma={index: integral_from_zero(f) for index, f in beta.items()},
    )


def at_infinity(f: PolyElement) -> PolyElement:
    """Return the limit of a bounded coefficient on a long interval, for ``a < b``."""
    return f.ring.from_dict({monomial: c for monomial, c in f.items() if monomial[2] == 0})


def derive_borel(order: int, *, moment: bool, moments: int = 0) -> PolyElement:
    """Return a Borel cumulant or moment as a polynomial in ``rho = mu / (1 - mu * m1)``.

    This is the recursion's fixed point. Its series are those given the ancestor's mark, so the
    cumulants of the whole law follow from the mean of its moments.
    """
    ring = interval_ring(moments)
    rho = ring.gens[0]
    cluster: dict[Index, PolyElement] = {}
    partitions = {(0, 0): ring.one}
    size_cumulants: dict[Index, PolyElement] = {}
    size_moments = {(0, 0): ring.one}
    for index in indices(order, eta=False)[1:]:
        forcing = ring(int(index == (1, 0))) + bell_remainder(cluster, partitions, index)
        children = scaled_by_mark(rho * mean_over_mark(forcing))
        cluster[index] = children + int(index == (1, 0))
        partitions[index] = children + forcing
        size_moments[index] = mean_over_mark(partitions[index])
        if not moments:  # there is nothing to average over
            size_cumulants[index] = cluster[index]
        elif not moment:
            products = bell_remainder(size_cumulants, size_moments, index)
            size_cumulants[index] = size_moments[index] - products
    series = size_moments if moment else size_cumulants
    return series[order, 0] * factorial(order)
