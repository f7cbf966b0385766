"""Run every benchmark, each in a process of its own, and print Markdown."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

import numpy as np

import hawkes_moments as hm

BENCHMARKS = (
    "against_peers",
    "against_peers --marks",
    "small_calls",
    "against_itself",
    "marks",
    "peak",
    "wheels",
    "models",
    "estimation_loop",
    "autodiff",
    "accuracy",
    "derivation",
    "simulation",
    "fitting",
    "model_fitting",
    "fit_checks",
    "event_fitting",
    "search",
    "catalogues",
    "forecasts",
    "count_likelihood",
    "count_forecasts",
)

if __name__ == "__main__":
    print(
        f"Python {sys.version.split()[0]}, NumPy {np.__version__}, {hm.simd_path()} path",
        flush=True,
    )
    for name, *flags in map(str.split, BENCHMARKS):
        subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py"), *flags], check=True)
