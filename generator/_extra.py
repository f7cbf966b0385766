"""Explain a missing dependency."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra() -> Iterator[None]:
    """Name the extra when an import inside the block fails."""
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{error}: the generator needs the extra hawkes-moments[generate]. "
            'In a checkout, run: pip install ".[generate]"',
            name=error.name,
        ) from error
