"""The tests' references and random cases, for the benchmarks that report errors."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))

import cases
import forward_equation
import moment_equations

__all__ = ["cases", "forward_equation", "moment_equations"]
