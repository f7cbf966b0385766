"""How often the data hold one statistic's product some bins before another's.

The covariance of two sample means is the sum, over shifts, of these counts times the
covariance of the products. Counting exactly takes care of ends, short rows and missing bins.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...._input._numbers import Array
from ._statistics import Sample, products

_MOST_SEGMENTS = 32
_NEGLIGIBLE_DECAY = 40


@dataclass(frozen=True)
class Overlaps:
    """Counts of pairs of products, over the two statistics' own counts.

    ``overlapping[i, j, h]`` is for product ``j`` starting ``h`` bins after product ``i``.
    ``apart(rate)[i, j]`` sums over the pairs in which ``j`` starts after ``i`` has ended, each
    weighted by ``exp(-rate * gap)``.
    """

    overlapping: Array
    apart: Callable[[float], Array]


def _without_gaps(sample: Sample, spans: Array) -> Overlaps:
    """Count in closed form. ``spans`` has each product's last bin less its first."""
    rows, columns = sample.observed.shape
    scale = rows / np.outer(sample.counts, sample.counts)
    reach = np.maximum(spans[:, None, None], spans[:, None] + np.arange(spans.max() + 1))
    # Two products that lie `gap` bins apart fit into a row in `length - gap` ways.
    lengths, which = np.unique(columns - spans[:, None] - spans - 1, return_inverse=True)

    def apart(rate: float) -> Array:
        gaps = np.arange(int(min(columns, _NEGLIGIBLE_DECAY / rate + 1)))
        decays = np.exp(-rate * gaps)
        sums = np.array([np.maximum(length - gaps, 0) @ decays for length in lengths])
        result: Array = scale * sums[which].reshape(scale.shape)
        return result

    return Overlaps(scale[:, :, None] * np.maximum(columns - reach, 0), apart)


def _with_gaps(sample: Sample, spans: Array, memory: float) -> Overlaps:
    """Count by FFT, in segments far longer than the memory. Of very many, take a spread."""
    span = int(spans.max())
    columns = sample.observed.shape[1]
    length = min(columns, int(np.clip(200 * memory, 2**12, 2**15)))
    segments = np.pad(sample.observed, ((0, 0), (0, -columns % length))).reshape(-1, length)
    segments = segments[segments.any(axis=1)]
    most = _MOST_SEGMENTS * 2**12 // length
    if len(segments) > most:
        chosen = np.random.default_rng(0).choice(len(segments), most, replace=False)
        segments = segments[chosen]
    complete = products(np.pad(segments, ((0, 0), (0, span))), sample.statistics, length)
    size = fft.next_fast_len(2 * (length + span + 1), real=True)
    spectra = fft.rfft(complete, size)
    pairs = np.empty((len(spans), len(spans), length + span + 1))
    for row, spectrum in zip(pairs, spectra, strict=True):
        cross = np.einsum("sf,jsf->jf", spectrum.conj(), spectra)
        row[:] = np.rint(fft.irfft(cross, size)[:, : pairs.shape[2]])
    weights = 1 / np.sqrt(np.maximum(complete.sum(axis=(1, 2)), 1) * sample.counts)
    pairs *= np.outer(weights, weights)[:, :, None]

    def apart(rate: float) -> Array:
        decays = np.exp(-rate * np.arange(length))
        rows = zip(pairs, spans + 1, strict=True)
        return np.array([row[:, after : after + length] @ decays for row, after in rows])

    return Overlaps(pairs[:, :, : span + 1], apart)


def count_overlaps(sample: Sample, memory: float) -> Overlaps:
    """Count the pairs in a sample whose correlations last about ``memory`` bins."""
    spans = np.array([statistic[-1] for statistic in sample.statistics])
    return (
        _without_gaps(sample, spans) if sample.observed.all() else _with_gaps(sample, spans, memory)
    )
