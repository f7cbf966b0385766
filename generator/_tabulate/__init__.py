"""Stage 2, tabulate: from exact polynomials to tables that are safe in floating point.

- `_functions`: names the functions of one interval.
- `_approximation`: fits polynomials where their closed forms cancel.
- `_tables`: arranges the coefficients for vector code.
- `_remainders`, `_seeds`: the few functions that unrolled kernels need, up to order two and above.
- `_marked_functions`: takes apart the functions of one interval with marks.
- `_windows`, `_sheets`: the basis for those, and their tables in it.
- `_pieces`: polynomials for the seeds of those tables, on pieces of their long reach.
- `_collocation`: the constants of the solver of general models.
"""
