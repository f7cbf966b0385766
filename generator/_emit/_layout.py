"""Where each labelled value lives in the kernels' workspace.

The values of a point come first, the arguments and results at their head. One region for
each interval follows. All regions use the same offsets, lowest order first, so an interval
of low order takes a short prefix and the tables can address any interval alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from .._chain._geometry import DIMENSIONS
from .._chain._kernels import RESULTS, Kernel
from .._chain._sheet_lookup import weight_name
from .._graphs._adjoint import sensitivity
from .._graphs._program import Label
from .._tabulate._marked_functions import all_weights


@dataclass(frozen=True)
class Layout:
    """Offsets by name, and where each interval's region begins."""

    shared: dict[str, int]
    offsets: dict[str, int]
    regions: tuple[int, ...]
    size: int

    def slot(self, label: Label) -> int:
        """Return a value's index in the workspace."""
        if label.interval is None:
            return self.shared[label.name]
        return self.regions[label.interval] + self.offsets[label.name]


def lay_out(kernels: Sequence[Kernel], max_order: int) -> Layout:
    """Give a slot to every value that some kernel stores."""
    orders = range(1, max_order + 1)
    # The moments run down from the other arguments, so that a point's are all side by side.
    names = [f"mark_{k}" for k in reversed(orders)]
    names += ["width", "nu", "a", "b", "intensity", *(f"point_{i}" for i in range(max_order))]
    names += [
        *RESULTS,
        *(f"gradient_mark_{k}" for k in orders),
        "d",
        *(f"per_d_{e}" for e in DIMENSIONS),
    ]
    names += [f"{w}_{m}" for w in ("rho", "rho_slope") for m in range(2 * max_order + 1)]
    weights = [Label(weight_name(weight)) for weight in all_weights(max_order)]
    names += [label.name for label in (*weights, *map(sensitivity, weights))]
    lowest = {f"s_{e}": 0 for e in DIMENSIONS}
    for kernel in sorted(
        kernels, key=lambda kernel: (kernel.marked, kernel.gradient, kernel.order)
    ):
        for step in kernel.steps:
            for name, interval in sorted(step.stores, key=lambda label: label.name):
                if interval is None:
                    names.append(name)
                else:
                    lowest[name] = min(lowest.get(name, max_order), interval or max_order)
    shared = {name: i for i, name in enumerate(dict.fromkeys(names))}
    offsets = {name: i for i, name in enumerate(sorted(lowest, key=lowest.__getitem__))}
    sizes = [sum(m <= (i or max_order) for m in lowest.values()) for i in range(max_order + 1)]
    *regions, size = accumulate(sizes, initial=len(shared))
    return Layout(shared, offsets, tuple(regions), size)
