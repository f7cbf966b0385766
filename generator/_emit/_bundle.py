"""Read the runtime's files that a folder of kernels needs if it is to stand alone.

They are read whole and never imported.
"""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("_input", "_evaluating")


def _runtime() -> Path:
    spec = find_spec("hawkes_moments")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the generator needs the source of the package hawkes_moments")
    return Path(spec.origin).parent


def runtime_sources() -> dict[str, str]:
    """Return the source of each module that the evaluators need, by its path in the runtime."""
    root = _runtime()
    paths = [path for package in _PACKAGES for path in sorted((root / package).rglob("*.py"))]
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}


def native_sources() -> dict[str, str]:
    """Return the hand-written C and Cython, by the files' bare names."""
    paths = sorted(_runtime().glob("_native/*/hawkes*"))
    return {path.name: path.read_text("utf-8") for path in paths}
