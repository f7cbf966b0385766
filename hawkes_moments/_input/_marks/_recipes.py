"""A SciPy distribution as plain data, which outlasts SciPy's internals and can be compared.

A recipe is a tuple of a kind and its parts, in Python's own types. Pickles hold recipes, so a
kind keeps its meaning for ever.

==============  ================================================================
``named``       the name in `scipy.stats`, the shape parameters, loc and scale
``values``      the values and their chances, and loc
``histogram``   the bins' edges and chances, loc and scale
``class``       the name of a class in `scipy.stats`, and its parameters by name
``mixture``     the recipes of the components, and their weights
``affine``      a recipe, loc and scale
``truncated``   a recipe and two bounds
``exp``         a recipe
==============  ================================================================
"""

from __future__ import annotations

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .._foreign import is_from

Recipe = tuple[Any, ...]

_CLASSES = {
    "Uniform": ("a", "b"),
    "Normal": ("mu", "sigma"),
    "Logistic": (),
    "Binomial": ("n", "p"),
}


class Family(NamedTuple):
    """One of SciPy's classic distributions, taken apart."""

    generator: Any
    shapes: tuple[Any, ...]
    loc: float
    scale: float


def _plain(value: Any) -> Any:
    items = np.asarray(value).tolist()
    return tuple(items) if isinstance(items, list) else items


def as_family(given: Any) -> Family | None:
    """Take a classic distribution apart, whether it is frozen or needs no parameters."""
    generator = getattr(given, "dist", given)
    if not is_from(generator, "scipy.stats", "rv_continuous", "rv_discrete"):
        return None
    names = (generator.shapes or "").replace(",", " ").split()
    named = dict(zip([*names, "loc", "scale"], getattr(given, "args", ()), strict=False))
    named |= getattr(given, "kwds", {})
    shapes = tuple(_plain(named[name]) for name in names)
    return Family(generator, shapes, float(named.get("loc", 0)), float(named.get("scale", 1)))


def histogram_of(generator: Any) -> tuple[Any, Any] | None:
    """Return the edges and chances of an `rv_histogram`."""
    if type(generator).__name__ != "rv_histogram" or not hasattr(generator, "_hbins"):
        return None
    edges = np.asarray(generator._hbins, float)
    return edges, generator.pdf(edges[:-1] + np.diff(edges) / 2) * np.diff(edges)


def has_values(generator: Any) -> bool:
    """Tell whether a distribution is an ``rv_discrete(values=...)``."""
    return type(generator).__name__ == "rv_sample"


def _of_family(family: Family) -> Recipe | None:
    generator, shapes, loc, scale = family
    if has_values(generator):
        return "values", _plain(generator.xk), _plain(generator.pk), loc
    if histogram := histogram_of(generator):
        return "histogram", *map(_plain, histogram), loc, scale
    known: Any = getattr(import_module("scipy.stats"), str(generator.name), None)
    if type(known) is type(generator) and (known.a, known.b) == (generator.a, generator.b):
        return "named", generator.name, shapes, loc, scale
    return None


def _of_variable(given: Any) -> Recipe | None:
    """Describe one of the random variables of SciPy 1.15 and later."""
    kind = type(given).__name__.replace("StandardNormal", "Normal")
    if not type(given).__module__.startswith("scipy.stats"):
        return None
    if kind in _CLASSES:
        return "class", kind, tuple((name, _plain(getattr(given, name))) for name in _CLASSES[kind])
    if kind == "Mixture":
        parts = tuple(map(recipe_of, given.components))
        return ("mixture", parts, _plain(given.weights)) if all(parts) else None
    inner = recipe_of(given._dist) if hasattr(given, "_dist") else None
    if inner is None:
        return None
    if kind == "ShiftedScaledDistribution":
        return "affine", inner, float(given.loc), float(given.scale)
    if kind == "TruncatedDistribution":
        return "truncated", inner, float(given.lb), float(given.ub)
    return ("exp", inner) if getattr(given, "_g", None) is np.exp else None


def recipe_of(given: Any) -> Recipe | None:
    """Describe a distribution, or return `None` if that takes code and not just data."""
    family = as_family(given)
    return _of_variable(given) if family is None else _of_family(family)


def from_recipe(recipe: Recipe) -> Any:
    """Make the distribution that a recipe describes."""
    stats = import_module("scipy.stats")
    match recipe:
        case "named", name, shapes, loc, scale:
            scaling = {} if scale == 1 else {"scale": scale}
            return getattr(stats, name)(*shapes, loc=loc, **scaling)
        case "values", values, chances, loc:
            generator = stats.rv_discrete(values=(values, chances))
            return generator(loc=loc) if loc else generator
        case "histogram", edges, chances, loc, scale:
            histogram = np.array(chances), np.array(edges)
            return stats.rv_histogram(histogram, density=False)(loc=loc, scale=scale)
        case "class", name, parameters:
            return getattr(stats, name)(**dict(parameters))
        case "mixture", parts, weights:
            return stats.Mixture(list(map(from_recipe, parts)), weights=weights)
        case "affine", inner, loc, scale:
            return from_recipe(inner) * scale + loc
        case "truncated", inner, low, high:
            return stats.truncate(from_recipe(inner), low, high)
        case "exp", inner:
            return stats.exp(from_recipe(inner))
    raise ValueError(f"marks was stored as a {recipe[0]!r} law, which needs a later release")
