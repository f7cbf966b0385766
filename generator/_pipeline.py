"""From the recursion to source files, in four stages. Each has a folder of its name.

1. derive: an order -> the exact functions of one interval.
2. tabulate: functions -> coefficient tables that are safe in floating point.
3. chain: tables -> a program of shared stages for each kernel, with its derivatives.
4. emit: programs and tables -> the text of each file.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ._chain._kernels import build_kernels
from ._chain._lookup import Library
from ._chain._marked_kernels import build_marked_kernels
from ._chain._partitions import partition_sums
from ._chain._tensors import tensor_sums
from ._emit._layout import lay_out
from ._emit._output import check_directory, write_files
from ._emit._render import emit_callers, emit_kernels, emit_model, emit_standalone
from ._limits import DEFAULT_ORDER, KERNEL_LIMIT, checked_order
from ._tabulate._functions import catalogue
from ._tabulate._tables import tabulate


def _kernel_files(max_order: int, progress: Callable[[str], None]) -> dict[str, str]:
    max_order = checked_order("max_order", max_order, KERNEL_LIMIT)
    progress(f"deriving the interval functions to order {max_order}")
    functions = catalogue(max_order)
    tables = tabulate((function for _, function in functions.values()), progress)
    library = Library(max_order, functions, tables)
    progress("chaining the intervals and differentiating")
    kernels = list(build_kernels(library))
    progress("deriving and chaining the intervals with marks")
    kernels += build_marked_kernels(max_order)
    layout = lay_out(kernels, max_order)
    progress(f"printing {len(kernels)} kernels")
    for_models = emit_model(partition_sums(max_order), tensor_sums(max_order))
    return emit_kernels(library, kernels, layout) | for_models


def render(directory: Path, max_order: int, progress: Callable[[str], None]) -> dict[str, str]:
    """Return the text of each file that the command keeps current, by its path from a directory.

    The project's own ``generated`` lies beside the runtime. It need not stand alone, and the
    runtime gets its modules for compiled callers instead.
    """
    files, place = _kernel_files(max_order, progress), directory.resolve()
    if place.name == "generated" and (place.parent / "hawkes_moments/_kernels.pyx").is_file():
        return files | {f"../hawkes_moments/{k}": text for k, text in emit_callers().items()}
    return files | emit_standalone()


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
    files = _kernel_files(max_order, progress or (lambda _: None)) | emit_standalone()
    write_files(path, files)
    c_files = tuple(str(path / name) for name in sorted(files) if name.endswith(".c"))
    return Sources(str(path), c_files, str(path / "hawkes_kernels.pyx"))
