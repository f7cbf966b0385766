"""Draw the plots of the guides to fitting, by running the examples on their pages."""

from __future__ import annotations

import argparse
import contextlib
import doctest
import re
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).resolve().parents[1] / "docs"
PAGES = "fitting.md", "exact-times.md"


def main() -> None:
    """Write fit.png, forecast.png and aftershocks.png."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--directory", type=Path, default=Path("build/figures"))
    directory = parser.parse_args().directory
    directory.mkdir(parents=True, exist_ok=True)
    pyplot.rcParams["savefig.dpi"] = 90
    for page in PAGES:
        blocks = re.findall(r"^```pycon\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)
        examples = doctest.DocTestParser().get_examples("\n".join(blocks))
        with contextlib.chdir(directory):
            exec("".join(example.source for example in examples), {})


if __name__ == "__main__":
    main()
