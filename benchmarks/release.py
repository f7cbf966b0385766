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


def build(commit: str, place: Path, flags: str = "") -> None:
    """Unpack a commit of this checkout's history, and compile it in place with any more flags."""
    place.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=place, check=True)
    command = sys.executable, "setup.py", "-q", "build_ext", "-i"
    environment = os.environ | {"HAWKES_MOMENTS_CFLAGS": flags}
    subprocess.run(command, cwd=place, env=environment, check=True)


def _built() -> Path:
    """Build that release, once."""
    place = ROOT / "build" / f"release-{BEFORE_MARKS}"
    if not any(place.glob("hawkes_moments/_kernels.*.so")):
        build(BEFORE_MARKS, place)
    return place


def answer(runners: Mapping[Any, Callable[[], object]], seconds: float) -> None:
    """Race some runners, and hand their best times and their results to `ask`."""
    results = {name: run() for name, run in runners.items()}
    pickle.dump((race(runners, seconds, rounds=1), results), sys.stdout.buffer)


def ask(
    script: str, argument: str, turns: int, path: str
) -> list[tuple[dict[Any, float], dict[Any, Any]]]:
    """Run a script under this checkout and release 0.3 in turn, as `ask_beside` does."""
    return ask_beside(_built(), script, argument, turns, path)


def ask_beside(
    other: Path, script: str, argument: str, turns: int, path: str
) -> list[tuple[dict[Any, float], dict[Any, Any]]]:
    """Run a script under this checkout and another folder's build in turn, on a path at the widest.

    Return the best times and the results of each.
    """
    places, found = ({}, {"PYTHONPATH": str(other)}), []
    for _ in range(turns):
        for place in places:
            environment = os.environ | {"HAWKES_MOMENTS_SIMD": path} | place
            command = [sys.executable, script, argument]
            done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
            found.append(pickle.loads(done.stdout))
    return [
        ({name: min(times[name] for times, _ in own) for name in own[0][0]}, own[0][1])
        for own in (found[::2], found[1::2])
    ]
