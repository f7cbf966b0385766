"""Events and time: from timestamps in any form to counts in bins, and from rates to events.

`_columns` takes the times out of their container, and `_text` out of their spelling. A `_clock`
holds them as whole ticks; `_durations` and `_zones` read the other arguments on its scale. The
bins are those of a `_grid` or of the `_calendar`, and `_resolution` checks that the times can
fill them evenly. `_binning` runs these in turn, by `_types` if asked.

`_simulation` draws events with `_paths`, from NumPy's `_draws`.
"""
