"""Marks: from what a user gives as their law to its moments, draws and stored form.

- `_law`: reads ``marks``, and is all that the rest of a model sees.
- `_atoms`: a few values that stand for a law.
"""

from ._law import Law, given_table, read_marks

__all__ = ["Law", "given_table", "read_marks"]
