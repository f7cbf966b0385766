"""Events and time: from timestamps in any form to counts in bins, and from rates to events.

- `_binning`: `bin_events`, which runs the others in turn.
- `_reading`: reads the times, by the next four. `fit_events` uses it too.
- `_columns`: takes the times out of their container.
- `_text`, `_spellings`: read ISO 8601, and any other text.
- `_clock`: holds datetimes as whole ticks.
- `_durations`, `_zones`: read lengths of time, and clocks on the wall.
- `_grid`, `_calendar`: bins of one width, and of local days or months.
- `_resolution`: checks that rounded times can fill the bins evenly.
- `_types`: labels, and their rows.
- `_layouts`, `_observed`: find the time axis of counts, and check one series of them.
- `_time_index`: reads the times in a pandas index.
- `_simulation`, `_paths`: `simulate`, and its compiled loop on NumPy's `_draws`.
"""
