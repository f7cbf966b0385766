"""What a statistic is of: counts, intensities, and their linear combinations."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import TYPE_CHECKING, Any

import numpy as np

from .._input._foreign import is_from
from .._input._numbers import Array, as_flag, as_real, check_size, first_where, frozen, refuse
from .._kernels import frozen_if_plain

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_ZERO, _ONE = frozen(0), frozen(1)


class Kind(IntEnum):
    """The kinds of term, numbered as in ``hawkes.h``."""

    COUNT = 0
    MARKED_COUNT = 1
    INTENSITY = 2
    CONSTANT = 3


class Term:
    """A weighted count or intensity, never changed. An intensity begins and ends at its time.

    ``arrays`` are the arguments that broadcast, in the solver's sequence, and ``shapes`` those of
    the ones that are not single numbers.
    """

    def __init__(self, kind: Kind, *arrays: Array, labels: tuple[Any, ...]) -> None:
        self.kind, self.arrays, self.labels = kind, arrays, labels
        self.weight, self.begin, self.end, self.type, self.decay = arrays
        self.shapes = {array.shape for array in arrays if array.shape}
        self._outline = kind, [(x.shape, x.item(0) if x.size else 0) for x in arrays]

    @property
    def earliest(self) -> float:
        """The least time."""
        if not self.begin.shape:
            return float(self.begin)
        return float(np.fmin.reduce(self.begin, None, initial=np.inf))

    @property
    def is_endless(self) -> bool:
        """Whether any end is infinite."""
        return bool(np.isinf(self.end).any() if self.end.shape else self.end.item() == np.inf)

    @property
    def last_type(self) -> float:
        """The highest type."""
        return float(self.type.max(initial=0) if self.type.shape else self.type)

    def equals(self, other: Term) -> bool:
        """Tell whether two terms are the same at every point."""
        if self is other or self._outline != other._outline:
            return self is other
        return not self.shapes or all(map(np.array_equal, self.arrays, other.arrays))


def labels_of(*values: Any) -> tuple[Any, ...]:
    """Return the axes of labelled arguments, which go by position and so must agree."""
    return tuple(
        [x.get_index(name).rename(name) for name in x.dims] if hasattr(type(x), "dims") else x.axes
        for x in values
        if type(x) not in (float, int, np.ndarray)
        if is_from(x, "pandas", "Series", "DataFrame") or is_from(x, "xarray", "DataArray")
        if x.ndim
    )


def check_labels(names: str, every: Sequence[Any]) -> None:
    """Refuse labelled arguments that their own library would align first."""
    for axes in every[1:]:
        pairs = zip(every[0][::-1], axes[::-1], strict=False)
        if not all(x.equals(y) and x.names == y.names for x, y in pairs):
            raise ValueError(
                f"{names} have different labels, but go by position; align them first, or pass "
                "plain arrays"
            )


def _finite(name: str, value: Any) -> Array:
    if (plain := frozen_if_plain(value, -np.inf)) is not None:
        return plain
    array = frozen(as_real(name, value))
    if np.isinf(array).any():
        refuse(name, array, np.isinf, "finite")
    return array


def _read_end(end: Any) -> Array:
    """Return finite times or infinity."""
    if (plain := frozen_if_plain(end, -np.inf)) is not None:
        return plain
    array = frozen(as_real("end", end))
    refuse("end", array, np.isneginf, "finite, or infinite for a final size")
    return array


def _types(value: Any) -> Array:
    if (plain := frozen_if_plain(value, 0, np.inf, True)) is not None:
        return plain
    array = as_real("type", value)
    refuse("type", array, lambda i: ~(i >= 0) | (i != np.floor(i)), "a whole number from 0 up")
    return frozen(array)


def _check_shapes(**arrays: Array) -> None:
    if len({array.shape for array in arrays.values() if array.shape}) < 2:
        return
    try:
        np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        listed = ", ".join(f"{name} {x.shape}" for name, x in arrays.items() if x.shape)
        raise ValueError(f"the shapes do not broadcast: {listed}") from None


class Factor:
    """A linear combination of counts, intensities and a constant."""

    __slots__ = ("_terms",)
    # Arrays and frames then leave their products with a factor to it.
    __array_ufunc__ = None
    __pandas_priority__ = 5000

    def __init__(self, terms: tuple[Term, ...]) -> None:
        self._terms = terms

    def __add__(self, other: Factor | ArrayLike) -> Factor:
        if isinstance(other, Factor):
            return Factor(self._terms + other._terms)
        constant = _finite("a factor's constant", other)
        if not constant.shape and not constant:  # as `sum` begins
            return self
        term = Term(Kind.CONSTANT, constant, _ZERO, _ZERO, _ZERO, _ZERO, labels=labels_of(other))
        return Factor((*self._terms, term))

    def __mul__(self, other: ArrayLike) -> Factor:
        if isinstance(other, Factor):
            raise TypeError("factors do not multiply each other; pass each to cumulant or moment")
        scale = _finite("a factor's weight", other)

        def scaled(term: Term) -> Term:
            _check_shapes(weight=term.weight, multiplier=scale)
            with np.errstate(over="ignore"):
                weight = _finite("a factor's weight", term.weight * scale)
            return Term(term.kind, weight, *term.arrays[1:], labels=term.labels + labels_of(other))

        return Factor(tuple(map(scaled, self._terms)))

    def __truediv__(self, other: ArrayLike) -> Factor:
        with np.errstate(divide="ignore", over="ignore"):
            return self * np.divide(1, other if labels_of(other) else as_real("a divisor", other))

    def __neg__(self) -> Factor:
        return self * -1

    def __pos__(self) -> Factor:
        return self

    def __sub__(self, other: Factor | ArrayLike) -> Factor:
        return self + -other if isinstance(other, Factor) else -(-self + other)

    def __rsub__(self, other: ArrayLike) -> Factor:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def __repr__(self) -> str:
        return " + ".join(map(_spelled, self._terms))


def _spelled(term: Term) -> str:
    weight, begin, end, kind, decay = (f"{x:g}" if not x.shape else repr(x) for x in term.arrays)
    if term.kind == Kind.CONSTANT:
        return weight
    options = "" if decay == "0" else f", decay={decay}"
    if term.kind == Kind.MARKED_COUNT:
        options += ", marked=True"
    text = f"Count({begin}, {end}, {kind}{options})"
    text = f"Intensity({end}, {kind})" if term.kind == Kind.INTENSITY else text
    return text if weight == "1" else f"{weight} * {text}"


def terms_of(factor: Factor) -> tuple[Term, ...]:
    """Return a factor's terms."""
    return factor._terms


