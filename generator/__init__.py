"""Derive the cumulants and moments of the exponential Hawkes process, and generate kernels.

The method is that of N. Privault, *An Algorithm for the Computation of Joint Hawkes Moments
with Exponential Kernel* (SSS'21). Start reading at `hawkes_generator._pipeline`.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:
    from ._formulas._bins import bin_cumulant, bin_moment
    from ._formulas._conversion import cumulant_from_moments, moment_from_cumulants
    from ._formulas._symbolic import (
        borel_cumulant,
        borel_moment,
        cluster_cumulant,
        cumulant,
        intensity_cumulant,
        intensity_moment,
        joint_cumulant,
        joint_moment,
        moment,
    )
    from ._pipeline import Sources, generate

__all__ = [
    "Sources",
    "bin_cumulant",
    "bin_moment",
    "borel_cumulant",
    "borel_moment",
    "cluster_cumulant",
    "cumulant",
    "cumulant_from_moments",
    "generate",
    "intensity_cumulant",
    "intensity_moment",
    "joint_cumulant",
    "joint_moment",
    "moment",
    "moment_from_cumulants",
]

_HOMES = {
    "Sources": "._pipeline",
    "generate": "._pipeline",
    "bin_cumulant": "._formulas._bins",
    "bin_moment": "._formulas._bins",
    "cumulant_from_moments": "._formulas._conversion",
    "moment_from_cumulants": "._formulas._conversion",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that the command starts, and can explain, without the extra."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ._extra import needs_extra

    with needs_extra():
        return getattr(_import_module(_HOMES.get(name, "._formulas._symbolic"), __name__), name)


def __dir__() -> list[str]:
    return __all__
