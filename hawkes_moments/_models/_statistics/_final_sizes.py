"""Counts without an end. Where the process dies out, a late enough end stands for infinity."""

from __future__ import annotations

import numpy as np

from ..._input._numbers import Array, frozen
from .._factors import Term
from .._parameters import Parameters

_DECAY_TIMES = 1e4
"""After so many of the mean excitation's decay times, nothing is left that a float would show.

Cumulants need about 100. A chance of 1e-300 is that of a cascade which lasts about 40.
"""


def _ancestors(p: Parameters, is_counted: Array) -> Array:
    """Mark the types that are counted, or whose descendants are."""
    reaches = is_counted
    for _ in range(p.types):
        reaches = reaches | p.jumps[reaches].any(axis=(0, 2))
    return reaches


def time_to_die_out(p: Parameters, is_counted: Array, name: str) -> float:
    """Return how long after the baseline's last step some types' counts are final.

    If they never are, the error says why the argument ``name`` cannot be infinite.
    """
    reaches = _ancestors(p, is_counted)
    refusal = f"{name} can be infinite only if the count stays finite, but"
    if p.baseline[-1, reaches].any():
        raise ValueError(f"{refusal} the baseline nu does not end at 0, so events never stop")
    modes = reaches[p.modes.types]
    if not p.modes.decays[modes].all():
        raise ValueError(f"{refusal} b holds 0, and that term never dies out")
    # Inhibition can only shorten a cascade, so the jumps' sizes bound it.
    children = abs(p.jumps[reaches] / p.decays[reaches]).sum(axis=2) * p.mark_moments(1)[:, 0]
    ratio = abs(np.linalg.eigvals(children[:, reaches])).max()
    if not ratio < 1 - 1e-14:
        raise ValueError(f"{refusal} the branching ratio is {ratio:.6g}, not below 1")
    # The mean excitation falls at least at this rate.
    rate = p.modes.decays[modes].min() * (1 - ratio)
    return float(_DECAY_TIMES / rate)


def with_finite_ends(p: Parameters, factors: list[tuple[Term, ...]]) -> list[tuple[Term, ...]]:
    """Replace each infinite end by one time at which all those counts are final."""
    terms = [term for factor in factors for term in factor]
    is_counted = np.zeros(p.types, bool)
    latest = p.edges.max(initial=0)
    for term in terms:
        ends, kinds = np.broadcast_arrays(term.end, term.type)
        is_counted[kinds[ends == np.inf].astype(int)] = True
        for times in term.begin, term.end:
            latest = times.max(initial=latest, where=np.isfinite(times))
    # The factor keeps the wait from being lost in the rounding of a late time.
    last = 2 * latest + time_to_die_out(p, is_counted, "end")

    def ended(term: Term) -> Term:
        end = frozen(np.minimum(term.end, last))
        arrays = term.weight, term.begin, end, term.type, term.decay
        return Term(term.kind, *arrays, labels=term.labels)

    return [tuple(map(ended, factor)) for factor in factors]
