"""The standard workload, and timing that stays fair on a busy machine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from time import perf_counter
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Key = TypeVar("Key")

POINTS = 100_000


@dataclass(frozen=True)
class Workload:
    """Points that each have their own parameters, with any moments of their marks."""

    times: Floats
    nu: Floats
    a: Floats
    b: Floats
    moments: tuple[Floats, ...] = ()

    @classmethod
    def standard(cls, times: int, points: int = POINTS) -> Workload:
        """Draw sorted times in (0, 10), nu in (0.5, 2), a in (0.1, 0.9) and b in (1, 2)."""
        uniform = np.random.default_rng(times).uniform
        rates = (uniform(low, high, points) for low, high in ((0.5, 2), (0.1, 0.9), (1, 2)))
        return cls(np.sort(uniform(0, 10, (points, times)), axis=1), *rates)

    def with_marks(self, order: int) -> Workload:
        """Give each point gamma marks, with a shape and a mean in (0.5, 2). Keep its mean jump."""
        shape, mean = np.random.default_rng(order).uniform(0.5, 2, (2, len(self.a)))
        moments = np.cumprod([mean * (1 + k / shape) for k in range(order)], axis=0)
        return replace(self, a=self.a / mean, moments=tuple(moments))

    @property
    def marks(self) -> Floats | None:
        """The moments as the evaluators take them, a row for each point."""
        return np.column_stack(self.moments) if self.moments else None

    @property
    def rates(self) -> tuple[Floats, Floats, Floats]:
        """``nu``, ``a`` and ``b``."""
        return self.nu, self.a, self.b


def race(
    runners: Mapping[Key, Callable[[], object]], seconds: float = 2.0, rounds: int = 3
) -> dict[Key, float]:
    """Return each runner's best time. They take turns, so a slow spell touches them all."""
    best = dict.fromkeys(runners, np.inf)
    began = perf_counter()
    while rounds > 0 or perf_counter() - began < seconds:
        for name, run in runners.items():
            turn = perf_counter()
            while perf_counter() - turn < 0.02:
                before = perf_counter()
                run()
                best[name] = min(best[name], perf_counter() - before)
        rounds -= 1
    return best


def print_row(*cells: object) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(title: str, columns: Iterable[str]) -> None:
    """Begin a Markdown table."""
    names = list(columns)
    print(f"\n### {title}\n")
    print_row(*names)
    print_row(*["---"] * len(names))


def verdict(ratio: float, *, at_least: float = 0, at_most: float = np.inf) -> str:
    """Format a ratio with its target."""
    if not at_least and at_most == np.inf:
        return f"{ratio:.2f}"
    target = f"≥ {at_least:g}" if at_least else f"≤ {at_most:g}"
    return f"{ratio:.2f} ({target}{'' if at_least <= ratio <= at_most else ', missed'})"
