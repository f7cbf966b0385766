"""Beside the pipeline: from the exact polynomials of stage 1 to SymPy expressions and their text.

`_symbolic` and `_conversion` are the public formulas. `_formats` and `_paper_tables` serve the
command line.
"""
