"""General models: from several types, time scales, marks and a baseline to their statistics.

A `_model` holds checked `_parameters` and `_marks`. `_queries` checks a statistic of some
`_factors`. `_solving` hands it to the `_closed` kernels where they apply, and otherwise through the
`_binding` to the generated solver. `_covariance` has the stationary second order in matrix form.

`_histories` follows observed events on `_tracks`, `_sampling` draws events by `_thinning`, and
`_figures` draws both.
"""

from ._factors import Count, Intensity
from ._model import Model

__all__ = ["Count", "Intensity", "Model"]

# Pickles then name the public place, and outlast any move of the private modules.
Count.__module__ = Intensity.__module__ = Model.__module__ = "hawkes_moments"
