"""The shapes of kernels. A new one is a class with the members of `Shape`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import digamma, exprel

from ...._input._numbers import Array
from ...._models._power_law import fastest, log_weights, power_law, trapezoid_step
from ..._data._options import POWER_RANGE

HORIZON = 100
"""A fitted power law holds up to so many times the span of the data."""

_RTOL = 1e-11
_FIRST_POWER = 1.3


class Mixture(NamedTuple):
    """Exponentials, with the term that each belongs to and its size there.

    ``derivatives`` has, by coordinate, those of the sizes' logarithms and then those of the decays.
    """

    decays: Array
    of_terms: Array
    sizes: Array
    derivatives: Array


class Description(NamedTuple):
    """A shape in the user's terms.

    ``values`` has its own parameters by name. For each term and a share of 1, ``jumps`` has the
    kernel at age 0, and ``integrals`` its integral over all ages, or NaN if that is infinite.
    """

    values: dict[str, Array]
    jumps: Array
    integrals: Array


class Candidates(NamedTuple):
    """Some shapes of one term to start a search from, by row, from the slowest to the fastest.

    Each has its ``coordinates``, and is roughly a mixture of ``b * exp(-b * age)`` over a grid of
    ``decays``, with the weights in its row of ``mixtures``.
    """

    decays: Array
    coordinates: Array
    mixtures: Array


class Shape(Protocol):
    """Terms that are sums of exponentials, and depend on a few coordinates."""

    @property
    def terms(self) -> int:
        """The number of terms."""

    @property
    def bounds(self) -> Array:
        """Two rows: the least and the greatest value of each coordinate."""

    @property
    def names(self) -> list[str]:
        """For each coordinate, the parameter that it sets."""

    @property
    def jump_name(self) -> str:
        """What users call the kernel at age 0."""

    @property
    def moves_decays(self) -> bool:
        """Whether the coordinates move the exponentials' decays, and not their sizes alone."""

    def mixture(self, coordinates: Array) -> Mixture:
        """Return the exponentials, each term's integrating to 1 within the data."""

    def candidates(self, decays: Array) -> Candidates:
        """Return where a first term may start, given a geometric grid of decays."""

    def describe(self, coordinates: Array, unit: float) -> Description:
        """Return the shape in the user's unit of time, in which the coordinates' is ``unit``."""

    def coordinates_of(self, values: dict[str, Array], unit: float) -> Array:
        """Undo `describe`. A coordinate whose parameter is not among the values is NaN."""

    def as_exponentials(self, values: dict[str, Array], unit: float) -> tuple[Array, Array]:
        """Return a model's ``a`` and ``b``, given the jumps and the parameters by name."""


@dataclass(frozen=True)
class Exponentials:
    """Each term is one exponential. The coordinates are the logarithms of any decays not given."""

    terms: int
    span: float
    shortest_gap: float
    given_decays: Array | None = None
    jump_name = "a"

    @property
    def bounds(self) -> Array:
        """The decays lie between those of the whole span and of the closest two events."""
        return np.log([[1 / self.span], [5 / self.shortest_gap]]).repeat(len(self.names), axis=1)

    @property
    def names(self) -> list[str]:
        """Each coordinate is a decay."""
        return ["b"] * self.terms if self.moves_decays else []

    @property
    def moves_decays(self) -> bool:
        """They move unless they are given."""
        return self.given_decays is None

    def _decays(self, coordinates: Array) -> Array:
        return np.exp(coordinates) if self.given_decays is None else self.given_decays

    def mixture(self, coordinates: Array) -> Mixture:
        """Return ``b * exp(-b * age)`` for each term."""
        decays = self._decays(coordinates)
        identity = np.eye(len(coordinates), self.terms)
        derivatives = np.stack([identity, identity * decays], axis=1)
        return Mixture(decays, np.arange(self.terms), decays, derivatives)

    def candidates(self, decays: Array) -> Candidates:
        """Return each decay alone."""
        return Candidates(decays, np.log(decays)[:, None], np.eye(len(decays)))

    def describe(self, coordinates: Array, unit: float) -> Description:
        """Return the decays."""
        decays = self._decays(coordinates) / unit
        return Description({"b": decays}, decays, np.ones(self.terms))

    def coordinates_of(self, values: dict[str, Array], unit: float) -> Array:
        """Return the logarithms of the decays."""
        return np.full(len(self.names), np.log(values.get("b", np.nan) * unit))

    def as_exponentials(self, values: dict[str, Array], unit: float) -> tuple[Array, Array]:
        """Return them as they are."""
        return values["a"], values["b"]


