"""Stage 1, derive: from an order to exact polynomials.

- `_interval`: Privault's recursion on one interval, for the kernels.
- `_recursion`, `_one_time`: the same over several times and at one, for the expanded formulas.
- `_marks`: the ancestor's mark, and the mean over it.
- `_starts`: the state at time 0.
- `_stretches`: the chain over intervals, for the formulas of the intensity and of bins.
- `_series`: truncated power series.
- `_integrals`: integrates term by term.

Nothing here knows floating point or C.
"""
