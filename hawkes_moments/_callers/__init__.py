"""Compiled callers: what the generated `numba_api`, `jax_api` and `torch_api` are built on.

- `_numba`: the evaluators in Numba.
- `_jax`, `_jax_model`: the evaluators and a model's statistics in JAX.
- `_xla`, `_xla_model`: the handlers that JAX calls.
- `_torch`, `_torch_model`: the evaluators and a model's statistics in PyTorch.
- `_tensors`: converts for PyTorch.
- `_derivatives`: which operands have derivatives, in either library.
"""
