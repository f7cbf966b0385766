"""The raw moments of SciPy's distributions, and fine discrete rules for them.

Their own ``moment`` is not used: it overflows whole numbers, cuts sums short, and gives numbers
for integrals that diverge.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import comb
from typing import Any

import numpy as np

from ..._kernels import MAX_ORDER
from .._foreign import is_from
from .._numbers import Array
from ._quadrature import Density, fine_rule, log_moments
from ._recipes import Family, as_family, has_values, histogram_of

_ORDERS = np.arange(1, MAX_ORDER + 1)

_NUMERICAL_DENSITIES = frozenset(["studentized_range", "levy_stable", "kstwo"])
"""SciPy integrates or differences these at each point, slowly and to fewer digits."""


def _shifted(low: float, scale: float, logs: Array) -> Array:
    """Return the moments of ``low + scale * Y``, from the logarithms of those of ``Y``."""
    own = np.exp(logs + np.arange(len(logs)) * np.log(scale))
    own[(own == np.inf) & (logs < np.inf)] = np.nan
    own[0], shift = 1, np.float64(low)
    moments = np.array(
        [sum(comb(n, k) * shift ** (n - k) * own[k] for k in range(n + 1)) for n in _ORDERS]
    )
    return np.where(logs[1:] == np.inf, np.inf, moments)


def _integrated(law: Density, density: Callable[[Array], Array]) -> Array:
    """Return `log_moments`. Where they are in doubt, the density may beat its own logarithm."""
    logs = log_moments(law)
    if not np.isnan(logs).any():
        return logs
    again = log_moments(replace(law, log_density=lambda x: np.log(density(x))))
    return np.where(np.isnan(logs), again, logs)


def _of_histogram(edges: Array, chances: Array) -> Array:
    left, right = edges[:-1], edges[1:]
    means = [sum(left**k * right ** (n - k) for k in range(n + 1)) / (n + 1) for n in _ORDERS]
    return np.asarray(np.array(means) @ chances / chances.sum())


def _of_family(family: Family) -> tuple[Density, Callable[[Array], Array]]:
    """Return the law without loc and scale, and its plain density.

    So the density near an end of its support keeps its digits.
    """
    generator, shapes, _, _ = family
    low, high = map(float, generator.support(*shapes))
    lattice = is_from(generator, "scipy.stats", "rv_discrete")

    def call(method: str, x: Any) -> Any:
        return getattr(generator, method)(x, *shapes)

    density = "pmf" if lattice else "pdf"
    methods = f"log{density}", "ppf", "cdf", "sf"
    return Density(low, high, lattice, *(partial(call, x) for x in methods)), partial(call, density)


def _of_variable(given: Any) -> tuple[Density, Callable[[Array], Array]]:
    """Do the same for one of the random variables of SciPy 1.15 and later."""
    low, high = map(float, given.support())
    lattice = any(kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__)
    density, log_density = (given.pmf, given.logpmf) if lattice else (given.pdf, given.logpdf)
    return Density(low, high, lattice, log_density, given.icdf, given.cdf, given.ccdf), density


def _moments(given: Any) -> Array:
    if is_from(given, "scipy.stats", "Mixture"):
        parts = zip(given.weights, given.components, strict=True)
        return np.asarray(sum(weight * _moments(part) for weight, part in parts if weight))
    if (family := as_family(given)) is None:
        if not hasattr(given, "icdf"):  # of another library's distribution, only its word is known
            return np.array([given.moment(int(n)) for n in _ORDERS], float)
        law, density = _of_variable(given)
        return _shifted(law.low, 1, _integrated(law, density))
    generator, _, loc, scale = family
    if has_values(generator):
        powers = np.power.outer(generator.xk.astype(float) + loc, _ORDERS)
        return np.asarray(generator.pk @ powers / generator.pk.sum())
    if histogram := histogram_of(generator):
        return _of_histogram(loc + scale * histogram[0], histogram[1])
    if generator.name in _NUMERICAL_DENSITIES:
        return np.full(MAX_ORDER, np.nan)
    law, density = _of_family(family)
    return _shifted(max(loc + scale * law.low, 0), scale, _integrated(law, density))


def moments_of(given: Any) -> Array:
    """Return ``E[M], E[M**2], ...`` to 1e-11: inf where none exists, and NaN where in doubt."""
    with np.errstate(all="ignore"):
        return _moments(given)


def _histogram_rule(
    edges: Array, chances: Array, resolution: Callable[[Array], Array]
) -> tuple[Array, Array]:
    parts = np.maximum(np.ceil(2 * np.diff(resolution(edges))), 1).astype(int)
    spans = np.repeat(np.diff(edges) / parts, parts)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    x = edges[0] + np.cumsum(spans)[:, None] - spans[:, None] * (nodes + 1) / 2
    return np.maximum(x.ravel(), 0), np.outer(
        np.repeat(chances / parts, parts), weights / 2
    ).ravel()


def rule_of(given: Any, resolution: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return many values and their chances, as `fine_rule` does."""
    if is_from(given, "scipy.stats", "Mixture"):
        rules = [rule_of(part, resolution) for part in given.components]
        shares = [weight * own for weight, (_, own) in zip(given.weights, rules, strict=True)]
        return np.concatenate([x for x, _ in rules]), np.concatenate(shares)
    if (family := as_family(given)) is None:
        if not hasattr(given, "icdf"):
            raise ValueError("marks must be a scipy.stats distribution for a count to have a law")
        return fine_rule(_of_variable(given)[0], resolution)
    generator, _, loc, scale = family
    if has_values(generator):
        return generator.xk.astype(float) + loc, generator.pk
    if histogram := histogram_of(generator):
        return _histogram_rule(loc + scale * histogram[0], histogram[1], resolution)
    x, chances = fine_rule(
        _of_family(family)[0], lambda x: resolution(np.maximum(loc + scale * x, 0))
    )
    return np.maximum(loc + scale * x, 0), chances
