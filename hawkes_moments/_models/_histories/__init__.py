"""A model's events: observed, hidden in counts, or drawn.

- `_following`, `_tracks`: the intensity, residuals and likelihood of observed events.
- `_walking`, `_walk`: the derivatives of that likelihood.
- `_filtering`, `_filter`: the excitation from counts in bins.
- `_sampling`, `_thinning`: draw events.

The second file of each pair is the first one's compiled loop. `_scan` and `_scores` are two more,
for `fit_events`.
"""
