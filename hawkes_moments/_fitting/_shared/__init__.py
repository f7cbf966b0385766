"""What more than one fit needs.

- `_counts`: checks counts and their width.
- `_stationarity`: notices a cycle, a trend or a burst.
- `_matrices`: inverses and bases, at very unequal scales.
- `_report`: the lines of a summary.
- `_forecast`: the counts in coming bins.
"""
