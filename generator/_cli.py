"""The command ``hawkes-generate``."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence
from time import perf_counter

from ._emit._output import check_directory, stale_files, write_files
from ._extra import needs_extra
from ._limits import DEFAULT_ORDER, JOINT_LIMIT, KERNEL_LIMIT, checked_order

_FORMULAS = (
    "cumulant",
    "moment",
    "joint-cumulant",
    "joint-moment",
    "intensity-cumulant",
    "intensity-moment",
    "bin-cumulant",
    "bin-moment",
    "cluster-cumulant",
    "borel-cumulant",
    "borel-moment",
    "moment-from-cumulants",
    "cumulant-from-moments",
)
_FORMATS = ("text", "latex", "python", "c", "mathematica")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="hawkes-generate",
        description="Write C and Cython kernels for Hawkes cumulants and moments.",
    )
    parser.set_defaults(run=_kernels)
    parser.add_argument(
        "--directory", default="generated", help="where to write (default: %(default)s)"
    )
    parser.add_argument(
        "--max-order",
        type=int,
        default=DEFAULT_ORDER,
        metavar="N",
        help=f"the highest order, at most {KERNEL_LIMIT} (default: %(default)s)",
    )
    parser.add_argument(
        "--check", action="store_true", help="write nothing, and fail if the files are stale"
    )
    commands = parser.add_subparsers(title="other commands")

    formula = commands.add_parser(
        "formula",
        help="print a formula",
        epilog="An expanded formula loses digits in floating point when (b - a) t is small.",
    )
    formula.set_defaults(run=_formula)
    formula.add_argument("name", choices=_FORMULAS, type=lambda name: name.replace("_", "-"))
    formula.add_argument("order", type=int)
    formula.add_argument("--format", choices=_FORMATS, default="text", type=str.lower)
    formula.add_argument(
        "--critical", action="store_true", help="give the case a = b, or a * m1 = b"
    )
    formula.add_argument(
        "--marks", action="store_true", help="give events marks, with raw moments m1, m2, ..."
    )
    formula.add_argument(
        "--start",
        choices=("empty", "stationary", "given"),
        help="the state at time 0 (default: stationary for bins, and otherwise empty)",
    )
    formula.add_argument(
        "--bins",
        help="increasing whole numbers and names, as in 0,k for k >= 1 (default: k1,k2,...)",
    )
    formula.add_argument(
        "--cse",
        action="store_true",
        help="in c or python, print a whole function with its common subexpressions named",
    )

    table = commands.add_parser("table", help="recompute the paper's term counts and times")
    table.set_defaults(run=_table)
    table.add_argument("--max-order", type=int, default=argparse.SUPPRESS, metavar="N")
    return parser


def _kernels(options: argparse.Namespace) -> int:
    order = checked_order("--max-order", options.max_order, KERNEL_LIMIT)
    directory = check_directory(options.directory)
    from ._pipeline import render

    began = perf_counter()

    def progress(text: str) -> None:
        print(f"{perf_counter() - began:5.1f} s  {text}", file=sys.stderr, flush=True)

    files = render(directory, order, progress)
    if not options.check:
        write_files(directory, files)
    elif stale := stale_files(directory, files):
        print(f"stale in {directory}: {', '.join(stale)}; run hawkes-generate", file=sys.stderr)
        return 1
    print(f"{directory} is current, to order {order}")
    return 0


def _formula(options: argparse.Namespace) -> int:
    from ._formulas._command import formula_text

    print(formula_text(options))
    return 0


def _table(options: argparse.Namespace) -> int:
    from ._formulas._paper_tables import table_lines

    for line in table_lines(checked_order("--max-order", options.max_order, JOINT_LIMIT)):
        print(line, flush=True)
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    try:
        with needs_extra():
            return int(options.run(options))
    except BrokenPipeError:
        # The reader has gone. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"hawkes-generate: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("hawkes-generate: interrupted", file=sys.stderr)
        return 130
