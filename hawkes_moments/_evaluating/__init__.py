"""Evaluating: from a call on any container to the closed kernels, and back.

- `_evaluators`: the public functions. Numbers and float64 arrays go straight to the kernels.
- `_mark_laws`: replaces a distribution of marks by its moments.
- `_containers`: carries labels, masks and laziness through a call.
- `_labels`: aligns pandas arguments.
- `_arrays`: casts, and ``out``.
- `_chunks`: threads.
- `_domain`: finds the words when the kernels refuse a point.
"""
