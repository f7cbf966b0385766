"""Show that a long fit is alive."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec

Tick = Callable[[], object]
"""What an estimator calls at each of its steps."""


@contextmanager
def progress(name: str) -> Iterator[Tick]:
    """Count the steps on a terminal, once a fit has taken a few seconds."""
    if not find_spec("tqdm"):
        yield lambda: None
        return
    from tqdm import tqdm

    with tqdm(desc=name, unit=" steps", delay=2, leave=False, disable=None) as bar:
        yield bar.update
