"""Stage 1, read: from what the user passed to checked arrays, aligned with their times.

- `_options`: the arguments that are not data, such as ``terms``, ``period`` and ``steps``.
- `_counts`: counts in bins, and the shape in which they came.
- `_covariates`: a row of covariates for each bin.
- `_timeline`, `_calendar`: where dated bins lie, and how their dates run on.
- `_centred_counts`: counts less their mean, which the spectrum and the checks work on.
- `_sequences`: exact times, with their types and marks.
- `_events`: all sequences in one row, as the likelihood walks through them.
"""
