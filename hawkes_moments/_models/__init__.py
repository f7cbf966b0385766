"""General models: from several types, time scales, marks and a baseline to their statistics.

- `_model`: the public class.
- `_parameters`, `_marks`: its checked arguments.
- `_factors`: `Count`, `Intensity` and their sums.
- `_power_law`: a power law as a sum of exponentials.
- `_statistics`: cumulants and moments.
- `_histories`: follows, filters and draws events.
- `_laws`: the exact law of a count.
- `_dispersed`: counts in bins whose intensity has a gamma factor in each.
- `_figures`: the plots.
"""

from ._factors import Count, Intensity
from ._histories._sampling import Path
from ._laws._distribution import Distribution
from ._model import Model
from ._parameters import Gradient
from ._power_law import power_law

__all__ = ["Count", "Distribution", "Gradient", "Intensity", "Model", "Path", "power_law"]

# Pickles then name the public place, and outlast any move of the private modules.
for _public in Count, Distribution, Gradient, Intensity, Model, Path:
    _public.__module__ = "hawkes_moments"
