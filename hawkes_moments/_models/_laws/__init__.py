"""The exact law of a count: from a model to its generating function, and from that to chances.

What other folders call:

- `_distribution`: the public class.
- `_ahead`: forecasts and one-step scores, from counts in bins.

Where laws come from:

- `_reading`: the arguments of `Model.distribution`, as pieces of time.
- `_coming_bins`: the counts in coming bins, and their total.
- `_lags`: a forecast's sums over earlier bins.
- `_mixtures`: one of several models, as in a forecast with drawn parameters.
- `_parts`: the arrays of laws that these make.
- `_storing`: their arguments as plain data, for pickles.

How they are computed, as in "The law of a count" in docs/method.md:

- `_generating`, `_binding`: step 1, ``K(s) = log E[exp(s X)]`` for many starts from one solution.
- `_inverting`: the other steps, from ``K`` to chances and quantiles.
- `_moments`: means and variances.
"""
