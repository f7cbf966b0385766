"""The tests' mpmath reference and random cases, for the benchmarks that report errors."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import cases
import forward_equation

__all__ = ["cases", "forward_equation"]
