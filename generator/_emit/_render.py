"""Fill the templates: from kernels and tables to the text of every generated file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import jinja2

from .._chain._geometry import nudge_bits
from .._chain._kernels import Kernel
from .._chain._lookup import Library, Lookup, basis_name
from .._chain._partitions import PartitionSum
from .._chain._sheet_lookup import SheetLookup, output_name
from .._chain._tensors import TensorSums
from .._statistics import FAMILIES, STARTS, STATISTICS
from .._tabulate._approximation import exponential_fit
from .._tabulate._collocation import radau
from .._tabulate._marked_functions import all_weights
from .._tabulate._sheets import order_tables
from .._tabulate._tables import GROUP_ROWS
from ._bundle import native_sources, runtime_sources
from ._fusion import describe_unrolled, is_staged
from ._layout import Layout
from ._output import BANNER
from ._permutations import permutation_tables
from ._printer import cell_statements, literal, operation_count
from ._routines import describe, folded_rows, print_routines

_HERE = Path(__file__).parent
_KERNEL_TEMPLATES = (
    "hawkes.h",
    "hawkes_constants.h",
    "hawkes_functions.c",
    "hawkes_fused.h",
    "hawkes_kernels.h",
    "hawkes_marked_tables.c",
    "hawkes_partitions.h",
    "hawkes_statistics.pxi",
    "hawkes_tables.c",
)


def _stamped(origin: str, text: str) -> str:
    banner = f"{BANNER} from {origin}. Do not edit."
    in_c = origin.removesuffix(".j2").endswith((".c", ".h"))
    return (f"/* {banner} */\n" if in_c else f"# {banner}\n") + text


def _filled(template: str, **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(repr=repr, literal=literal)
    environment.filters["transposed"] = lambda rows: list(zip(*rows, strict=True))
    environment.globals.update(families=FAMILIES, statistics=STATISTICS, starts=STARTS)
    return _stamped(f"{template}.j2", environment.get_template(f"{template}.j2").render(context))


def emit_standalone() -> dict[str, str]:
    """Return what makes a folder stand alone: the hand-written files, and a Cython module."""
    copies = {name: _stamped(name, text) for name, text in native_sources().items()}
    return copies | {"hawkes_kernels.pyx": _filled("hawkes_kernels.pyx", sources=runtime_sources())}


def emit_callers() -> dict[str, str]:
    """Return the runtime's modules for Cython, Numba, JAX and PyTorch."""
    files = {name: _filled(name) for name in ("cython_api.pxd", "cython_api.pyx", "numba_api.py")}
    for library, title in ("jax", "JAX"), ("torch", "PyTorch"):
        files[f"{library}_api.py"] = _filled("autodiff_api.py", library=library, title=title)
    return files


def emit_model(sums: Iterable[PartitionSum], tensors: TensorSums) -> dict[str, str]:
    """Return what the hand-written engines of general models compute with."""
    described = [
        {
            "name": "".join(f"{repeats:x}" for repeats in each.shape),
            "operations": operation_count(each.forward),
            "forward": cell_statements(each.forward, each.places),
            "backward": cell_statements(each.backward, each.places),
        }
        for each in sums
    ]
    return {
        "hawkes_radau.h": _filled("hawkes_radau.h", radau=radau(16)),
        "hawkes_radau_8.h": _filled("hawkes_radau.h", radau=radau(8)),
        "hawkes_sums.h": _filled("hawkes_sums.h", sums=described),
        "hawkes_tensor_sums.h": _filled("hawkes_tensor_sums.h", sums=tensors),
    }


def emit_kernels(library: Library, kernels: Sequence[Kernel], layout: Layout) -> dict[str, str]:
    """Return the closed kernels, their tables and the C interface."""
    routines = print_routines([k for k in kernels if is_staged(k)], layout)
    unrolled = describe_unrolled([k for k in kernels if k.unrolled], routines, layout)
    kernels = [kernel for kernel in kernels if not kernel.unrolled]
    plans: dict[Lookup, str] = {}
    for kernel in kernels:
        for step in kernel.steps:
            if isinstance(step, Lookup):
                plans.setdefault(step, f"hawkes_plan_{kernel.name}")
    used = {label.name for lookup in plans for label in lookup.stores}
    entries = [entry for name, entry in library.entries.items() if name in used]
    sheet_lookups = dict.fromkeys(
        step.forward for kernel in kernels for step in kernel.steps if isinstance(step, SheetLookup)
    )
    orders = range(1, library.order + 1)
    context = {
        "permutations": permutation_tables(),
        "sheet_lookups": sheet_lookups,
        "order_tables": [
            order_tables(n, library.order, slopes) for n in orders for slopes in (False, True)
        ],
        "weight_numbers": {weight: i for i, weight in enumerate(all_weights(library.order))},
        "output_name": output_name,
        "max_order": library.order,
        "layout": layout,
        "entries": entries,
        "reaches": {f.order: float(table.reach[0]) for f, table in library.tables.items()}.values(),
        "plans": plans,
        "folded_rows": max(map(folded_rows, plans)),
        "tables": library.tables,
        "basis_offset": lambda p, r: layout.offsets[basis_name(p, r)],
        "group_rows": GROUP_ROWS,
        "nudge_bits": nudge_bits(library.order),
        "exponential": exponential_fit(),
        "members": unrolled,
    }
    files = {name: _filled(name, **context) for name in _KERNEL_TEMPLATES}
    own = [r for r in dict.fromkeys(routines.values()) if r.family == "unrolled"]
    files["hawkes_unrolled.h"] = _filled("hawkes_unrolled.h", routines=own, members=unrolled)
    for family in (*(family.name for family in FAMILIES), "marked"):
        members = [
            k for k in kernels if family == ("marked" if k.marked else k.statistic.family.name)
        ]
        files[f"hawkes_{family}_kernels.h"] = _filled(
            "family.h",
            family=family,
            routines=[r for r in dict.fromkeys(routines.values()) if r.family == family],
            members=[describe(kernel, routines, plans) for kernel in members],
        )
    return files
