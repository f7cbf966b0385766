"""Input: from whatever a user passes to NumPy arrays, or to an error that names the argument.

`_foreign` keeps the masks and refuses the units of other libraries, and `_numbers` converts.
"""
