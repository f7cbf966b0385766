"""What a fit warns with."""


class FitWarning(UserWarning):
    """A fit did not converge, or the data do not suit it or determine all its parameters."""
