"""Stage 1, derive: from an order to exact polynomials.

`_interval` runs Privault's recursion on one interval, for the kernels. `_recursion` runs it over
several times and `_one_time` at one, for the expanded formulas. They compute with the truncated
`_series` and the term-by-term `_integrals`. Nothing here knows floating point or C.
"""
