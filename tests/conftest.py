import importlib
import os
import pickle
import signal
import subprocess
import sys
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "agg"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

CALLER = """
import pickle, sys
import hawkes_moments as hm
calls = pickle.load(sys.stdin.buffer)
results = [getattr(hm, name)(*arguments, **options) for name, arguments, options in calls]
pickle.dump((hm.simd_path(), results), sys.stdout.buffer)
"""


@pytest.fixture
def run(tmp_path):
    """Run a command away from the checkout, and return what it printed."""

    def run(*command, status=0, environment=None, stdin=None, cwd=tmp_path):
        done = subprocess.run(
            [str(word) for word in command],
            cwd=cwd,
            env=os.environ | (environment or {}),
            input=stdin,
            capture_output=True,
            text=not isinstance(stdin, bytes),
            timeout=900,
        )
        assert done.returncode == status, (done.stdout[-3000:], done.stderr[-3000:])
        return done.stderr if status else done.stdout

    return run


@pytest.fixture
def python(run):
    """Run code in a new interpreter."""
    return lambda code, **options: run(sys.executable, "-W", "error", "-c", code, **options)


@pytest.fixture
def interrupted(python):
    """Send Ctrl-C some seconds into a call in a new interpreter, and return the traceback."""

    def interrupted(call, after, setup=""):
        # The handler is set here because a background job starts with SIGINT ignored.
        code = f"""
import os, signal, threading, numpy as np, hawkes_moments as hm
{setup}
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer({after}, os.kill, [os.getpid(), signal.SIGINT]).start()
{call}
"""
        return python(code, status=-signal.SIGINT)

    return interrupted


@pytest.fixture
def cython_module(run, tmp_path, monkeypatch):
    """Compile and import a user's Cython module."""

    def cython_module(name, source):
        (tmp_path / f"{name}.pyx").write_text(source)
        packages = Path(importlib.import_module("hawkes_moments").get_include()).parent
        command = sys.executable, "-m", "Cython.Build.Cythonize", "-3i", f"{name}.pyx"
        run(*command, environment={"CFLAGS": "-O0", "PYTHONPATH": str(packages)})
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module(name)

    return cython_module


@pytest.fixture
def on_paths(python):
    """Make calls, each a name, arguments and keywords, on every vector path of this machine."""

    def on_paths(calls):
        found = dict(
            pickle.loads(
                python(CALLER, environment={"HAWKES_MOMENTS_SIMD": path}, stdin=pickle.dumps(calls))
            )
            for path in ("portable", "avx2", "avx512")
        )
        assert "portable" in found
        return found

    return on_paths


@pytest.fixture
def check_on_paths(on_paths):
    """Check cases on every path, in batches that are long enough for the widest."""

    def check(cases):
        calls = [
            (case.function, case.arguments(13), case.keywords | {"grad": grad})
            for case in cases
            for grad in (False, True)
        ]
        for results in on_paths(calls).values():
            for case, value, (same, gradient) in zip(
                cases, results[::2], results[1::2], strict=True
            ):
                case.check(value)
                case.check(same, gradient)

    return check
