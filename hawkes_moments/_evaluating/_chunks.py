"""Cut a batch into chunks, and run them on one thread or several."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from math import prod

import numpy as np

Chunk = tuple[int | slice, ...]

LARGEST_CHUNK = 2**16
"""Points at most in a chunk, which bounds the memory that a cast to float64 takes."""

_SMALLEST_CHUNK = 2**10


def _cut(shape: tuple[int, ...], limit: int) -> Iterator[Chunk]:
    """Index whole trailing axes, a slice of the axis before them, and one of each other."""
    axis = next(i for i in range(len(shape)) if prod(shape[i + 1 :]) <= limit)
    slices = -(-shape[axis] // (limit // prod(shape[axis + 1 :])))
    step = -(-shape[axis] // slices)
    for outer in np.ndindex(shape[:axis]):
        for begin in range(0, shape[axis], step):
            yield (*outer, slice(begin, begin + step))


def chunk_limit(size: int, threads: int) -> int:
    """Return the most points that a chunk of a batch may have."""
    return min(LARGEST_CHUNK, max(_SMALLEST_CHUNK, -(-size // threads)))


def run_chunks(run: Callable[[Chunk], bool], shape: tuple[int, ...], threads: int) -> bool:
    """Run every chunk of a shape, until one fails. Return whether all succeeded."""
    chunks = _cut(shape, chunk_limit(prod(shape), threads))
    if threads == 1:
        return all(map(run, chunks))
    from concurrent.futures import ThreadPoolExecutor

    # No thread outlives the call, so nothing is shared between callers or lost in a fork.
    with ThreadPoolExecutor(threads) as pool:
        return all(pool.map(run, chunks))
