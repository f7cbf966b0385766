"""Stage 4, check: from the data and an estimate to what speaks against the fit.

A *check* is a function that returns a `Finding`, or `None`. To add a warning, write one in the file
of its topic, and list it in `_checklists`.

- `_checklists`: the checks that each fit runs, and their order.
- `_finding`: what a check returns, and how several make one warning.
- `_identification`: what the data leave undetermined.
- `_search`: a search that did not settle, or that found two peaks.
- `_stationarity`: a cycle, a drift, a burst or unequal levels.
- `_split_sample`: halves of the counts that disagree.
- `_unmatched_means`: times of a cycle, or values of covariates, at which the fitted mean is off.
- `_calibration`: one-step forecasts whose spread is clearly wrong.
- `_higher_moments`: inhibition, and unequal productivity.
- `_event_times`: ties, coarse times, a late first event, an explosive fit, a changing baseline.
- `_forecasts`: a forecast from events that rests on too little. `EventFit.forecast` runs these.

They measure with:

- `_windows`: the counts in ever wider windows, and their covariances beside the model's.
- `_compensator`: the fitted intensity's integral, and the residuals of exact times.
"""
