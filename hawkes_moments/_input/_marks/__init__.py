"""Marks: from raw moments or a SciPy distribution to checked moments.

- `_moments`: checks raw moments.
- `_law_moments`: finds those of a distribution, with the next three.
- `_recipes`: a SciPy distribution as plain data, and back.
- `_distributions`: the moments of each kind of SciPy distribution.
- `_quadrature`: the moments of a density or of a lattice's chances, with their error.
"""
