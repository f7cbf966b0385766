"""One type and one exponential, by the generalised method of moments on counts.

A *statistic* is the mean product of the centred counts in some neighbouring bins.

- `_estimator`: runs the others in turn.
- `_pilot`: a first estimate, and so the time scale.
- `_statistics`: the statistics, as measured.
- `_prediction`: the parameters, and the statistics that they predict.
- `_overlaps`: how often the data hold each pair of products.
- `_weights`: the statistics' exact covariance.
- `_objective`: the weighted distance between the measured and the predicted.
- `_two_steps`: minimises it.
- `_inference`: the test of fit, and the estimate's covariances.
"""

from ._estimator import Comparison, MomentsEstimate, estimate_by_moments

__all__ = ["Comparison", "MomentsEstimate", "estimate_by_moments"]
