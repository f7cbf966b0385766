"""Evaluating: from a call on any container to the closed kernels, and back.

`_evaluators` are the public functions. Plain numbers and float64 arrays go straight to the
kernels. Anything else passes through `_containers` and `_labels`, then `_arrays` (casts and
``out``) and `_chunks` (threads). `_domain` finds the words when the kernels refuse a point.
"""
