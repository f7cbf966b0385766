"""Time the same calls in this checkout and in another build, each in a process of its own."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from timing import race

ROOT = Path(__file__).resolve().parent.parent
BEFORE_MARKS = "5e48741"
"""Release 0.3, against which the cost of the marked kernels is measured."""

_KEEP_FREED_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**30), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
"""Without this, glibc returns pages to the system as the heap happens to lie, and two runs of one
build can differ by a third."""

Answer = tuple[dict[Any, float], dict[Any, Any]]
"""The best time of each runner, and its result."""


def build(commit: str, place: Path, flags: str = "") -> None:
    """Unpack a commit of this checkout's history, and compile it in place with any more flags."""
    place.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=place, check=True)
    command = sys.executable, "setup.py", "-q", "build_ext", "-i"
    environment = os.environ | {"HAWKES_MOMENTS_CFLAGS": flags}
    subprocess.run(command, cwd=place, env=environment, check=True)


def built_before_marks() -> Path:
    """Build that release, once, and return its folder."""
    place = ROOT / "build" / f"release-{BEFORE_MARKS}"
    if not any(place.glob("hawkes_moments/_kernels.*.so")):
        build(BEFORE_MARKS, place)
    return place


def answer(runners: Mapping[Any, Callable[[], object]], seconds: float) -> None:
    """Race some runners, and hand their best times and their results to `ask`."""
    results = {name: run() for name, run in runners.items()}
    pickle.dump((race(runners, seconds, rounds=1), results), sys.stdout.buffer)


def _answer_of(script: str, argument: str, environment: Mapping[str, str]) -> Answer:
    command = [sys.executable, script, argument]
    done = subprocess.run(command, env=os.environ | environment, stdout=subprocess.PIPE, check=True)
    return pickle.loads(done.stdout)


def _best(answers: list[Answer]) -> Answer:
    first_times, results = answers[0]
    return {name: min(times[name] for times, _ in answers) for name in first_times}, results


def ask(other: Path, script: str, argument: str, turns: int, path: str) -> tuple[Answer, Answer]:
    """Run a script under this checkout and under another folder's build, in turn.

    Neither uses wider vector instructions than ``path``.
    """
    settings = _KEEP_FREED_MEMORY | {"HAWKES_MOMENTS_SIMD": path}
    ours, theirs = [], []
    for _ in range(turns):
        ours.append(_answer_of(script, argument, settings))
        theirs.append(_answer_of(script, argument, settings | {"PYTHONPATH": str(other)}))
    return _best(ours), _best(theirs)
