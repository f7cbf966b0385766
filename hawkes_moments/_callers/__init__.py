"""Compiled callers: what the public `numba_api`, `jax_api` and `torch_api` are built on.

Those and `cython_api` are generated, and stand at the top of the package. `_jax` and `_torch` have
the evaluators, and the modules beside them a model's statistics; all offer the same `_derivatives`.
JAX reaches the kernels through the handlers in `_xla` and `_xla_model`, and `_tensors` converts
for PyTorch.
"""
