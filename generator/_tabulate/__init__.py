"""Stage 2, tabulate: from exact polynomials to tables that are safe in floating point.

`_functions` names the functions of one interval, `_approximation` fits polynomials where their
closed forms cancel, and `_tables` arranges the coefficients for vector code. `_seeds` finds
the few functions that unrolled kernels need, and `_collocation` the general solver's constants.
"""
