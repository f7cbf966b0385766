"""A general model, by the likelihood of exact times.

A kernel is a sum of *terms*, each a shape that integrates to 1 times a *share*: the mean number of
children that it gives an event. The unit of time is the mean time between events.

- `_estimator`: runs the others in turn.
- `_shapes`: the kernels' shapes: exponentials, or a power law.
- `_likelihood`: the likelihood, its score and its information.
- `_newton`: maximises it from one start.
- `_first_term`, `_starts`: where to start, for a first term and for the rest.
- `_search`: finds the highest peak, the number of terms and the cycle's smoothness.
- `_values`: from a point to what users read, and its derivatives.
- `_covariance`: the inverse of the information.
"""

from ._estimator import estimate_by_times
from ._shapes import HORIZON

__all__ = ["HORIZON", "estimate_by_times"]
