"""A general model with a dispersion, by the likelihood of each count given the bins before it.

The unit of time is a bin. The filter and the counts' law are in `_models/_dispersed`.

- `_estimator`: runs the others in turn.
- `_parameters`: the coordinates, and their bounds.
- `_likelihood`: the penalised likelihood, and its exact gradient.
- `_information`: its curvature, from how each count's law moves with the coordinates.
- `_climb`: maximises it from one start.
- `_starts`: where to start, with one more term.
- `_empty_starts`: the likelihood without the first bin of a series that begins empty.
- `_search`: chooses the terms, the cycle's smoothness and the types that have a dispersion.
- `_covariance`: the estimates' robust covariance.
- `_residual_test`: the test of fit.
"""

from ._estimator import estimate_by_likelihood
from ._parameters import HIGHEST_RATIO

__all__ = ["HIGHEST_RATIO", "estimate_by_likelihood"]
