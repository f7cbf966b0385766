"""The shapes of kernels. A kernel is a sum of terms: each a shape times a share, which is linear.

A shape is a sum of exponentials that depends on a few coordinates. It integrates to 1, so that a
share is a number of children.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import digamma, exprel

from ..._input._numbers import Array
from ..._models._power_law import fastest, log_weights, trapezoid_step

_RTOL = 1e-11
_LEAST_POWER, _MOST_POWER = 0.05, 20.0


class Mixture(NamedTuple):
    """Exponentials, with the term that each belongs to and its size there.

    ``slopes`` has, by coordinate, the derivatives of the sizes' logarithms and of the decays.
    """

    decays: Array
    of_decays: Array
    sizes: Array
    slopes: Array


@dataclass(frozen=True)
class Exponentials:
    """Each term is one exponential. The coordinates are the logarithms of any decays not given."""

    terms: int
    span: float
    shortest_gap: float
    given: Array | None = None

    @property
    def bounds(self) -> Array:
        """The least and the greatest value of each coordinate."""
        ends = np.log([[1 / self.span], [5 / self.shortest_gap]])
        return ends.repeat(self.terms if self.given is None else 0, axis=1)

    def mixture(self, coordinates: Array) -> Mixture:
        """Return the exponentials."""
        decays = np.exp(coordinates) if self.given is None else self.given
        own = np.eye(len(coordinates), self.terms)
        return Mixture(decays, np.arange(self.terms), decays, np.stack([own, own * decays], axis=1))


@dataclass(frozen=True)
class PowerLaw:
    """``(1 + age / c)**-p`` over its integral up to the span, in ``log c`` and ``log p``."""

    span: float
    shortest_gap: float
    terms: int = 1

    @property
    def bounds(self) -> Array:
        """The least and the greatest value of each coordinate."""
        return np.log([[self.shortest_gap / 10, _LEAST_POWER], [10 * self.span, _MOST_POWER]])

    def integral(self, coordinates: Array) -> float:
        """Return that of ``(1 + age / c)**-p`` up to the span."""
        c, p = np.exp(coordinates)
        length = np.log1p(self.span / c)
        return float(c * length * exprel((1 - p) * length))

    def mixture(self, coordinates: Array) -> Mixture:
        """Return the trapezoid rule of `power_law`, whose derivatives are those of its weights.

        Its slow end is one constant, as the derivatives of Gauss's rule would move the decays.
        """
        c, p = np.exp(coordinates)
        step, lowest = trapezoid_step(p, _RTOL), np.log(_RTOL) / (p + 1) - np.log1p(self.span / c)
        logs = np.arange(fastest(p), lowest - np.log(p) - step, -step)
        sizes, nodes = np.exp(log_weights(p, logs, step)), p * np.exp(logs)
        slopes = np.zeros((2, 2, len(logs)))
        slopes[:, 0] = p - nodes, p * (np.log(nodes) - digamma(p))
        sizes[-1] /= -np.expm1(-p * step)
        slopes[1, 0, -1] -= p * step / np.expm1(p * step)
        decays = np.append(nodes[:-1] / c, 0)
        parts = sizes * self.span * exprel(-decays * self.span)
        slopes[:, 0] -= (slopes[:, 0] @ parts / parts.sum())[:, None]
        return Mixture(decays, np.zeros(len(logs), np.intp), sizes / parts.sum(), slopes)


Shape = Exponentials | PowerLaw
