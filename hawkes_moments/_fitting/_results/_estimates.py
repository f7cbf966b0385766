"""The named values that a result has errors and intervals for."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..._input._numbers import Array, as_level

OF_COUNTS = "nu", "a", "b", "branching_matrix", "branching_ratio"
OF_EVENTS = *OF_COUNTS, "exponent", "jump", "c", "p"

_POSITIVE = "b", "c", "p"
_SIGNED = "exponent", "coefficients"

_OF_ONLY_TYPE: dict[str, Any] = {
    "nu": 0,
    "dispersion": 0,
    "a": (0, 0),
    "jump": (0, 0),
    "coefficients": np.s_[:, 0],
}


class Estimates(tuple[Any, ...]):
    """A value for each thing that a fit estimates: its standard error, or its interval.

    A result's ``stderr`` and ``conf_int()`` are of this type. Do not construct it yourself. That of
    a `ModelFit` unpacks into the first five attributes, and that of an `EventFit` into the first
    nine. An attribute is `None` if the fit has no such thing.

    Attributes
    ----------
    nu, a, b, branching_matrix, branching_ratio
        In the shapes that they have in the result's ``model``. A power law has no ``a`` or ``b``.
    exponent
        Of the marks.
    jump, c, p
        Of a power law.
    coefficients
        Of the covariates.
    dispersion
        Of counts that were fitted by their likelihood.

    Examples
    --------
    >>> import hawkes_moments as hm
    >>> result = hm.fit_events(hm.simulate(5000, 1.0, 0.5, 1.0, rng=0), end=5000)
    >>> low, high = result.conf_int(0.99).branching_ratio
    >>> bool(low < 0.5 < high)
    True
    """

    nu: Any = None
    a: Any = None
    b: Any = None
    branching_matrix: Any = None
    branching_ratio: Any = None
    exponent: Any = None
    jump: Any = None
    c: Any = None
    p: Any = None
    coefficients: Any = None
    dispersion: Any = None

    _fields: tuple[str, ...]
    _by_name: dict[str, Any]

    def __new__(cls, _fields: tuple[str, ...], _values: Mapping[str, Any]) -> Estimates:
        """Keep some values by name, and unpack into those of the fields."""
        by_name = {name: np.asarray(x)[()] for name, x in _values.items() if x is not None}
        self = super().__new__(cls, map(by_name.get, _fields))
        vars(self).update(by_name, _fields=_fields, _by_name=by_name)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Estimates, (self._fields, {name: x.tolist() for name, x in self._by_name.items()})

    def __repr__(self) -> str:
        return f"Estimates({', '.join(f'{name}={x!r}' for name, x in self._by_name.items())})"

    def _asdict(self) -> dict[str, Any]:
        """Return the fields by name, as a named tuple does."""
        return dict(zip(self._fields, self, strict=True))

    def _replace(self, **values: Any) -> Estimates:
        """Return a copy with other values, as a named tuple does."""
        return Estimates(self._fields, self._by_name | values)


def in_users_shapes(values: Mapping[str, Array], has_types: bool) -> dict[str, Array]:
    """Drop the axes of types from values by name, if the data had no types."""
    if has_types:
        return dict(values)
    return {name: np.asarray(x)[_OF_ONLY_TYPE.get(name, ())] for name, x in values.items()}


def _margins(error: Any, level: Any) -> Array:
    """Return the distances to a normal interval's two ends, on a last axis."""
    quantile = ndtri((1 + as_level(level)) / 2)
    return np.asarray(np.multiply.outer(error, [-quantile, quantile]))


def logarithmic_interval(value: Any, error: Any, level: Any) -> Array:
    """Return an interval that is symmetric in the logarithm."""
    centre = np.asarray(value)[..., None]
    with np.errstate(over="ignore"):
        return np.asarray(centre * np.exp(_margins(error, level) / centre))


def intervals(values: Estimates, errors: Estimates, level: Any) -> Estimates:
    """Return each value's interval, which keeps to the values that its quantity can have."""
    bounds = {}
    for name, error in errors._by_name.items():
        value = getattr(values, name)
        if name in _POSITIVE:
            bounds[name] = logarithmic_interval(value, error, level)
        else:
            symmetric = np.asarray(value)[..., None] + _margins(error, level)
            bounds[name] = symmetric if name in _SIGNED else np.maximum(symmetric, 0)
    return Estimates(errors._fields, bounds)
