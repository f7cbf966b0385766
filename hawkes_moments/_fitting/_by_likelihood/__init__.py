"""`fit_events`: a general `Model`, by the likelihood of exact times.

- `_fit`: the public function, which runs the others in turn.
- `_sequences`: reads the events.
- `_events`: lays them out for a walk.
- `_exposure`: the baseline's cells, and its integral over time.
- `_shapes`: the kernels' shapes, exponentials or a power law.
- `_likelihood`: the likelihood, its gradient and its information.
- `_newton`: maximises it from one start.
- `_search`: finds the starts, the number of terms and the cycle's smoothness.
- `_estimates`, `_uncertainty`: the rates in the user's unit, and their errors.
- `_residuals`, `_doubts`: the test of fit, and the warnings.
- `_result`, `_summary`, `_plot`: what the user gets.
- `_predicting`: its forecasts and scores.

Up to the estimates, the unit of time is the mean time between events.
"""

from ._fit import fit_events
from ._result import EventFit

__all__ = ["EventFit", "fit_events"]
