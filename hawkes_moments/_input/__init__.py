"""Input: from whatever a user passes to NumPy arrays, or to an error that names the argument.

- `_foreign`: keeps the masks, nulls and zones of other libraries, and refuses their units.
- `_numbers`: converts and checks.
- `_marks`: the moments of marks, given as such or by a distribution.
"""
