"""Fit a general model: from counts of several types to a `Model` with errors and a test.

`_series` reads and centres the counts, and `_spectra` pools their periodogram into bands. `_points`
has the parameters, and the covariances that they predict. `_whittle` is the likelihood, which
`_descent` maximises and `_search` starts for each number of terms. `_third` adds the cumulants of
`_triples`, `_inference` finds the errors, `_verdict` what they leave open, and `_profile` the
periodic baseline. `_fit` runs these in turn. Up to the `_result`, which can `_plot` its `_checks`,
the unit of time is a bin.
"""

from ._fit import fit_model
from ._result import ModelFit

__all__ = ["ModelFit", "fit_model"]
