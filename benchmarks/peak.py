"""The share of the core's measured FMA peak that the headline kernels reach."""

from __future__ import annotations

import ctypes
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import POINTS, Workload, print_header, print_row, race

import hawkes_moments as hm

HERE = Path(__file__).parent
TARGETS = {"avx512": (8, ["-mavx512f"]), "avx2": (4, ["-mavx2", "-mfma"]), "portable": (2, [])}
ROUNDS = 1_000_000


def stated_operations(kernel: str) -> tuple[int, int]:
    """Read a kernel's counts for small and for large x from the comment above it."""
    source = "".join(path.read_text() for path in (HERE.parent / "generated").glob("*.h"))
    fused = rf"/\* (\d+) operations where x is small, (\d+) .*\nFUSED\({kernel}_empty_"
    staged = rf"/\* (\d+) operations .*\n \* (\d+) .*\nstatic void {kernel}_empty\("
    found = re.search(fused, source) or re.search(staged, source)
    assert found, kernel
    return int(found[1]), int(found[2])


def main() -> None:
    """Time each kernel on workloads in which every point takes one branch."""
    lanes, flags = TARGETS[hm.simd_path()]
    with tempfile.TemporaryDirectory() as directory:
        library = f"{directory}/peak.so"
        options = ["-O2", "-ffp-contract=fast", "-shared", "-fPIC", f"-DLANES={lanes}", *flags]
        subprocess.run(["cc", *options, HERE / "peak.c", "-o", library], check=True)
        spin = partial(ctypes.CDLL(library).spin, ctypes.c_long(ROUNDS))
    columns = ["kernel", "branch", "operations", "ns a point", "peak, FMA a ns", "share of peak"]
    print_header("Against the processor's limit", columns)
    for name, order in ("cumulant", 6), ("joint_cumulant", 4), ("joint_cumulant", 6):
        work = Workload.standard(order)
        branches = {
            "polynomial": work.times / 100,
            "closed form": 100 * np.cumsum(1 + work.times, 1),
        }
        counts = stated_operations(f"{name}_{order}")
        for (branch, times), operations in zip(branches.items(), counts, strict=True):
            points = (times,) if "joint" in name else (order, times[:, 0].copy())
            run = partial(getattr(hm, name), *points, *work.rates)
            ours, spun = race({"ours": run, "spin": spin}).values()
            each, peak = ours / POINTS * 1e9, 12 * lanes * ROUNDS / spun / 1e9
            cells = (
                f"{operations:,}",
                f"{each:.0f}",
                f"{peak:.0f}",
                f"{operations / each / peak:.0%}",
            )
            print_row(f"`{name}`, order {order}", branch, *cells)


if __name__ == "__main__":
    main()
