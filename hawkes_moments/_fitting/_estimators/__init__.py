"""Stage 3, estimate: from data and a baseline's layout to an `Estimate`, without a message.

- `_moments`: the generalised method of moments, for `fit`.
- `_spectrum`: Whittle's likelihood of the counts' spectrum, for `fit_model`.
- `_counts`: the likelihood of each count given the bins before, for its other method.
- `_times`: the likelihood of exact times, for `fit_events`.

They share:

- `_estimate`: the record that each returns, and the delta method.
- `_linear_algebra`: the inverse of an information matrix, and the like.
- `_normal_scores`: the residuals of counts.
- `_peaks`: the local peaks of a scan, from which a search starts.
- `_term_test`: what one more exponential must gain.
- `_progress`: the count of steps on a terminal.
"""
