"""`fit_model`: a general `Model`, by Whittle's likelihood of the counts' spectrum.

- `_fit`: the public function, which runs the others in turn.
- `_series`: reads and centres the counts.
- `_spectra`: their periodogram, in bands.
- `_points`: the parameters, and the cumulants that they predict.
- `_whittle`: the likelihood.
- `_descent`, `_bounded`: maximise it from one start, and take one step within the bounds.
- `_search`: finds the starts, and the number of terms.
- `_third`, `_triples`: one more step, and the third cumulants that it matches.
- `_inference`: the errors and the test of fit.
- `_verdict`: what the errors leave open.
- `_profile`: the periodic baseline.
- `_result`, `_checks`, `_summary`, `_plot`: what the user gets.
- `_predicting`: its forecasts and scores.

Up to the result, the unit of time is a bin.
"""

from ._fit import fit_model
from ._result import ModelFit

__all__ = ["ModelFit", "fit_model"]
