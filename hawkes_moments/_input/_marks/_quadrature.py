"""The moments of a density, or of chances on the whole numbers, with a bound on their error.

The support is cut into panels that shrink towards its finite ends and double towards infinity.
A panel is halved while a rule on its nodes disagrees with one on every other node. Everything is
in logarithms, as a heavy tail matters long after its density has underflowed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._kernels import MAX_ORDER
from .._numbers import Array

TOLERANCE = 5e-12
_POWERS = np.arange(MAX_ORDER + 1)
_NODES = (1 - np.cos(np.linspace(0, np.pi, 33))) / 2
_NARROWEST = 1024
"""A panel holds at least so many doubles or whole numbers, which keeps its nodes apart."""

_SLIVER = 2.0**-42
_NEGLIGIBLE = -45.0
"""The logarithm of a share that adds nothing."""

_UNDERFLOW = -700.0
_MOST_PANELS = 1500


@dataclass(frozen=True)
class Density:
    """A law between ``low`` and ``high``. On a ``lattice``, the density is the chance."""

    low: float
    high: float
    lattice: bool
    log_density: Callable[[Array], Array]
    quantile: Callable[[float], float]
    below: Callable[[float], float]
    above: Callable[[float], float]

    def logs(self, x: Array) -> Array:
        """Return the logarithm of the density, where NaN, from an overflow, counts as no mass."""
        logs = np.asarray(self.log_density(x), float)
        return np.where(logs < np.inf, logs, -np.inf)


class _Tail(NamedTuple):
    """Edges towards infinity. Beyond them the density is as ``x**-exponent``, or else nothing."""

    edges: Array
    exponent: float | None = None
    exponent_error: float = 0.0


def _weights(nodes: Array, spans: Array, step: int) -> Array:
    """Return the weights that sum polynomials exactly, by panel and node.

    All of Gram's polynomials but the first sum to 0 over a panel's whole numbers. With a ``step``
    of 0 they are Legendre's. The nodes are taken as they were rounded.
    """
    t = (2 * (nodes - nodes[:, :1]) - (spans - step)[:, None]) / spans[:, None]
    rows, before = [np.zeros_like(t), np.ones_like(t)], np.zeros((len(t), 1))
    for n in range(1, t.shape[1]):
        after = n * np.sqrt((1 - (n * step / spans[:, None]) ** 2) / (4 * n * n - 1))
        rows.append((t * rows[-1] - before * rows[-2]) / after)
        before = after
    sums = np.zeros((*t.shape, 1))
    sums[:, 0, 0] = spans
    return np.asarray(np.linalg.solve(np.stack(rows[1:], axis=1), sums)[..., 0])


def _scaled_terms(law: Density, x: Array, logs: Array, log_sizes: Array) -> Array:
    """Return each power of ``x - low`` times a chance, over that power's rough total."""
    log_powers = np.multiply.outer(np.log(x - law.low), _POWERS)
    log_powers[..., 0] = 0
    return np.asarray(np.exp(log_powers + logs[..., None] - log_sizes))


def _nodes(law: Density, begins: Array, spans: Array) -> Array:
    x = begins[:, None] + (spans - law.lattice)[:, None] * _NODES
    return np.asarray(np.rint(x) if law.lattice else x)


def _panel_sums(law: Density, begins: Array, ends: Array, log_sizes: Array) -> tuple[Array, Array]:
    """Return each panel's scaled sum of each power, and how far the coarse rule is from it."""
    step, spans = int(law.lattice), ends - begins
    sums, errors = np.zeros((2, len(spans), len(_POWERS)))
    counted = (spans <= _NARROWEST) & law.lattice
    for i in np.flatnonzero(counted):
        x = np.arange(begins[i], ends[i])
        sums[i] = _scaled_terms(law, x, law.logs(x), log_sizes).sum(axis=0)
    if not counted.all():
        begins, spans = begins[~counted], spans[~counted]
        x = _nodes(law, begins, spans)
        terms = _scaled_terms(law, x, law.logs(x) + np.log(spans)[:, None], log_sizes)
        fine, coarse = (
            np.einsum("pn,pnk->pk", _weights(x[own], spans, step) / spans[:, None], terms[own])
            for own in (np.s_[:, :], np.s_[:, ::2])
        )
        sums[~counted], errors[~counted] = fine, fine - coarse
    return sums, errors


def _log_contributions(law: Density, x: Array, logs: Array) -> Array:
    """Return roughly what the octave around each point adds to each power."""
    return np.asarray(logs[:, None] + np.multiply.outer(np.log(x - law.low), _POWERS + 1))


