"""Privault's recursion on one interval.

With ``Y = intensity - nu``, over an interval of length ``s``::

    log E[exp(theta X_s + eta Y_s) | Y_0] = nu * alpha + Y_0 * beta
    beta'  = exp(theta + a beta) - 1 - b beta      beta(0) = eta
    alpha' = exp(theta + a beta) - 1               alpha(0) = 0

``theta + a beta`` generates the paper's single-ancestor cumulants ``kappa_z``, and its
exponential is the paper's sum over partitions. ``gamma`` is the integral of ``beta``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from math import factorial

from sympy import QQ
from sympy.polys.rings import PolyElement, ring

from ._integrals import decayed, integral_from_zero
from ._series import Index, bell_remainder, indices

RING, RHO, _, _ = ring("rho x decay", QQ)


@dataclass(frozen=True)
class Interval:
    """Taylor coefficients in ``theta`` and ``eta``, as polynomials in `RING`."""

    alpha: dict[Index, PolyElement]
    beta: dict[Index, PolyElement]
    gamma: dict[Index, PolyElement]


@cache
def derive_interval(
    order: int, *, theta: bool = True, eta: bool = True, critical: bool = False
) -> Interval:
    """Solve for every coefficient up to a total order."""
    rate = 0 if critical else 1
    beta: dict[Index, PolyElement] = {}
    cluster: dict[Index, PolyElement] = {}
    partitions = {(0, 0): RING.one}
    for index in indices(order, theta=theta, eta=eta)[1:]:
        forcing = RING(int(index == (1, 0))) + bell_remainder(cluster, partitions, index)
        # The paper's Lemma: (I - Gamma)^-1 Gamma convolves with a * exp(-(b - a) s).
        grown = integral_from_zero(decayed(forcing, -rate)) + int(index == (0, 1))
        beta[index] = decayed(grown, rate)
        cluster[index] = RHO * beta[index] + int(index == (1, 0))
        partitions[index] = RHO * beta[index] + forcing
    return Interval(
        alpha={index: integral_from_zero(partitions[index]) for index in beta},
        beta=beta,
        gamma={index: integral_from_zero(f) for index, f in beta.items()},
    )


def at_infinity(f: PolyElement) -> PolyElement:
    """Return the limit of a bounded coefficient on a long interval, for ``a < b``."""
    return RING.from_dict({(m, p, r): c for (m, p, r), c in f.items() if r == 0})


def derive_borel(order: int, *, moment: bool) -> PolyElement:
    """Return a Borel cumulant or moment as a polynomial in ``rho = mu / (1 - mu)``."""
    cumulants = {(1, 0): 1 + RHO}
    moments = {(0, 0): RING.one, (1, 0): 1 + RHO}
    for n in range(2, order + 1):
        remainder = bell_remainder(cumulants, moments, (n, 0))
        cumulants[n, 0] = RHO * remainder
        moments[n, 0] = cumulants[n, 0] + remainder
    return (moments if moment else cumulants)[order, 0] * factorial(order)
