"""Each way to install, outside the checkout. `make installs` runs these slow tests."""

import sys

import pytest
from cases import ROOT


@pytest.mark.parametrize("way", ["git", "sdist", "wheel", "editable"])
def test_the_main_job_runs(way, run, tmp_path):
    run("git", "clone", ROOT, "clone")
    if way in ("sdist", "wheel"):
        run(sys.executable, "-m", "build", f"--{way}", "--outdir=dist", "clone")
        source = [f"{next((tmp_path / 'dist').iterdir())}[generate]"]
    elif way == "git":
        source = [f"hawkes-moments[generate] @ git+file://localhost{tmp_path / 'clone'}"]
    else:
        source = ["--editable", "./clone[generate]"]
    run(sys.executable, "-m", "venv", "venv")
    run("venv/bin/pip", "install", *source)
    assert "51334.1729174356" in run("venv/bin/python", ROOT / "examples/first_run.py")
    run("venv/bin/hawkes-generate", "--max-order=2", "--directory=kernels")
    run("cc", "-c", *(tmp_path / "kernels").glob("*.c"))
    assert run("git", "status", "--porcelain", cwd=tmp_path / "clone") == ""
