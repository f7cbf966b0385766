"""What a check returns."""

from __future__ import annotations

from typing import NamedTuple


class Finding(NamedTuple):
    """A fault and its remedy, in words that begin in lower case and have no final stop."""

    text: str

    unidentified: tuple[str, ...] = ()
    """The quantities that the data do not determine."""

    withholds_estimates: bool = False
    """Whether those are so arbitrary that the result shows NaN for them."""


class Verdict(NamedTuple):
    """All findings of a fit, as one warning's ``message``. It is empty if there are none."""

    message: str
    unidentified: tuple[str, ...]
    withholds_estimates: bool

    @classmethod
    def of(cls, *outcomes: Finding | None) -> Verdict:
        """Join what some checks returned."""
        findings = [finding for finding in outcomes if finding is not None]
        return cls(
            ". Also, ".join(finding.text for finding in findings),
            tuple(name for finding in findings for name in finding.unidentified),
            any(finding.withholds_estimates for finding in findings),
        )


def advise_trend(trend: int | None) -> str:
    """Advise a baseline that bends more than the present one does."""
    return "use trend" if trend is None else "raise trend"
