"""Read the runtime's modules that the evaluators need, for a module that stands alone.

They are read whole and never imported.
"""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("_input", "_evaluating")


def runtime_sources() -> dict[str, str]:
    """Return each module's source, by its path within the runtime."""
    spec = find_spec("hawkes_moments")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the generator needs the source of the package hawkes_moments")
    root = Path(spec.origin).parent
    paths = [path for package in _PACKAGES for path in sorted((root / package).glob("*.py"))]
    return {path.relative_to(root).as_posix(): path.read_text("utf-8") for path in paths}