class Count(Factor):
    """The events of one type in ``(begin, end]``, as a factor of a `Model`'s statistics.

    Factors add, subtract, and multiply by numbers. All their arguments broadcast.

    Parameters
    ----------
    begin, end : array_like
        The window. Only a stationary start allows times before 0. An infinite ``end`` gives the
        final size of a process that dies out: its baseline is or becomes 0, and its branching ratio
        is below 1.
    type : array_like of int, optional
        The events' type, from 0.
    decay : array_like, optional
        An event at ``s`` weighs ``exp(-decay * (end - s))``, which makes shot noise.
    marked : bool, optional
        An event also weighs its mark, which makes a compound sum.

    Examples
    --------
    >>> Count(0, 5) - 2 * Count(0, 5, 1, marked=True)
    Count(0, 5, 0) + -2 * Count(0, 5, 1, marked=True)
    """

    __slots__ = ()

    def __init__(
        self,
        begin: ArrayLike,
        end: ArrayLike,
        type: ArrayLike = 0,
        *,
        decay: ArrayLike = 0,
        marked: bool = False,
    ) -> None:
        labels = labels_of(begin, end, type, decay)
        first, last, types = _finite("begin", begin), _read_end(end), _types(type)
        rate = _finite("decay", decay)
        if rate.shape or rate.item() != 0:
            check_size("decay", rate)
            if np.isinf(last).any() and rate.any():
                raise ValueError(
                    "end must be finite with a decay, as the weights count back from it"
                )
        _check_shapes(begin=first, end=last, type=types, decay=rate)
        if (first > last).any() if first.shape or last.shape else first.item() > last.item():
            early, late = first_where(np.greater, first, last)
            raise ValueError(f"begin must not be after end, got {early!r} and {late!r}")
        kind = Kind.MARKED_COUNT if as_flag("marked", marked) else Kind.COUNT
        super().__init__((Term(kind, _ONE, first, last, types, rate, labels=labels),))


class Intensity(Factor):
    """The intensity of one type at a time, as a factor of a `Model`'s statistics.

    Parameters
    ----------
    t : array_like
        The time. Only a stationary start allows one before 0.
    type : array_like of int, optional
        The type, from 0.

    Examples
    --------
    >>> Intensity(2) + Intensity(2, 1)
    Intensity(2, 0) + Intensity(2, 1)
    """

    __slots__ = ()

    def __init__(self, t: ArrayLike, type: ArrayLike = 0) -> None:
        time, types = _finite("t", t), _types(type)
        _check_shapes(t=time, type=types)
        super().__init__(
            (Term(Kind.INTENSITY, _ONE, time, time, types, _ZERO, labels=labels_of(t, type)),)
        )
