"""The wheel in `dist/`, and a build for Python's stable ABI, beside this checkout's own build."""

from __future__ import annotations

import sys
import tempfile
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import release
from small_calls import Runner, repeated
from timing import Workload, print_header, print_row, verdict

import hawkes_moments as hm

STABLE_ABI = "-DPy_LIMITED_API=0x030B0000"


def small_calls() -> dict[str, Runner]:
    """Return calls whose time is mostly spent on their arguments."""
    lags = [[0, lag] for lag in range(20)]
    return {
        "a scalar `cumulant`": repeated(hm.cumulant, 2, 1.5, 1.0, 0.5, 1.0),
        "`bin_cumulant` on a list of 20 lags": repeated(hm.bin_cumulant, lags, 1.0, 1.0, 0.5, 1.0),
    }


def large_calls() -> dict[str, Runner]:
    """Return work for the kernels, the solvers, the simulation and the fits."""
    work = Workload.standard(6)
    model = hm.Model([0.5, 0.2], [[0.6, 0.8], [0.3, 0.6]], 2.0)
    times = hm.simulate(50_000, 1, 0.5, 1, rng=0)
    counts = hm.bin_events(times[times < 1000], 1, begin=0, end=1000)
    return {
        "`cumulant` of order 2": partial(hm.cumulant, 2, work.times[:, 0].copy(), *work.rates),
        "`joint_cumulant` of order 6": partial(hm.joint_cumulant, work.times, *work.rates),
        "a model's cumulant": partial(model.cumulant, *[hm.Count(0, np.arange(1.0, 65), 0)] * 4),
        "a law": lambda: model.distribution(hm.Count(0, 100, 0)).pmf(range(300)),
        "`simulate`": lambda: len(hm.simulate(50_000, 1, 0.5, 1, rng=0)),
        "`fit_events`": lambda: hm.fit_events(times, end=50_000, terms=1).aic,
        "the likelihood of counts": lambda: hm.fit_model(counts, method="likelihood").aic,
    }


def compare(title: str, other: Path, calls: str, path: str) -> None:
    """Print another build's times over this checkout's."""
    (ours, _), (others, _) = release.ask(other, __file__, calls, 6, path)
    print_header(f"{title}, over the usual build, on `{path}`", ["call", "ratio of times"])
    for name in ours:
        print_row(name, verdict(others[name] / ours[name], at_most=1.1))


def main() -> None:
    """Print the tables, or answer for one build."""
    if sys.argv[1:]:
        release.answer(small_calls() | (large_calls() if sys.argv[1] == "--all" else {}), 2)
        return
    python = f"cp{sys.version_info.major}{sys.version_info.minor}"
    [wheel] = (release.ROOT / "dist").glob(f"*-{hm.__version__}-{python}-*manylinux*.whl")
    with tempfile.TemporaryDirectory() as folder, ZipFile(wheel) as archive:
        archive.extractall(folder)
        for path in ["avx2", "avx512"] if hm.simd_path() == "avx512" else [hm.simd_path()]:
            compare("The wheel", Path(folder), "--all", path)
    with tempfile.TemporaryDirectory() as folder:
        release.build("HEAD", Path(folder), STABLE_ABI)
        compare("The stable ABI", Path(folder), "--small", hm.simd_path())


if __name__ == "__main__":
    main()
