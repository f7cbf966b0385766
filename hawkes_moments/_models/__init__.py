"""General models: from several types, time scales, marks and a baseline to their statistics.

- `_model`: the public class.
- `_parameters`, `_marks`: its checked arguments.
- `_factors`: `Count`, `Intensity` and their sums.
- `_queries`: checks a statistic of some factors.
- `_solving`, `_closed`: evaluate it by the solver, or by the closed kernels where they apply.
- `_stationary`: the cumulants of bins and of the long run, for all types at once.
- `_binding`, `_bins_binding`: the solver and the chain over bins, in Cython.
- `_laws`: the exact law of a count.
- `_filtering`, `_filter`: the excitation from counts in bins.
- `_histories`, `_tracks`: follow observed events.
- `_walking`, `_walk`: the derivatives of their likelihood.
- `_power_law`: a power law as a sum of exponentials.
- `_sampling`, `_thinning`: draw events.
- `_figures`: the plots.
"""

from ._factors import Count, Intensity
from ._model import Model
from ._power_law import power_law

__all__ = ["Count", "Intensity", "Model", "power_law"]

# Pickles then name the public place, and outlast any move of the private modules.
Count.__module__ = Intensity.__module__ = Model.__module__ = "hawkes_moments"
