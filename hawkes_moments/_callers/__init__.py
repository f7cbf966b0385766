"""Compiled callers: what the public `numba_api` is built on.

That module and `cython_api` are generated, and stand at the top of the package.
"""
