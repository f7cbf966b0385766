"""Compiled callers: what the generated `numba_api`, `jax_api` and `torch_api` are built on.

- `_numba`: the evaluators in Numba.
- `_jax`, `_jax_model`, `_jax_bins`: the evaluators, a model's statistics and its bins in JAX.
- `_xla`, `_xla_model`, `_xla_bins`: the handlers that JAX calls.
- `_torch`, `_torch_model`, `_torch_bins`: the same three in PyTorch.
- `_tensors`: converts for PyTorch.
- `_derivatives`: which operands have derivatives, in either library.
"""
