"""A count's mean and variance, also where some marks have no variance."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._input._numbers import Array
from .._marks import Law
from .._parameters import Parameters
from ._generating import LEAST_TOLERANCE, Atoms, GeneratingFunction, Pieces

_STEP = 1e-20
_HUGE = 1e40
"""A mean square that stands for infinity."""


def mean_responses(p: Parameters, pieces: Pieces) -> tuple[Array, Array]:
    """Return a count's mean for a unit of each baseline, and of each excitation.

    They are laid out as a `Solution` at one point. For a tiny ``h``, ``K(i h)`` is ``i h`` times
    the mean, on which the marks act through their means alone.
    """
    mean_marks = p.mark_moments(1)[:, 0].copy()
    atoms = Atoms(np.arange(p.types + 1, dtype=np.intc), mean_marks, np.ones(p.types))
    function = GeneratingFunction(p, pieces, atoms, LEAST_TOLERANCE)
    (integrals,), (betas,) = function.solve(np.array([1j * _STEP]), is_real=True)
    if not np.isfinite(integrals).all():
        raise ValueError("steps reaches so far that the mean count is beyond the range of floats")
    return integrals.imag / _STEP, betas.imag / _STEP


def variances_or_infinity(p: Parameters, variances: Callable[[Parameters], Array]) -> Array:
    """Return ``variances(p)``, with infinity just where marks without a variance reach the count.

    A variance is linear in each type's mean square mark. So such marks reach the count where a
    huge mean square in their place changes its variance.
    """
    if not any(law.has_infinite_moment(2) for law in p.laws or ()):
        return variances(p)
    least = variances(_with_finite_squares(p, 1))
    raised = variances(_with_finite_squares(p, _HUGE))
    return np.where(raised > 2 * least, np.inf, least)


def _with_finite_squares(p: Parameters, ratio: float) -> Parameters:
    """Replace each infinite mean square mark by some multiple of the squared mean."""
    laws = []
    for law in p.laws or ():
        (mean,) = law.moments(1)
        laws.append(Law([mean, ratio * mean**2]) if law.has_infinite_moment(2) else law)
    return Parameters(p.nu, p.a, p.b, p.edges, tuple(laws), p.inhibition)
