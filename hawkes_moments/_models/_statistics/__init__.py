"""A model's cumulants and moments.

- `_queries`: checks a statistic of some factors.
- `_final_sizes`: gives counts without an end one at which they are final.
- `_solving`, `_closed`: evaluate it by the solver, or by the closed kernels where they apply.
- `_stationary`: the cumulants of bins and of the long run, for all types at once.
- `_slopes`: shapes the derivatives of either.
- `_binding`, `_bins_binding`: the solver and the chain over bins, in Cython.
"""
