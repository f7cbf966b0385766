"""A model's parameters: as they were given, and in the full shapes that computations take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from .._input._numbers import Array, as_flag, as_real, frozen, refuse
from .._kernels import MAX_MODES, MAX_TYPES, System, frozen_if_plain
from ._marks import Law, given_table, read_marks

LARGEST_RESULT = 2**28
"""Numbers at most in one result: 2 GiB."""

_MOST_TERMS = 2**24
_NO_EDGES = frozen(())


def check_result_size(cause: str, size: int) -> None:
    """Refuse a result that is too large, before any work is done."""
    if size > LARGEST_RESULT:
        raise ValueError(
            f"{cause} would make a result of {size:,} numbers, more than the limit of "
            f"{LARGEST_RESULT:,}"
        )


class _ByRates(NamedTuple):
    nu: Any
    a: Any
    b: Any


class Gradient(_ByRates):
    """The derivatives of a model's statistic. It unpacks into ``nu``, ``a`` and ``b``.

    Each has the value's shape followed by that of its parameter. Those of a weighted sum have the
    parameter's shape alone.

    Attributes
    ----------
    nu, a, b : float or ndarray
        The derivatives in the baseline, the jumps and the decays.
    marks : ndarray or None
        Those in the raw moments of the marks, which lie on the last axis. If each type was given
        its own law, an axis of types comes before that. A distribution counts as its moments up to
        the statistic's order. `None` without marks, and for a log-likelihood.
    start : float, ndarray or None
        Those in a given excitation, which has the shape of ``a``. With many starts, each value
        has the derivatives in its own start, and a weighted sum has those in all of them. `None`
        for an empty or stationary start.

    Examples
    --------
    >>> from hawkes_moments import Count, Model
    >>> model = Model(1.0, 0.5, 1.0, marks=[1, 2])
    >>> _, gradient = model.cumulant(Count(0, 2), Count(0, 2), start=3.0, grad=True)
    >>> gradient.marks.round(4), gradient.start.round(4).item()
    (array([12.6079,  1.188 ]), 2.8368)
    >>> by_nu, by_a, by_b = gradient
    """

    marks: Any = None
    start: Any = None

    def _replace(self, /, **changes: Any) -> Gradient:
        """Return a copy with some of the five attributes replaced."""
        marks = changes.pop("marks", self.marks)
        start = changes.pop("start", self.start)
        gradient = super()._replace(**changes)
        gradient.marks = marks
        gradient.start = start
        return gradient

    __replace__ = _replace  # for `copy.replace`

    def __repr__(self) -> str:
        further = {name: x for name, x in vars(self).items() if x is not None}
        named = self._asdict() | further
        return f"Gradient({', '.join(f'{name}={x!r}' for name, x in named.items())})"


def read_weights(weights: Any, grad: bool, shape: tuple[int, ...]) -> Array | None:
    """Return the weights of a sum of values, if there are any."""
    if weights is None:
        return None
    if not grad:
        raise ValueError("weights are for the gradient of a weighted sum, so they need grad=True")
    array = frozen_if_plain(weights, -np.inf)
    array = frozen(as_real("weights", weights)) if array is None else array
    if array.shape != shape:
        raise ValueError(f"weights must have the value's shape {shape}, got {array.shape}")
    return array


@dataclass(frozen=True)
class Modes:
    """Terms with the same receiving type and decay add up to one mode's excitation."""

    types: Array
    decays: Array
    of_terms: Array
    jumps: Array
    """By mode, then by the type of the event."""


class Slots(NamedTuple):
    """Terms with the same exciting type and decay are multiples of one slot's sum over events."""

    sources: Array
    decays: Array
    of_terms: Array


