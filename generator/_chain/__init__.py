"""Stage 3, chain: from tables to a program for each statistic, order, start and gradient.

- `_recipes`: each family's intervals and chain.
- `_kernels`, `_marked_kernels`: complete those to kernels, without marks and with them.
- `_geometry`: a point's rates and intervals.
- `_lookup`, `_unrolled`: an interval's functions, from the tables or in straight-line code.
- `_branches`, `_by_relaxation`, `_by_seeds`: the parts of that code, with marks too.
- `_stages`: join the intervals.
- `_marked_stages`, `_sheet_lookup`, `_marked_unrolled`: the intervals with marks, which change
  nothing else.
- `_bounds`: what underflow can have cost.
- `_frame`: what a stage is written with.
- `_partitions`: the sums that the solver of general models computes with.
- `_tensors`: the sums of their chain over bins.
"""
