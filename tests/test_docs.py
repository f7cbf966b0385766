"""Run the examples in the manual and in the docstrings."""

import ast
import doctest
import importlib
import os
import re
import sys
from pathlib import Path

import pytest
from cases import ROOT
from matplotlib import pyplot

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DOCUMENTED = [
    "hawkes_moments._evaluating._evaluators",
    "hawkes_moments._events._simulation",
    "hawkes_moments._events._binning",
    "hawkes_moments._fitting._fit",
    "hawkes_moments._fitting._fit_events",
    "hawkes_moments._fitting._fit_model",
    "hawkes_moments._fitting._results._estimates",
    "hawkes_moments._fitting._results._event_fit",
    "hawkes_moments._fitting._results._forecast",
    "hawkes_moments._fitting._results._model_fit",
    "hawkes_moments._models._factors",
    "hawkes_moments._models._laws._distribution",
    "hawkes_moments._models._model",
    "hawkes_moments._models._parameters",
    "hawkes_moments._models._power_law",
    "hawkes_moments.numba_api",
    "hawkes_generator._formulas._bins",
    "hawkes_generator._formulas._symbolic",
    "hawkes_generator._formulas._conversion",
    "hawkes_generator._pipeline",
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pytest.mark.parametrize("module", DOCUMENTED)
def test_docstrings(module):
    """Public classes name the package as their module, so members are searched one by one."""
    names = vars(importlib.import_module(module))
    own = [x for k, x in names.items() if getattr(x, "__module__", "") == "hawkes_moments"]
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for item in sys.modules[module], *own:
        for examples in finder.find(item, module=False if item in own else None, globs=names):
            runner.run(examples)
    assert runner.tries
    assert not runner.failures


@pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)
@pages_with("pycon")
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    pyplot.close("all")
    assert attempted
    assert not failed


def test_the_tutorial_s_forecast_holds_at_any_width(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = "\n".join(blocks(ROOT / "docs/fitting.md", "pycon"))
    examples = doctest.DocTestParser().get_examples(text.replace("width = 10.0", "width = 600"))
    names = {}
    exec("".join(step.source for step in examples), names)
    pyplot.close("all")
    assert names["width"] == 600
    for forecast in examples[-3:-1]:
        assert repr(eval(forecast.source, names)).split() == forecast.want.split()


def test_the_page_of_warnings_quotes_their_messages():
    texts = [
        node.value
        for folder in ("_fitting", "_events", "_models/_histories")
        for path in (ROOT / "hawkes_moments" / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    first_cells = re.findall(r"^\| ([^|]*)", (ROOT / "docs/warnings.md").read_text("utf-8"), re.M)
    quotes = re.findall(r'"(.*?)"', " ".join(first_cells))
    assert quotes
    assert [quote for quote in quotes if not any(quote in text for text in texts)] == []


def test_the_architecture_names_files_that_exist():
    folders = ROOT / "hawkes_moments", ROOT / "generator", ROOT / "generated"
    paths = [path.as_posix() for folder in folders for path in folder.rglob("*")]
    text = (ROOT / "docs/architecture.md").read_text("utf-8")
    for name in re.findall(r"`([\w/]+\.py(?=`)|_[\w/]+(?=/`))", text):
        assert (ROOT / name).exists() or any(path.endswith(f"/{name}") for path in paths), name


@pytest.mark.builds
@pages_with("console")
def test_shell_and_c_examples(page, run, tmp_path):
    (tmp_path / "main.c").write_text("".join(blocks(page, "c")))
    environment = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command, expected in re.findall(
        r"^\$ (.*)\n([^$]*)", "".join(blocks(page, "console")), re.M
    ):
        assert run("sh", "-c", command, environment=environment) == expected


@pytest.mark.builds
def test_the_cython_example(cython_module):
    example = cython_module("example", *blocks(ROOT / "docs/compiled.md", "cython"))
    assert example.forecast_variance(2, 1)[0] == pytest.approx(5.0363832351432696)


def test_four_cumulants_give_the_membrane_potential_s_density(run):
    printed = run(sys.executable, ROOT / "examples/membrane_potential.py", "--paths", 20_000)
    two, four = map(float, re.findall(r"0\.\d+", printed))
    assert four < two / 3


def test_unobserved_marks_are_estimated(run):
    printed = run(sys.executable, ROOT / "examples/unobserved_marks.py")
    truth, ignoring, estimate = map(float, re.findall(r"ratio ([\d.]+)", printed))
    assert ignoring > truth + 0.1
    assert estimate == pytest.approx(truth, abs=0.03)


def test_the_first_run(run):
    printed = run(sys.executable, ROOT / "examples/first_run.py")
    assert "2.73575888234288" in printed
    assert "51334.1729174356" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#]+)[)#]", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
