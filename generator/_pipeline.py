"""From the recursion to source files, in five stages.

1. `catalogue` runs the recursion on one interval: order -> exact interval functions.
2. `tabulate` makes them safe in floating point: functions -> coefficient tables.
3. `build_kernels` chains intervals and differentiates: tables -> programs of shared stages.
4. `lay_out` gives every value a place: programs -> workspace layout.
5. `emit` prints: all of the above -> the text of each file.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass

from ._bundle import bundle_runtime
from ._emit import emit
from ._functions import catalogue
from ._kernels import build_kernels
from ._layout import lay_out
from ._limits import DEFAULT_ORDER, KERNEL_LIMIT, checked_order
from ._lookup import Library
from ._output import check_directory, write_files
from ._tables import tabulate


def render(max_order: int, progress: Callable[[str], None]) -> dict[str, str]:
    """Return the text of each generated file, by name."""
    max_order = checked_order("max_order", max_order, KERNEL_LIMIT)
    progress(f"deriving the interval functions to order {max_order}")
    functions = catalogue(max_order)
    tables = tabulate((function for _, function in functions.values()), progress)
    library = Library(max_order, functions, tables)
    progress("chaining the intervals and differentiating")
    kernels = list(build_kernels(library))
    layout = lay_out(kernels, max_order)
    progress(f"printing {len(kernels)} kernels")
    return emit(library, kernels, layout, bundle_runtime())


@dataclass(frozen=True)
class Sources:
    """What `generate` wrote, as paths that begin with the directory as it was given.

    Attributes
    ----------
    directory : str
        The directory, which holds the header ``hawkes.h``.
    c : tuple of str
        The C files. They build without Python.
    cython : str
        The Cython module, to be built together with the C files.
    """

    directory: str
    c: tuple[str, ...]
    cython: str


def generate(
    directory: str | os.PathLike[str],
    max_order: int = DEFAULT_ORDER,
    *,
    progress: Callable[[str], None] | None = None,
) -> Sources:
    """Write a self-contained set of kernels: C, a header and a Cython module.

    An interrupted run leaves the old files whole. A file that the generator did not write
    is never replaced or removed.

    Parameters
    ----------
    directory : str or path-like
        Where to write. It is made if need be.
    max_order : int, optional
        The highest order, from 1 to 10.
    progress : callable, optional
        Called with a line of text as each step begins.

    Returns
    -------
    Sources
        The paths that a build needs.

    Examples
    --------
    >>> import os, tempfile
    >>> with tempfile.TemporaryDirectory() as directory:
    ...     os.path.basename(generate(directory, max_order=2).cython)
    'hawkes_kernels.pyx'
    """
    path = check_directory(directory)
    files = render(max_order, progress or (lambda _: None))
    write_files(path, files)
    c_files = tuple(str(path / name) for name in sorted(files) if name.endswith(".c"))
    return Sources(str(path), c_files, str(path / "hawkes_kernels.pyx"))
