"""The regressions that give `fit_model` a trend, a cycle and covariates.

- `_regression`: quasi-Poisson regression on a baseline's design.
- `_count_means`: the counts' own mean in each bin.
- `_leverage`: how much of the counts' noise goes out with that mean.
- `_immigration`: the baseline, from the counts less their offspring.
"""

from ._count_means import rough_means, smooth_means
from ._immigration import Immigration
from ._leverage import leverages

__all__ = ["Immigration", "leverages", "rough_means", "smooth_means"]
