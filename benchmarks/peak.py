"""Operation counts beside the peer's, and the share of the core's measured FMA peak.

The kernels are those with the least lead over their peers, and the headline ones.
"""

from __future__ import annotations

import ctypes
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import chained_peers
import numba
import numpy as np
import peers
from evaluators import evaluator, workload
from timing import POINTS, Workload, print_header, print_row, race

import hawkes_moments as hm
from hawkes_generator._emit._printer import EXPONENTIAL_OPERATIONS

HERE = Path(__file__).parent
TARGETS = {"avx512": (8, ["-mavx512f"]), "avx2": (4, ["-mavx2", "-mfma"]), "portable": (2, [])}
ROUNDS = 1_000_000
CHAINS = 12
"""The multiply-adds in one round of `peak.c`."""

KERNELS = [
    ("bin_cumulant", 1),
    ("cumulant", 2),
    ("moment", 2),
    ("joint_moment", 2),
    ("cumulant", 3),
    ("cumulant", 6),
    ("joint_cumulant", 4),
]


def stated_operations(statistic: str, order: int) -> tuple[int, int]:
    """Read a fused kernel's counts for small and for large x from the comment above it."""
    source = (HERE.parent / "generated" / "hawkes_fused.h").read_text()
    start = "stationary" if statistic.startswith("bin") else "empty"
    name = f"{statistic}_{order}_{start}_unrolled"
    found = re.search(rf"/\* (\d+) operations where x is small, (\d+) .*\nFUSED\({name},", source)
    assert found, name
    return int(found[1]), int(found[2])


def peer_operations(statistic: str, order: int, work: Workload) -> int:
    """Count the arithmetic instructions that Numba makes of the peer's formula, on x86-64.

    The code is that for one point. Its only calls are to ``exp``, and count as much as ours.
    """
    if statistic.startswith("bin"):
        formula = chained_peers.scalar_formula(statistic, work)
    else:
        formula = peers.scalar_formula(peers.expanded(statistic, order), work)
    signature = (numba.float64,) * (work.times.shape[1] + len(work.rates))
    assembly = numba.njit(signature, fastmath=True)(formula).inspect_asm(signature)
    own_code = assembly.partition(".Lfunc_end0")[0]  # Python's wrapper follows
    arithmetic = re.findall(r"\tv?(?:fn?m(?:add|sub)\d+|add|sub|mul|div|min|max)sd\t", own_code)
    return len(arithmetic) + EXPONENTIAL_OPERATIONS * own_code.count("\tcall")


def workloads(statistic: str, order: int) -> Iterator[tuple[str, int, Workload]]:
    """Yield each kind of point with its own count of operations, and a workload of such points."""
    work = workload(statistic, order)
    small, large = stated_operations(statistic, order)
    if small == large:
        yield "any", small, work
    else:
        yield "small", small, replace(work, times=work.times / 100)
        yield "large", large, replace(work, times=100 * np.cumsum(1 + work.times, 1))


def compiled_spin(lanes: int, flags: list[str]) -> Callable[[], object]:
    """Return a call that does nothing but multiply and add."""
    with tempfile.TemporaryDirectory() as directory:
        library = f"{directory}/peak.so"
        options = ["-O2", "-ffp-contract=fast", "-shared", "-fPIC", f"-DLANES={lanes}", *flags]
        subprocess.run(["cc", *options, HERE / "peak.c", "-o", library], check=True)
        return partial(ctypes.CDLL(library).spin, ctypes.c_long(ROUNDS))


def main() -> None:
    """Print the table."""
    lanes, flags = TARGETS[hm.simd_path()]
    spin = compiled_spin(lanes, flags)
    columns = ["kernel", "x", "operations", "the peer's", "ns a point", "peak, FMA a ns", "share"]
    print_header("Against the processor's limit", columns)
    for statistic, order in KERNELS:
        peer = peer_operations(statistic, order, workload(statistic, order))
        for size, operations, work in workloads(statistic, order):
            seconds = race({"ours": evaluator(statistic, order, work), "spin": spin})
            each = seconds["ours"] / POINTS * 1e9
            peak = CHAINS * lanes * ROUNDS / seconds["spin"] / 1e9
            figures = f"{each:.1f}", f"{peak:.0f}", f"{operations / each / peak:.0%}"
            print_row(f"`{statistic}`, order {order}", size, operations, peer, *figures)


if __name__ == "__main__":
    main()
