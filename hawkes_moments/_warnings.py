"""Warn at the user's own line, however deep in the package the cause was found."""

from __future__ import annotations

import sys
import warnings


class FitWarning(UserWarning):
    """A fit did not converge, or the data do not suit it or determine all its parameters."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Give a warning."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("hawkes_moments."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
