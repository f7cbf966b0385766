"""Join the runtime's Python layer into one text, for a module that stands alone.

The runtime is read, never imported. Its bundled modules share one namespace afterwards, so
they import from each other by name only, at their top, and no name is defined twice.
"""

from __future__ import annotations

import ast
from importlib.util import find_spec
from pathlib import Path

_MODULES = ("_foreign", "_arguments", "_chunks", "_arrays", "_labels", "_containers", "_evaluators")


def _without_local_imports(source: str) -> str:
    lines = source.splitlines(keepends=True)
    docstring, *body = ast.parse(source).body
    local = [
        node
        for node in body
        if isinstance(node, ast.ImportFrom) and (node.level or node.module == "__future__")
    ]
    for node in reversed([docstring, *local]):
        del lines[node.lineno - 1 : node.end_lineno]
    return "".join(lines).strip()


def bundle_runtime() -> str:
    """Return the source of the evaluators and of all that they need beyond the binding."""
    spec = find_spec("hawkes_moments")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("the generator needs the source of the package hawkes_moments")
    sources = {
        name: Path(spec.origin).with_name(f"{name}.py").read_text("utf-8") for name in _MODULES
    }
    return "\n\n\n".join(
        f"# From hawkes_moments/{name}.py\n\n{_without_local_imports(source)}"
        for name, source in sources.items()
    )
