"""The wheel that `make wheel` has just built, as a user without a compiler meets it."""

import platform
import re
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture
def wheel():
    [path] = (ROOT / "build/wheel/manylinux").glob("*.whl")
    return path


@pytest.fixture
def modules(wheel, tmp_path):
    with ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "unpacked")
    return sorted((tmp_path / "unpacked").rglob("*.so"))


def test_it_installs_and_runs_without_a_compiler(wheel, run, tmp_path):
    run(sys.executable, "-m", "venv", "venv")
    bare = {"PATH": str(tmp_path / "venv/bin"), "CC": "false", "PYTHONPATH": ""}
    install = "pip", "install", "--only-binary=:all:", "--no-compile", f"{wheel}[fit]"
    run(*install, environment=bare)

    [example] = re.findall(r"```pycon\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
    (tmp_path / "example.txt").write_text(example)
    assert "Test passed" in run("python", "-m", "doctest", "-v", "example.txt", environment=bare)
    assert "51334.1729174356" in run("python", ROOT / "examples/first_run.py", environment=bare)


def test_the_old_glibc_has_every_symbol(modules, run):
    """A symbol that it lacks gets no version, and auditwheel would pass it."""
    assert modules
    for module in modules:
        lines = run("nm", "--dynamic", "--undefined-only", module).splitlines()
        needed = [name for kind, name in map(str.split, lines) if kind == "U"]
        assert [x for x in needed if "@GLIBC_" not in x and not re.match("_?Py", x)] == []


@pytest.mark.skipif(platform.machine() != "x86_64", reason="only x86-64 has several paths")
def test_it_takes_every_path_that_the_processor_has(modules, python):
    features = set(Path("/proc/cpuinfo").read_text().split())
    needs = {"portable": set(), "avx2": {"avx2", "fma"}, "avx512": {"avx512f", "avx512dq"}}
    code = "import hawkes_moments as hm; print(hm.simd_path(), 'unpacked' in hm.__file__)"
    for path in [path for path, needed in needs.items() if needed <= features]:
        environment = {"PYTHONPATH": "unpacked", "HAWKES_MOMENTS_SIMD": path}
        assert python(code, environment=environment) == f"{path} True\n"
