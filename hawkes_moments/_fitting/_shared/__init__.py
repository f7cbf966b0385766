"""What more than one fit needs.

- `_counts`: checks counts and their width.
- `_terms`: the number of exponentials.
- `_baseline`, `_smoothing`: a baseline that varies, and the smoothness of its cycle.
- `_stationarity`: notices a cycle, a trend, a burst or unequal levels.
- `_matrices`, `_errors`: inverses and bases at very unequal scales, and the delta method.
- `_progress`: the count of steps on a terminal.
- `_report`, `_table`, `_panels`: the lines of a summary, its table, and the panels of a plot.
- `_forecast`: the counts in coming bins.
"""