@dataclass(frozen=True)
class PowerLaw:
    """``(1 + age / c)**-p`` over its integral up to the span, in ``log c`` and ``log p``."""

    span: float
    shortest_gap: float
    terms = 1
    jump_name = "jump"
    moves_decays = False

    @property
    def bounds(self) -> Array:
        """``c`` lies within a factor of ten of the data's time scales."""
        return np.log([[self.shortest_gap / 10, 10 * self.span], POWER_RANGE]).T

    @property
    def names(self) -> list[str]:
        """The time scale, and the power."""
        return ["c", "p"]

    def mixture(self, coordinates: Array) -> Mixture:
        """Return the trapezoid rule of `power_law`, whose derivatives are those of its weights.

        Its slow end is one constant, as the derivatives of Gauss's rule would move the decays.
        """
        c, p = np.exp(coordinates)
        step = trapezoid_step(p, _RTOL)
        slowest = np.log(_RTOL) / (p + 1) - np.log1p(self.span / c) - np.log(p)
        log_nodes = np.arange(fastest(p), slowest - step, -step)
        nodes = p * np.exp(log_nodes)
        sizes = np.exp(log_weights(p, log_nodes, step))
        by_log_c = p - nodes
        by_log_p = p * (np.log(nodes) - digamma(p))
        # The last node stands for the geometric series of all slower ones.
        sizes[-1] /= -np.expm1(-p * step)
        by_log_p[-1] -= p * step / np.expm1(p * step)
        decays = np.append(nodes[:-1] / c, 0)
        integrals = sizes * self.span * exprel(-decays * self.span)
        of_sizes = np.array([by_log_c, by_log_p])
        of_sizes -= (of_sizes @ integrals / integrals.sum())[:, None]
        derivatives = np.stack([of_sizes, np.zeros_like(of_sizes)], axis=1)
        return Mixture(decays, np.zeros(len(decays), np.intp), sizes / integrals.sum(), derivatives)

    def candidates(self, decays: Array) -> Candidates:
        """Return a usual power at each time scale, by the trapezoid rule on the grid."""
        scales = 1 / decays[:-1]
        nodes = np.outer(scales, decays)
        mixtures = nodes ** (_FIRST_POWER - 1) * np.exp(-nodes)
        mixtures /= (mixtures @ -np.expm1(-decays * self.span))[:, None]
        coordinates = np.log(np.column_stack([scales, np.full(len(scales), _FIRST_POWER)]))
        return Candidates(decays, coordinates, mixtures)

    def describe(self, coordinates: Array, unit: float) -> Description:
        """Return ``c`` and ``p``."""
        c, p = np.exp(coordinates)
        log_span = np.log1p(self.span / c)
        jumps = np.array([1 / (c * log_span * exprel((1 - p) * log_span))])
        integrals = jumps * (c / (p - 1) if p > 1 else np.nan)
        return Description({"c": c * unit, "p": p}, jumps / unit, integrals)

    def coordinates_of(self, values: dict[str, Array], unit: float) -> Array:
        """Return the logarithms of ``c`` and ``p``."""
        c, p = float(values.get("c", np.nan)), float(values.get("p", np.nan))
        return np.asarray(np.log([c / unit, p]))

    def as_exponentials(self, values: dict[str, Array], unit: float) -> tuple[Array, Array]:
        """Return a sum of exponentials that holds up to the horizon."""
        c, p = float(values["c"]) / unit, float(values["p"])
        a, b = power_law(values["jump"], c, p, horizon=HORIZON * self.span)
        return a, b / unit
