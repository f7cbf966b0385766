"""The kink that a series which begins empty puts into the likelihood.

The filter's slots stop at 0, and such a series holds them there after its first bin. With large
counts, the likelihood is then so steep on one side that its curvature would pass for precision on
both, and there is a false peak beyond.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ._likelihood import Evaluation

_NEARLY_EMPTY = 1e-3
"""Of a bin's count. Even the fastest term keeps more of it in its slot."""


def without_empty_starts(here: Evaluation) -> Evaluation:
    """Leave out a series' first bin, if the start is uncertain and that bin empties a slot."""
    problem = here.likelihood.problem
    history = here.run.history
    assert history is not None
    firsts = problem.edges[:-1][np.diff(problem.edges) > 1]
    first_counts = problem.counts[firsts].repeat(len(here.point.decays), axis=1)
    slots = history[firsts + 1, : here.filter.slots]
    emptied = firsts[(slots < _NEARLY_EMPTY * first_counts).any(axis=1)]
    if not (here.filter.start_variance and emptied.size):
        return here
    counts = problem.counts.copy()
    counts[emptied] = np.nan
    return Evaluation(replace(here.likelihood, problem=replace(problem, counts=counts)), here.point)
