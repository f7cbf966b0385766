"""Time the same calls in this checkout and in release 0.2, each in a process of its own."""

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
COMMIT = "fd80377"
PLACE = ROOT / "build" / f"release-{COMMIT}"


def _built() -> Path:
    """Build the release from this checkout's history, once."""
    if not any(PLACE.glob("hawkes_moments/_kernels.*.so")):
        PLACE.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=PLACE, check=True)
        subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=PLACE, check=True)
    return PLACE


def answer(runners: Mapping[Any, Callable[[], object]], seconds: float) -> None:
    """Race some runners, and hand their best times and their results to `ask`."""
    results = {name: run() for name, run in runners.items()}
    pickle.dump((race(runners, seconds, rounds=1), results), sys.stdout.buffer)


def ask(script: str, argument: str, turns: int) -> list[tuple[dict[Any, float], dict[Any, Any]]]:
    """Run a script under this checkout and the release in turn, on the AVX2 path at the widest.

    Return the best times and the results of each.
    """
    places, found = ({}, {"PYTHONPATH": str(_built())}), []
    for _ in range(turns):
        for place in places:
            environment = os.environ | {"HAWKES_MOMENTS_SIMD": "avx2"} | place
            command = [sys.executable, script, argument]
            done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, check=True)
            found.append(pickle.loads(done.stdout))
    return [
        ({name: min(times[name] for times, _ in own) for name in own[0][0]}, own[0][1])
        for own in (found[::2], found[1::2])
    ]
