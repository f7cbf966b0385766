"""What gradients, moments, threads, hard regimes and single calls cost."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import timeit
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np
from evaluators import STATISTICS, evaluator, workload
from scipy import special
from timing import POINTS, Workload, print_header, print_row, race, verdict

import hawkes_moments as hm

Runner = Callable[[], object]


def runner(name: str, work: Workload, **options: object) -> Runner:
    """Bind an evaluator of order 6 to a workload."""
    return evaluator(name, 6, work, **options)


def standard(name: str, points: int = POINTS) -> Workload:
    """Return the standard workload of an evaluator at order 6."""
    return workload(name, 6, points=points)


def row(case: str, slow: Runner, fast: Runner, count: int = POINTS, **target: float) -> None:
    """Print two times and their ratio."""
    first, second = race({"slow": slow, "fast": fast}, 5 if count > POINTS else 2).values()
    times = (f"{seconds / count * 1e9:,.0f}" for seconds in (first, second))
    print_row(case, *times, verdict(first / second, **target))


def regimes(work: Workload) -> dict[str, Workload]:
    """Return the workloads that the kernels might find hard."""
    rng, shape = np.random.default_rng(0), work.a.shape
    scales = 10 ** rng.uniform(-9, 12, work.times.shape)
    near = work.b * (1 + rng.choice([-1, 0, 1], shape) * 10 ** rng.uniform(-15, -3, shape))
    return {
        "`a` near `b`, both sides": replace(work, a=near),
        "huge `b t`": replace(work, times=work.times * 10 ** rng.uniform(2, 11, (*shape, 1))),
        "`b t` from 1e-9 to 1e12, unsorted": replace(work, times=scales),
        "`a / b` from 0 to 2, unsorted": replace(
            work, a=work.b * rng.uniform(0, 2, shape), times=rng.permuted(work.times, axis=1)
        ),
    }


def sines(threads: int) -> None:
    """Do arithmetic that shares nothing, to show what a second processor is worth here."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: np.sin(np.arange(62_500.0)).sum(), range(16)))


def ratios() -> None:
    """Print the costs that have targets."""
    print_header(
        "Order 6: nanoseconds a point", ["first over second", "first", "second", "ratio (target)"]
    )
    for name in "cumulant", "joint_cumulant":
        work = standard(name)
        shared = runner(name, replace(work, nu=1.0, a=0.5, b=1.5))
        row(f"`{name}`: rates per point, scalar rates", runner(name, work), shared, at_least=2)
    work = standard("joint_moment")
    both = runner("joint_moment", work), runner("joint_cumulant", work)
    row("`joint_moment`, `joint_cumulant`", *both, at_most=2)
    for name in STATISTICS:
        both = runner(name, standard(name), grad=True), runner(name, standard(name))
        row(f"`{name}`: with gradient, without", *both, at_most=4)
    for name in "cumulant", "joint_cumulant":
        work = standard(name)
        both = {regime: runner(name, hard) for regime, hard in regimes(work).items()}
        seconds = race(both)
        worst = max(seconds, key=seconds.__getitem__)
        row(
            f"`{name}`: slowest regime ({worst}), standard",
            both[worst],
            runner(name, work),
            at_most=2,
        )
        work = standard(name, 10**6)
        both = runner(name, work), runner(name, work, workers=2)
        row(f"`{name}`, a million points: one thread, two", *both, 10**6, at_least=1.7)
    both = (partial(sines, threads) for threads in (1, 2))
    row("the machine's own limit, on `numpy.sin`: one thread, two", *both, 10**6, at_least=1.7)
    lagged = (
        partial(hm.bin_cumulant, np.tile([0.0, lag], (POINTS, 1)), 1, 1, 0.5, 1) for lag in (1e6, 1)
    )
    row("`bin_cumulant`, order 2: lag of a million, lag of one", *lagged, at_most=1.1)


def overheads() -> None:
    """Print the costs of one call and of the import."""
    print_header(
        "Overheads: nanoseconds", ["first over second", "first", "second", "ratio (target)"]
    )
    calls = "hm.cumulant(6, 2.0, 1.0, 0.5, 1.0)", "special.betainc(2.0, 3.0, 0.5)"
    timers = (timeit.Timer(call, globals={"hm": hm, "special": special}) for call in calls)
    row(
        "scalar `cumulant`, scalar `betainc`",
        *(partial(t.timeit, 1000) for t in timers),
        1000,
        at_most=1,
    )
    with tempfile.TemporaryDirectory() as cache:  # as after an install, bytecode is at hand
        environment = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        imports = (
            partial(
                subprocess.run,
                [sys.executable, "-c", f"import {name}"],
                env=environment,
                check=True,
            )
            for name in ("hawkes_moments", "numpy")
        )
        row("`import hawkes_moments`, `import numpy`", *imports, 1, at_most=1.2)


def growth() -> None:
    """Print time and memory against the number of points."""
    print_header("Growth of `joint_cumulant`, order 6", ["points", "ns a point", "bytes allocated"])
    for points in 10**5, 10**6, 10**7:
        run = runner("joint_cumulant", standard("joint_cumulant", points))
        tracemalloc.start()
        run()
        extra = tracemalloc.get_traced_memory()[1] - 8 * points
        tracemalloc.stop()
        print_row(f"{points:,}", f"{race({'': run})[''] / points * 1e9:.0f}", f"result + {extra:,}")


if __name__ == "__main__":
    ratios()
    overheads()
    growth()
