"""Beside the pipeline: from the exact polynomials of stage 1 to SymPy expressions and their text.

- `_expressions`: restores a polynomial's units and its start.
- `_symbolic`, `_bins`: the public formulas.
- `_conversion`: between moments and cumulants.
- `_formats`, `_functions`: print a formula in another language, and as a whole function.
- `_names`: the names that a format has taken.
- `_command`: the formula that a command line asks for.
- `_paper_tables`: the paper's term counts and times.
"""
