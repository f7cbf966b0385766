"""Stage 2, lay out the baseline: a level or a trend, times a cycle, times the covariates' effect.

The logarithm of a baseline is linear in its *coefficients*, so it is never negative.

- `_layout`: what each coefficient stands for, and the design matrix.
- `_baseline`: a layout with its coefficients, and the profile of its cycle.
- `_smoothing`: the penalty that keeps a cycle as smooth as the data ask.
- `_in_bins`: a baseline over counts, with a value for each bin.
- `_mean_response`: between such a baseline and the mean counts that it gives.
- `_in_time`: a baseline in continuous time, and its integral.
"""