class Parameters:
    """Checked parameters, which nothing changes.

    ``baseline`` is ``nu`` by piece and type. ``jumps`` and ``decays`` are ``a`` and ``b`` by the
    excited type, the exciting type and the term.
    """

    def __init__(
        self,
        nu: Array,
        a: Array,
        b: Array,
        edges: Array,
        laws: tuple[Law, ...] | None,
        inhibition: bool,
    ) -> None:
        self.nu, self.a, self.b = nu, a, b
        self.edges, self.laws, self.inhibition = edges, laws, inhibition
        self.types = len(a) if a.ndim > 1 else 1
        self.baseline: Array = nu.reshape(len(edges) + 1, self.types)
        self.jumps: Array = a.reshape(self.types, self.types, -1)
        decays = np.empty(a.shape)
        decays[...] = b
        self.decays: Array = decays.reshape(self.jumps.shape)
        # An estimation loop gives plain moments at each step. One system then serves every order.
        moments = None if laws is None else given_table(laws)
        self._given_moments = 0 if moments is None else moments.shape[1]
        self._system = System(self.baseline, self.jumps, self.decays, edges, moments)
        self._is_stable = False

    def with_baseline(self, baseline: Array, edges: Array = _NO_EDGES) -> Parameters:
        """Return the same kernels and marks, in their full shapes, over another baseline."""
        return Parameters(
            frozen(baseline), self.jumps, self.decays, frozen(edges), self.laws, self.inhibition
        )

    @property
    def shares_decays(self) -> bool:
        """Whether ``b`` has no axis for the exciting type."""
        axis = self.b.ndim - self.a.ndim + 1
        return self.a.ndim < 2 or axis < 0 or self.b.shape[axis] == 1

    def gradient(self, batch: tuple[int, ...], by_nu: Array, by_a: Array, by_b: Array) -> Gradient:
        """Give derivatives a batch's shape and then their parameter's.

        Those in ``b`` come by term, for each pair of types or for each excited type alone.
        """
        count = prod(batch)
        if self.b.size == count == 1:
            by_b = np.array(sum(by_b.ravel().tolist()))
        elif by_b.size != count * self.b.size:
            rows = by_b.reshape(count, self.types, -1, self.jumps.shape[2])
            own = (1,) * (self.a.ndim - self.b.ndim) + self.b.shape
            own = (1, 1, *own) if self.a.ndim == 1 else (*own, 1)[:3]
            with np.errstate(all="ignore"):
                by_b = rows.sum(tuple(axis for axis, size in enumerate(own, 1) if size == 1))
        return Gradient(
            by_nu.reshape(batch + self.nu.shape)[()],
            by_a.reshape(batch + self.a.shape)[()],
            by_b.reshape(batch + self.b.shape)[()],
        )

    @property
    def shares_marks(self) -> bool:
        """Whether one law was given for all the types."""
        return self.laws is not None and self.laws[0].is_shared

    def marks_shape(self, order: int) -> tuple[int, ...]:
        """Return the shape of a derivative in the marks, for a statistic of some order."""
        longest = self._given_moments or max(law.given_moments for law in self.laws or ())
        count = max(order, longest)
        return (count,) if self.shares_marks else (self.types, count)

    def room_for_marks(self, rows: int, order: int) -> Array | None:
        """Return an array for the derivatives in the moments that `system` has, if it has any."""
        if self.laws is None:
            return None
        return np.empty((rows, self.types, max(order, self._given_moments)))

    def marks_gradient(self, batch: tuple[int, ...], by_moments: Array) -> Array:
        """Give such derivatives a batch's shape and then the marks'. Any that are missing are 0."""
        if self.shares_marks and self.types > 1:
            with np.errstate(all="ignore"):
                by_moments = np.add.reduce(by_moments, axis=1)
        count = by_moments.shape[-1]
        shape = self.marks_shape(count)
        if shape[-1] > count:
            blank = np.where(np.isnan(by_moments[..., :1]), np.nan, np.zeros(shape[-1] - count))
            by_moments = np.concatenate([by_moments, blank], axis=-1)
        return by_moments.reshape(batch + shape)

    @cached_property
    def modes(self) -> Modes:
        """The modes, by type and then by decay."""
        distinct, which = np.unique(self.decays.ravel(), return_inverse=True)
        rows, columns = np.arange(self.types)[:, None, None], np.arange(self.types)[:, None]
        codes = rows * len(distinct) + which.reshape(self.jumps.shape)
        keys, of_terms = np.unique(codes.ravel(), return_inverse=True)
        if len(keys) > MAX_MODES:
            raise ValueError(
                f"b makes {len(keys):,} modes, more than the limit of {MAX_MODES:,}. A mode is a "
                "distinct decay in a row, so let the kernels of a row share their decays"
            )
        of_terms = of_terms.reshape(self.jumps.shape)
        places = (of_terms * self.types + columns).ravel()
        jumps = np.bincount(places, self.jumps.ravel(), len(keys) * self.types)
        types, decays = np.divmod(keys, len(distinct))
        return Modes(types, distinct[decays], of_terms, jumps.reshape(-1, self.types))

    @cached_property
    def solver_modes(self) -> Array:
        """A row for each mode, in the engines' own sequence, that marks its entries of ``a``."""
        of_terms = self.modes.of_terms.ravel()
        return np.asarray(
            of_terms[np.sort(np.unique(of_terms, return_index=True)[1]), None] == of_terms
        )

    @cached_property
    def slots(self) -> Slots:
        """The slots, by decay and then by type."""
        decays, which = np.unique(self.decays.ravel(), return_inverse=True)
        sources = np.broadcast_to(np.arange(self.types)[:, None], self.jumps.shape).ravel()
        keys, of_terms = np.unique(which * self.types + sources, return_inverse=True)
        return Slots(keys % self.types, decays[keys // self.types], of_terms)

    def mark_moments(self, order: int) -> Array:
        """Return the raw moments by type, from the first up."""
        if self.laws is None:
            return np.ones((self.types, order))
        return np.array([law.moments(order) for law in self.laws])

    def system(self, order: int) -> System:
        """Return what the solver needs for statistics of an order."""
        if self.laws is None or order <= self._given_moments:
            return self._system
        return System(self.baseline, self.jumps, self.decays, self.edges, self.mark_moments(order))

    @cached_property
    def mean_jumps(self) -> Array:
        """A mode's mean jump at an event of each type."""
        return np.asarray(self.modes.jumps * self.mark_moments(1)[:, 0])

    @cached_property
    def drift(self) -> Array:
        """The matrix of the linear equation that the modes' mean excitations follow."""
        return np.asarray(self.mean_jumps[:, self.modes.types] - np.diag(self.modes.decays))

    @cached_property
    def branching_matrix(self) -> Array:
        """The mean number of children of type ``i`` of an event of type ``j``."""
        children, jumps = np.zeros((self.types, self.types)), self.mean_jumps
        with np.errstate(all="ignore"):
            shares = np.where(jumps == 0, 0, jumps / self.modes.decays[:, None])
            np.add.at(children, self.modes.types, shares)
        return frozen(children)

    @cached_property
    def branching_ratio(self) -> float:
        """The spectral radius of the branching matrix."""
        if not np.isfinite(self.branching_matrix).all():
            return np.inf
        return float(abs(np.linalg.eigvals(self.branching_matrix)).max())

    @cached_property
    def instability(self) -> str:
        """Why no stationary process exists, or nothing if one does."""
        # An eigenvalue of exactly 1 may come out a few roundings below.
        if self.branching_ratio >= 1 - 4 * (self.types - 1) * np.finfo(float).eps:
            return f"a and b give the branching ratio {self.branching_ratio:.6g}, not below 1"
        if not self.modes.decays.all():
            return "b holds 0, and that term never forgets"
        # A ratio below 1 bounds the feedback at every frequency only if no terms cancel.
        if self.a.min() < 0:
            bound = (abs(self.jumps) / self.decays).sum(axis=2) * self.mark_moments(1)[:, 0]
            if abs(np.linalg.eigvals(bound)).max() >= 1 and (
                np.linalg.eigvals(self.drift).real.max() >= 0
            ):
                return "the inhibition in a makes the mean intensity swing ever wider"
        return ""

    def derivative_count(self, order: int) -> int:
        """Count the entries of ``nu``, ``a``, ``b`` and any marks, for a statistic of an order."""
        moments = 0 if self.laws is None else self.types * self.marks_shape(order)[-1]
        return self.nu.size + self.a.size + self.b.size + moments

    def require_stationary(self, purpose: str) -> None:
        """Refuse a model without a stationary process."""
        if not (self._is_stable or self.system(1).is_plainly_stable()) and self.instability:
            raise ValueError(f"{purpose} needs a stationary process, but {self.instability}")
        self._is_stable = True

    @cached_property
    def mean_rates(self) -> Array:
        """By piece of the baseline and type, of a model that is stationary."""
        return frozen(
            np.linalg.solve(np.eye(self.types) - self.branching_matrix, self.baseline.T).T
        )

    def read_start(self, start: Any) -> tuple[str, Array | None]:
        """Return the kind of a start, and any excitation with ``a``'s axes as one last axis."""
        if start is None or isinstance(start, str | bytes):
            if start not in ("empty", "stationary"):
                raise ValueError(
                    f'start must be "empty", "stationary" or an excitation, got {start!r}'
                )
            if start == "stationary":
                self.require_stationary('start="stationary"')
            return str(start), None
        given = as_real("start", start)
        if not given.shape and given == 0:
            return "empty", None
        batch = given.shape[: max(given.ndim - self.a.ndim, 0)]
        if given.shape != batch + self.a.shape:
            raise ValueError(
                f"start must be the excitation of each term, in a's shape {self.a.shape}, as from "
                f"Model.excitation; got shape {given.shape}"
            )
        refuse("start", given, np.isinf, "finite")
        if not self.inhibition:
            refuse("start", given, lambda x: x < 0, "an excitation that is not negative")
        return "given", frozen(given).reshape(*batch, self.a.size)


def _finite(name: str, value: Any, advice: str | None = "") -> Array:
    """Read a parameter. Negative values pass only if there is no advice to give on them."""
    if (plain := frozen_if_plain(value, -np.inf if advice is None else 0)) is not None:
        return plain
    array = as_real(name, value)
    if array.size > _MOST_TERMS:
        raise ValueError(
            f"{name} has {array.size:,} entries, more than the limit of {_MOST_TERMS:,}"
        )
    array = frozen(array)
    if not (np.isfinite(array).all() and (advice is None or (array >= 0).all())):
        refuse(name, array, lambda x: ~np.isfinite(x), "finite")
        refuse(name, array, lambda x: x < 0, f"0 or more{advice}")
    return array


def _read_edges(edges: Any) -> Array:
    if edges is None:
        return _NO_EDGES
    times = _finite("edges", edges, None)
    if times.ndim != 1 or (np.diff(times, prepend=0) <= 0).any():
        raise ValueError(f"edges must be a sequence of increasing positive times, got {times}")
    return times


def _check_kernels(a: Array, b: Array) -> None:
    if a.ndim > 3 or not a.size or (a.ndim > 1 and a.shape[0] != a.shape[1]):
        raise ValueError(
            "a must be a number or (terms,) for one type, and (d, d) or (d, d, terms) for d types; "
            f"got shape {a.shape}"
        )
    if a.ndim > 1 and len(a) > MAX_TYPES:
        raise ValueError(f"a has {len(a):,} types, more than the limit of {MAX_TYPES:,}")
    if a.ndim in (1, 3) and a.shape[-1] > MAX_MODES:
        raise ValueError(f"a has {a.shape[-1]:,} terms, more than the limit of {MAX_MODES:,}")
    if (a.ndim, b.ndim) == (2, 1):
        raise ValueError(
            "b is ambiguous beside a matrix a, as packages disagree on it. Write b[:, None] for a "
            "decay of each excited type (row), or b[None, :] for one of each exciting type (column)"
        )
    if not b.ndim or b.shape == a.shape[-b.ndim :]:
        return
    pairs = zip(b.shape[::-1], a.shape[::-1], strict=False)
    if b.ndim > a.ndim or any(size not in (1, full) for size, full in pairs):
        raise ValueError(f"b must broadcast to a's shape {a.shape}, got shape {b.shape}")


def read_parameters(
    nu: Any, a: Any, b: Any, marks: Any = None, edges: Any = None, inhibition: Any = False
) -> Parameters:
    """Check the arguments of `Model`."""
    inhibits = as_flag("inhibition", inhibition)
    rates, decays, times = _finite("nu", nu), _finite("b", b), _read_edges(edges)
    jumps = _finite("a", a, None if inhibits else " unless inhibition=True")
    _check_kernels(jumps, decays)
    of_types = jumps.shape[:1] if jumps.ndim > 1 else ()
    shape = of_types if edges is None else (len(times) + 1, *of_types)
    if rates.shape != shape:
        pieces = "" if edges is None else f" and {len(times)} edges"
        raise ValueError(
            f"nu must have shape {shape}, for a of shape {jumps.shape}{pieces}; got {rates.shape}"
        )
    laws = None if marks is None else read_marks(marks, len(jumps) if jumps.ndim > 1 else 1)
    parameters = Parameters(rates, jumps, decays, times, laws, inhibits)
    if jumps.size > MAX_MODES:
        _ = parameters.modes
    return parameters
