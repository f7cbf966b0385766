"""Counts in bins whose intensity has a gamma factor in each bin. The unit of time is a bin.

This is the model that `fit_model` fits with ``method="likelihood"``.

- `_bin_moments`: the mean and covariance of what one bin adds, and their derivatives.
- `_filter`: from counts to each one's law given the bins before, and the derivatives of that.
- `_one_step`: the chances and the cumulants of such laws.
- `_paths`: forecasts and events, from simulated runs of the filter.
- `_mixtures`: a forecast's laws, as a `Distribution`.

`_loops` compiles the rest:

- `_log_chances`: those of Poisson's law and the negative binomial, for counts of any size.
- `_law`: the chance of one count, its derivatives, its tails and its draws.
- `_step`, `_adjoint`: one bin of the filter, forwards and backwards.
"""
