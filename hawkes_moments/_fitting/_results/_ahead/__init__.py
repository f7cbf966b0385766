"""What a forecast needs beside the fitted model.

- `_draws`: parameters drawn from their uncertainty, and the mixture of their forecasts.
- `_future_marks`: the law of the coming events' marks, and its split at a threshold.
- `_from_events`: the coming bins after some events.
"""
