"""The evaluators of hawkes-moments to order eight. At run time they need NumPy alone."""

from ._kernels import (
    bin_cumulant,
    bin_moment,
    borel_cumulant,
    borel_moment,
    cumulant,
    intensity_cumulant,
    intensity_moment,
    joint_cumulant,
    joint_moment,
    moment,
)

__all__ = [
    "bin_cumulant",
    "bin_moment",
    "borel_cumulant",
    "borel_moment",
    "cumulant",
    "intensity_cumulant",
    "intensity_moment",
    "joint_cumulant",
    "joint_moment",
    "moment",
]
