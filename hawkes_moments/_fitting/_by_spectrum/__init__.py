"""`fit_model`: a general `Model`, by Whittle's likelihood of the counts' spectrum.

- `_fit`: the public function, which runs the others in turn.
- `_series`, `_covariates`: read the counts and the covariates, and centre the counts.
- `_regression`, `_leverage`: regress on a baseline's parts, and find the noise that this removes.
- `_response`, `_baselines`: between a baseline and the mean counts, and the baseline's estimate.
- `_spectra`: the periodogram, in bands.
- `_points`: the parameters, and the cumulants that they predict.
- `_whittle`: the likelihood.
- `_descent`, `_bounded`: maximise it from one start, and take one step within the bounds.
- `_search`: finds the starts, and the number of terms.
- `_third`, `_triples`: one more step, and the third cumulants that it matches.
- `_inference`, `_covariance`: the blocks' scatter with the test of fit, and the errors.
- `_estimate`: runs those, in turns with the baseline.
- `_verdict`: what the errors leave open.
- `_doubts`, `_windows`, `_halves`: the warnings, and their directed checks.
- `_result`, `_by_bin`, `_checks`, `_summary`, `_plot`: what the user gets.
- `_predicting`: its forecasts and scores.

Up to the result, the unit of time is a bin.
"""

from ._fit import fit_model
from ._result import ModelFit

__all__ = ["ModelFit", "fit_model"]
