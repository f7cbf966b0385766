"""Compiled callers: what the public `numba_api`, `jax_api` and `torch_api` are built on.

Those and `cython_api` are generated, and stand at the top of the package. `_jax` reaches the
kernels through `_xla`, and shares with `_torch` the `_functional` form of a model's statistics.
"""
