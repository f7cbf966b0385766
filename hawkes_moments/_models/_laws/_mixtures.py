"""The law of a count whose model is one of several, each as likely as the others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._input._numbers import Array
from ._inverting._inversion import Kind
from ._inverting._quantiles import Targets, quantile_targets
from ._parts import Laws
from ._storing import Stored

_CANDIDATES = 32
"""Counts that are tried for each quantile in one round of its search."""


class _MixedPart(NamedTuple):
    """Arrays of laws of one shape, whose counts are not negative. A row is a flat place in them."""

    components: Sequence[Laws]
    means: Array

    def log_chances(self, kind: Kind, rows: Array, values: Array, floor: float) -> Array:
        """Return the logarithm of the components' mean chance."""
        total = np.full(len(rows), -np.inf)
        for laws in self.components:
            selected = laws._replace(
                part_numbers=laws.part_numbers.ravel()[rows], rows=laws.rows.ravel()[rows]
            )
            total = np.logaddexp(total, selected.log_chances(kind, values, rows.shape, floor))
        return np.asarray(np.minimum(total - np.log(len(self.components)), 0))

    def _reaches(self, rows: Array, counts: Array, targets: Targets) -> Array:
        """Tell whether counts, by entry and candidate, are at or above each entry's quantile."""
        is_upper = targets.log_above < targets.log_below
        reaches = np.empty(counts.shape, bool)

        def logs(kind: Kind, entries: Array) -> Array:
            repeated = rows[entries].repeat(counts.shape[1])
            flat = self.log_chances(kind, repeated, counts[entries].ravel(), -np.inf)
            return flat.reshape(-1, counts.shape[1])

        reaches[is_upper] = logs("sf", is_upper) <= targets.log_above[is_upper, None]
        reaches[~is_upper] = logs("cdf", ~is_upper) >= targets.log_below[~is_upper, None]
        return reaches

    def quantiles(self, rows: Array, q: Array, is_from_above: bool) -> Array:
        """Narrow each quantile down, between a count below it and one at or above it."""
        targets = quantile_targets(q, is_from_above)
        is_top = q == (0 if is_from_above else 1)
        below, above = np.full(len(q), -1.0), np.full(len(q), np.inf)
        guesses = self.means[rows] * np.exp(targets.log_below)
        is_open = (q > 0) & (q < 1)
        unsettled = np.flatnonzero(is_open)
        while unsettled.size:
            low, high = below[unsettled], above[unsettled]
            further = 2 * np.maximum(low, guesses[unsettled]) + _CANDIDATES
            last = np.where(high < np.inf, high - 1, further)
            counts = np.rint(np.linspace(low + 1, last, _CANDIDATES, axis=1))
            sought = Targets(targets.log_below[unsettled], targets.log_above[unsettled])
            reaches = self._reaches(rows[unsettled], counts, sought)
            above[unsettled] = np.where(reaches, counts, high[:, None]).min(axis=1)
            is_lower = counts < above[unsettled, None]
            below[unsettled] = np.where(is_lower, counts, low[:, None]).max(axis=1)
            unsettled = unsettled[above[unsettled] - below[unsettled] > 1]
        return np.where(is_top | is_open, above, -1)


def mixture(components: Sequence[Laws]) -> Laws:
    """Return the even mixture of arrays of laws of one shape, whose counts are not negative."""
    means = np.asarray(np.mean([laws.means for laws in components], axis=0))

    def variances() -> Array:
        around_mean = [laws.variances() + (laws.means - means) ** 2 for laws in components]
        return np.asarray(np.mean(around_mean, axis=0))

    def stored() -> Stored:
        return {"kind": "mixture", "components": [laws.stored() for laws in components]}

    rows = np.arange(means.size).reshape(means.shape)
    parts = {0: _MixedPart(components, means.ravel())}
    return Laws(parts, np.zeros_like(rows), rows, means, variances, stored)
