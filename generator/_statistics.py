"""The one description of each statistic, from which all its C, Cython and Numba forms are made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

Kind = Literal["cumulant", "moment"]
Start = Literal["empty", "stationary", "given"]

STARTS: tuple[Start, ...] = get_args(Start)


@dataclass(frozen=True)
class Family:
    """Statistics with the same arguments.

    ``points`` names the argument that is a sequence of the order's length or, if the family
    ``takes_order``, one number. ``start`` is the default, or `None` without rates and a start.
    """

    name: str
    points: str
    start: Start | None
    takes_order: bool = False
    takes_width: bool = False

    @property
    def numbers(self) -> tuple[str, ...]:
        """The arguments after the points."""
        return ("width",) * self.takes_width + ("nu", "a", "b") * (self.start is not None)

    @property
    def arguments(self) -> tuple[str, ...]:
        """The positional arguments in Python. In C the order always comes first."""
        return ("n",) * self.takes_order + (self.points, *self.numbers)


@dataclass(frozen=True)
class Statistic:
    """An evaluator."""

    family: Family
    kind: Kind

    @property
    def name(self) -> str:
        """Its name in every language."""
        return f"{self.family.name}_{self.kind}".removeprefix("one_time_")


FAMILIES = (
    Family("one_time", "t", "empty", takes_order=True),
    Family("joint", "times", "empty"),
    Family("intensity", "times", "empty"),
    Family("bin", "bins", "stationary", takes_width=True),
    Family("borel", "mu", None, takes_order=True),
)
"""A statistic's place here is its number in ``hawkes.h``, so a new family goes last."""

STATISTICS = tuple(Statistic(family, kind) for family in FAMILIES for kind in get_args(Kind))
