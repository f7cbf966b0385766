"""The closed kernels, bound to the standard workload."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from timing import POINTS, Workload

import hawkes_moments as hm

KINDS = ("cumulant", "moment")
STATISTICS = [family + kind for family in ("", "joint_", "intensity_", "bin_") for kind in KINDS]


def workload(statistic: str, order: int, marked: bool = False, points: int = POINTS) -> Workload:
    """Return the standard workload of an evaluator. Bins are its times, rounded down."""
    work = Workload.standard(order if "_" in statistic else 1, points)
    if statistic.startswith("bin"):
        work = replace(work, times=np.floor(work.times))
    return work.with_marks(order) if marked else work


def evaluator(statistic: str, order: int, work: Workload, **options: Any) -> Callable[[], Any]:
    """Bind an evaluator to a workload. Bins have the width 1."""
    points: tuple[object, ...] = (work.times,)
    if statistic.startswith("bin"):
        points = (work.times, 1.0)
    elif "_" not in statistic:
        points = (order, work.times[:, 0])
    if work.moments:
        options["marks"] = work.marks
    return partial(getattr(hm, statistic), *points, *work.rates, **options)