def _as_power(law: Density, x: Array, logs: Array) -> _Tail:
    """Measure the exponent on the last fifth of some edges, and its error on the fifth before."""
    places = len(x) - 1 - np.arange(3) * (len(x) // 5)
    slopes = -np.diff(logs[places]) / np.diff(np.log(x[places] - law.low))
    return _Tail(x, float(slopes[0]), abs(slopes[0] - slopes[1]) + 2e-15 * abs(slopes[0]))


def _tail(law: Density, centre: float) -> _Tail:
    """Double the distance from the low end until nothing more is added, or the density fails."""
    x, logs = np.array([centre]), law.logs(np.array([centre]))
    while True:
        shares = _log_contributions(law, x, logs)
        spent = (shares - np.maximum.accumulate(shares) < _NEGLIGIBLE).all(axis=1)
        if (spent & (logs > -np.inf)).any():
            return _Tail(x[: spent.argmax() + 1])
        if logs[-1] == -np.inf or x[-1] > 1e290:
            break
        if len(x) > 100 and (power := _as_power(law, x, logs)).exponent_error < 3e-14:
            return power
        further = law.low + (x[-1] - law.low) * 2.0 ** np.arange(1, min(len(x), 32) + 1)
        own = law.logs(further)
        kept = 1 + np.count_nonzero(np.minimum.accumulate(own[:-1]) > -np.inf)
        x, logs = np.append(x, further[:kept]), np.append(logs, own[:kept])
    if logs[-1] == -np.inf:
        if len(x) < 16 or shares[-2, 0] > -100:  # it ends more steeply than any power
            return _Tail(x)
        # The last points may have lost digits to an overflow or underflow inside the density.
        kept = np.flatnonzero(logs > _UNDERFLOW).max(initial=8) - 2
        x, logs = x[:kept], logs[:kept]
    return _as_power(law, x, logs)


def _towards(end: float, centre: float, lattice: bool) -> Array:
    """Return edges that halve their distance to a finite end, down to a sliver."""
    distances = (centre - end) * 0.5 ** np.arange(1, 1100)
    if lattice:
        return np.append(end + np.rint(distances[abs(distances) > _NARROWEST / 2]), [centre, end])
    least = _SLIVER * max(abs(end), abs(centre - end))
    return np.append(end + distances[abs(distances) >= least], centre)


def _centre(law: Density) -> float:
    """Return the median, or a higher quantile if that cannot be told from the low end."""
    for chance in 0.5, 0.99, 1 - 1e-6:
        x = float(law.quantile(chance))
        if x - law.low > max(1e-100, 1e-9 * abs(law.low)) or law.lattice:
            break
    if law.lattice:
        return min(max(x, law.low + 1), law.high + 1)
    return min(x, law.high - 1e-3 * (law.high - law.low)) if law.high < np.inf else x


def _slivers(law: Density, edges: Array) -> tuple[Array, Array]:
    """Return the finite ends, and the logarithms of the chances between them and the edges."""
    places, chances = [], []
    for end, edge, beyond in (law.low, edges[0], law.below), (law.high, edges[-1], law.above):
        if not law.lattice and end < np.inf:
            chance = float(np.exp(law.logs(np.array([edge])))[0] * abs(edge - end))
            places.append((end + edge) / 2)
            chances.append(chance if chance < 1e-12 else float(beyond(edge)))
    return np.array(places), np.log(np.maximum(chances, 0))


def _power_tail(law: Density, tail: _Tail, log_sizes: Array) -> tuple[Array, Array]:
    """Return what lies beyond the last edge, which is infinite if it diverges, and its error."""
    if tail.exponent is None:
        return np.zeros(len(_POWERS)), np.zeros(len(_POWERS))
    last = tail.edges[-1:]
    size = np.exp(_log_contributions(law, last, law.logs(last))[0] - log_sizes)
    margin = tail.exponent - 1 - _POWERS
    rest = np.where(margin > tail.exponent_error, size / margin, np.nan)
    if tail.exponent_error < 1e-6:
        rest[margin <= tail.exponent_error] = np.inf
    return rest, rest * tail.exponent_error / margin


class _Refined(NamedTuple):
    """The scaled totals, their ratios' errors, how much each power varies, and the edges."""

    totals: Array
    errors: Array
    spread: Array
    edges: Array


def _refined(law: Density, edges: Array, log_sizes: Array, outside: Array) -> _Refined:
    begins, ends = edges[:-1], edges[1:]
    sums, errors = _panel_sums(law, begins, ends, log_sizes)
    while True:
        totals = sums.sum(axis=0) + outside
        # An error that all powers share cancels in their ratio to the whole chance.
        doubts = np.nan_to_num(abs(errors / totals - errors[:, :1] / totals[0]))
        doubts[:, ~np.isfinite(totals)] = 0
        doubts[:, 0] = 1e-4 * abs(errors[:, 0] / totals[0])
        finest = 1 if law.lattice else 2 * np.spacing(np.maximum(abs(begins), abs(ends)))
        halved = (doubts.max(axis=1) > 1e-13 / len(doubts)) & (ends - begins > _NARROWEST * finest)
        if doubts.sum(axis=0).max() < 5e-13 or not halved.any() or len(doubts) > _MOST_PANELS:
            spread = abs(sums / totals - sums[:, :1] / totals[0]).sum(axis=0)
            return _Refined(totals, doubts.sum(axis=0), spread, np.union1d(begins, ends))
        middles = (begins[halved] + ends[halved]) / 2
        middles = np.rint(middles) if law.lattice else middles
        new = np.append(begins[halved], middles), np.append(middles, ends[halved])
        parts = zip(
            (begins, ends, sums, errors), (*new, *_panel_sums(law, *new, log_sizes)), strict=True
        )
        begins, ends, sums, errors = (np.concatenate([old[~halved], more]) for old, more in parts)


def _panels(law: Density) -> tuple[_Refined, Array, Array, Array] | None:
    """Return the panels' sums, their logarithmic scales, and the power tail with its error."""
    centre = _centre(law)
    if not law.low < centre < np.inf:
        return None
    if law.high == np.inf:
        tail = _tail(law, centre)
    else:
        doubled = law.low + (centre - law.low) * 2.0 ** np.arange(1, 1000)
        doubled = doubled[doubled < centre + 0.4 * (law.high - centre)]
        tail = _Tail(np.append(doubled, _towards(law.high + law.lattice, centre, law.lattice)))
    edges = np.unique(np.append(_towards(law.low, centre, law.lattice), tail.edges))
    inner = edges[(edges > law.low) & (edges <= law.high)]
    log_sizes = _log_contributions(law, inner, law.logs(inner)).max(axis=0, initial=-np.inf)
    log_sizes = np.where(np.isfinite(log_sizes), log_sizes, 0)
    log_sizes[0] = 0
    rest, rest_errors = _power_tail(law, tail, log_sizes)
    outside = rest + _scaled_terms(law, *_slivers(law, edges), log_sizes).sum(axis=0)
    return _refined(law, edges, log_sizes, outside), log_sizes, rest, rest_errors


def fine_rule(law: Density, resolution: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return many values and chances, with a panel for each unit of an increasing function."""
    if (found := _panels(law)) is None:
        return np.empty(0), np.empty(0)
    edges = found[0].edges
    if law.high == np.inf:  # a chance far in a count's tail can hang on marks that no moment needs
        further = law.low + (edges[-1] - law.low) * 2.0 ** np.arange(1, 5)
        edges = np.append(edges, further[further < 1e300])
    drops = np.nan_to_num(abs(np.diff(np.maximum(law.logs(edges), _UNDERFLOW))), posinf=0)
    parts = np.ceil(np.maximum(np.diff(resolution(edges)), drops / 20))
    finest = 1 if law.lattice else np.spacing(abs(edges[1:]))
    parts = np.maximum(np.minimum(parts, np.diff(edges) // (2 * _NARROWEST * finest)), 1).astype(
        int
    )
    cut = np.concatenate(
        [np.linspace(*ends, n + 1) for ends, n in zip(pairwise(edges), parts, strict=True)]
    )
    cut = np.unique(np.rint(cut) if law.lattice else cut)
    counted = (np.diff(cut) <= _NARROWEST) & law.lattice
    begins, spans = cut[:-1][~counted], np.diff(cut)[~counted]
    nodes = _nodes(law, begins, spans)
    whole = [np.arange(*ends) for ends in zip(cut[:-1][counted], cut[1:][counted], strict=True)]
    x = np.concatenate([nodes.ravel(), *whole])
    weights = np.append(_weights(nodes, spans, int(law.lattice)), np.ones(len(x) - nodes.size))
    ends, logs = _slivers(law, edges)
    return np.append(x, ends), np.append(weights * np.exp(law.logs(x)), np.exp(logs))


def log_moments(law: Density) -> Array:
    """Return ``log E[(M - low)**k]`` from ``k = 0`` up: inf if it diverges, and NaN if in doubt."""
    if (found := _panels(law)) is None:
        return np.full(len(_POWERS), np.nan)
    (totals, errors, spread, _), log_sizes, rest, rest_errors = found
    # A density that misses the whole chance by some share may be off by as much anywhere.
    missed = abs(totals[0] - 1)
    errors += rest_errors / totals + missed * (spread + 1e-3)
    logs = np.where(errors < TOLERANCE, np.log(totals / totals[0]) + log_sizes, np.nan)
    logs[(totals == 0) & (missed < TOLERANCE)] = -np.inf
    return np.where(rest == np.inf, np.inf, logs)
