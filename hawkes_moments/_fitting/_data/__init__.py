"""Stage 1, read: from what the user passed to checked arrays, aligned with their times.

- `_options`: the arguments that are not data, such as ``terms``, ``period`` and ``steps``.
- `_counts`: counts in bins, and the shape in which they came.
- `_covariates`: a row of covariates for each bin.
- `_timeline`, `_calendar`: where dated bins lie, and how their dates run on.
- `_centred_counts`: counts less their mean, which the spectrum and the checks work on.
- `_catalogue`: reads exact times, with their types and marks, by the next four.
- `_dating`: timestamps as numbers.
- `_rounding`: finds the step that times were rounded to, and spreads them over it.
- `_fixed`: the parameters that are not to be estimated.
- `_sequences`: one sequence of events.
- `_events`: all sequences in one row, as the likelihood walks through them.
"""
