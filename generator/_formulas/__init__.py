"""Beside the pipeline: from the exact polynomials of stage 1 to SymPy expressions and their text.

- `_symbolic`: the public formulas.
- `_conversion`: between moments and cumulants.
- `_formats`: prints a formula in another language.
- `_paper_tables`: the paper's term counts and times.
"""
