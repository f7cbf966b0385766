"""Explain a missing optional dependency."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import a module, or name the extra that brings it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{error}: this needs the extra hawkes-moments[{extra}]. "
            f'In a checkout, run: pip install ".[{extra}]"',
            name=error.name,
        ) from error
