"""The exact law of a count: from a model to its generating function, and from that to chances.

- `_reading`: the arguments of `Model.distribution`, as pieces of time.
- `_generating`: ``log E[exp(s X)]`` at complex ``s``, for many starts from one solution.
- `_binding`: that solution, in Cython.
- `_ladder`: the real ``s`` at which the law is tilted.
- `_circles`: the exponent around one circle, interpolated where its points are many.
- `_inversion`: chances, tails and quantiles, from the circles.
- `_ahead`: the laws of coming bins, for forecasts.
- `_distribution`: what the user gets.
"""
