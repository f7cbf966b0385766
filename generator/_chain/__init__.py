"""Stage 3, chain: from tables to a program for each statistic, order, start and gradient.

`_kernels` has each family's recipe. Its steps are the `_geometry` of a point, a `_lookup` in the
tables or their `_unrolled` form, the `_stages` that join intervals, and `_bounds` on underflow,
each written on a `_frame`. `_partitions` has the sums that general models solve with.
"""
