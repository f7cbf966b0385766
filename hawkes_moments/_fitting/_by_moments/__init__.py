"""`fit`: one type and one exponential, by the generalised method of moments on counts.

- `_fit`: the public function, which runs the others in turn.
- `_pilot`: a first estimate, and so the time scale.
- `_statistics`: the products of counts, as measured.
- `_model`: the same as predicted.
- `_coverage`: how often the data hold each pair of products.
- `_weights`: the products' exact covariance.
- `_objective`: the weighted distance between measured and predicted.
- `_estimate`: minimises it, in two steps.
- `_result`, `_plot`: what the user gets.

Up to the result, the unit of time is a bin.
"""

from ._fit import fit
from ._result import FitResult

__all__ = ["FitResult", "fit"]
