"""The law of a count from simulated paths, each of which gives it a law of its own.

Paths with like means are merged into one law of the same family, with their joint mean and
variance. So the mixture has few components, and gives every count a positive chance.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._extras import require
from ..._input._numbers import Array
from .._laws._inverting._inversion import Kind
from .._laws._inverting._quantiles import Targets, quantile_targets
from .._laws._parts import Laws
from .._laws._storing import Stored
from ._one_step import log_chances, variances

_OUTERMOST_CUT = 3.0
"""In normal scores. The groups are evenly spaced in those, and so are small in the tails."""

_LARGEST_QUANTILE = 2.0**52


@lru_cache(maxsize=4)
def group_edges(paths: int, groups: int) -> Array:
    """Return the ranks between which the groups lie. Few paths may make fewer groups."""
    scores = np.linspace(-_OUTERMOST_CUT, _OUTERMOST_CUT, groups - 1)
    cuts = require("scipy.special", "fit").ndtr(scores) * paths
    return np.unique(np.concatenate([[0], cuts, [paths]]).astype(int))


def merged(laws: Array, earlier: Array, edges: Array) -> tuple[Array, Array]:
    """Group the laws of ``earlier + count``, which are by type and path.

    Return each group's shift, and the law of what is added to that, by type and group.
    """
    order = np.argsort(earlier + laws[..., 0], axis=1, kind="stable")
    earlier = np.take_along_axis(earlier, order, axis=1)
    laws = np.take_along_axis(laws, order[..., None], axis=1)
    firsts, sizes = edges[:-1], np.diff(edges)

    def group_means(values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, firsts, axis=1) / sizes)

    shifts = np.minimum.reduceat(earlier, firsts, axis=1)
    shifts[:, 0] = 0  # so that no small count is ruled out
    path_means = laws[..., 0] + (earlier - shifts.repeat(sizes, axis=1))
    means = group_means(path_means)
    spread = (path_means - means.repeat(sizes, axis=1)) ** 2
    variance = group_means(variances(laws) + spread)
    of_clusters = np.maximum(group_means(laws[..., 1]), means)
    of_factor = np.maximum(variance - of_clusters, 0) / means**2
    return shifts, np.stack([means, of_clusters, of_factor], axis=-1)


class Mixtures(NamedTuple):
    """The groups' ``shifts`` and ``laws`` by row and group, and their ``weights``."""

    shifts: Array
    laws: Array
    weights: Array

    def _moments(self) -> tuple[Array, Array]:
        """Return each row's mean and variance."""
        group_means = self.shifts + self.laws[..., 0]
        means = group_means @ self.weights
        spread = (group_means - means[:, None]) ** 2
        return means, (variances(self.laws) + spread) @ self.weights

    def log_chances(self, kind: Kind, rows: Array, values: Array, floor: float) -> Array:
        """Return ``logpmf``, ``logcdf`` or ``logsf`` at any real values."""
        counts = np.floor(values)
        total = np.full(len(rows), -np.inf)
        for group, weight in enumerate(self.weights):
            added = counts - self.shifts[rows, group]
            is_open = (added >= 0) & (added < np.inf)
            if kind == "pmf":
                logs = np.full(len(rows), -np.inf)
                is_open &= counts == values
            else:
                logs = np.where((added < 0) == (kind == "sf"), 0.0, -np.inf)
            (logs[is_open],) = log_chances(self.laws[rows[is_open], group], added[is_open], [kind])
            total = np.logaddexp(total, logs + np.log(weight))
        return np.asarray(np.minimum(total, 0))

    def _reaches(self, rows: Array, counts: Array, targets: Targets) -> Array:
        """Tell whether counts are at or above their quantiles. Equal ones are computed once."""
        is_upper = targets.log_above < targets.log_below
        reaches = np.empty(len(rows), bool)

        def logs(kind: Kind, entries: Array) -> Array:
            # As complex numbers, pairs sort faster than they do as rows.
            pairs, places = np.unique(rows[entries] + 1j * counts[entries], return_inverse=True)
            return np.asarray(self.log_chances(kind, pairs.real.astype(int), pairs.imag, 0)[places])

        reaches[is_upper] = logs("sf", is_upper) <= targets.log_above[is_upper]
        reaches[~is_upper] = logs("cdf", ~is_upper) >= targets.log_below[~is_upper]
        return reaches | (counts > _LARGEST_QUANTILE)

    def quantiles(self, rows: Array, q: Array, is_from_above: bool) -> Array:
        """Start at a gamma law's quantile, stride on until the true one is passed, and bisect."""
        log_below, log_above = quantile_targets(q, is_from_above)
        means, variance = (moment[rows] for moment in self._moments())
        chances = np.clip(np.exp(log_below), 1e-6, 1 - 1e-6)
        standard = require("scipy.special", "fit").gammaincinv(means**2 / variance, chances)
        guesses = np.rint(np.nan_to_num(standard * variance / means))
        strides = np.ceil(np.sqrt(variance) / 32)

        below, above = np.full(len(q), -1.0), np.full(len(q), np.inf)
        is_open = (q > 0) & (q < 1)
        unsettled = np.flatnonzero(is_open)
        while unsettled.size:
            targets = Targets(log_below[unsettled], log_above[unsettled])
            reaches = self._reaches(rows[unsettled], guesses[unsettled], targets)
            above[unsettled[reaches]] = guesses[unsettled[reaches]]
            below[unsettled[~reaches]] = guesses[unsettled[~reaches]]
            halfway = np.floor((below + above) / 2)
            guesses = np.where(
                above < np.inf, np.maximum(above - strides, halfway), below + strides
            )
            strides *= 2
            is_apart = above - below > 1 + 1e-15 * abs(below)
            unsettled = unsettled[is_apart[unsettled]]
        is_top = q == (0 if is_from_above else 1)
        return np.where(is_top | is_open, above, -1)

    def as_laws(self, means: Array, stored: Callable[[], Stored]) -> Laws:
        """Return the rows in the shape of their exact ``means``."""
        rows = np.arange(means.size).reshape(means.shape)
        return Laws(
            {0: self}, np.zeros_like(rows), rows, means, lambda: self._moments()[1][rows], stored
        )
