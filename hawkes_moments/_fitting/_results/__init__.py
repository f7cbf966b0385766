"""Stage 5, report: from an estimate and its findings to what the user gets.

The public results:

- `_base`: what `ModelFit` and `EventFit` share.
- `_model_fit`, `_event_fit`: those two, and how each is made from an estimate.
- `_fit_result`: `FitResult`, of `fit`.
- `_estimates`: `Estimates`, and intervals.
- `_forecast`: `Forecast`.

Their methods hand the work on, as plain data:

- `_fitted_counts`, `_fitted_events`: the data and the baseline that a result keeps, and the
  forecasts, scores, residuals and paths that follow from them.
- `_dispersion`: the laws of the counts, after a fit by their likelihood.
- `_ahead`: what a forecast needs beside the model: drawn parameters, and future marks.
- `_placing`: where later counts lie among the fitted ones.
- `_summary`: the rows and lines of a summary.
- `_check_plots`, `_model_plots`: the panels that set the data beside a fit, and those of the fit.
- `_storage`: to and from the plain data in a pickle, of every release.
"""
