"""The example package, which generates kernels to order eight in its build.

This is the longest build, so the file's name sorts first and the other tests run beside it.
"""

import shutil
import sys
from itertools import product

import numpy as np
import pytest
from cases import FUNCTIONS, ROOT, random_case, solved
from scipy import stats

pytestmark = pytest.mark.builds


def test_order_eight(run, python, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples/downstream", tmp_path / "source")
    install = (
        "-m",
        "pip",
        "install",
        "--no-build-isolation",
        "--no-deps",
        "--target=site",
        "./source",
    )
    run(sys.executable, *install, environment={"CFLAGS": "-DHAWKES_PORTABLE_ONLY"})

    alone = "import sys; sys.modules['hawkes_moments'] = None; sys.path.append('site')\n"
    assert (
        python(alone + "import hawkes_order8; print(hawkes_order8.borel_moment(8, 0))") == "1.0\n"
    )

    stored = "pickle.dumps(hawkes_order8.moment, 0).decode()"
    loading = "import pickle; print(pickle.loads(sys.stdin.buffer.read())([8], 2, 1, 0, 1).round())"
    pickled = python(alone + f"import pickle, hawkes_order8; print({stored})")
    assert python(alone + loading, stdin=pickled) == "[89918.]\n"  # of a Poisson count of mean 2

    command = sys.executable, ROOT / "tests/small_stack.py", "hawkes_order8", 8
    assert run(*command, environment={"PYTHONPATH": "site"}) == "True\n"

    monkeypatch.syspath_prepend(tmp_path / "site")
    import hawkes_order8 as kernels

    rng = np.random.default_rng(8)
    for function in FUNCTIONS:
        for i, order in enumerate([7, 8, 8, 8]):
            case = random_case(rng, function, order, gradient=i == 1 and "moment" in function)
            result = getattr(kernels, function)(*case.arguments(), start=case.start, grad=True)
            case.check(*result, tolerance=1e-12)
        for order in 7, 8:
            case = random_case(rng, function, order, marked=True)
            result = getattr(kernels, function)(*case.arguments(), **case.keywords, grad=True)
            case.check(*result, tolerance=1e-12)
    # With marks, the seeds of order 8 have polynomials on six pieces, up to x = 50.
    for order, (a, b) in product((7, 8), [(1, 2), (2**20, 2**20 + 1), (2, 1)]):
        arguments = order, np.arange(1, 440) / 8, 1, a, b
        plain = np.column_stack(kernels.cumulant(*arguments, grad=True))
        marked = np.column_stack(kernels.cumulant(*arguments, marks=[1] * order, grad=True))
        np.testing.assert_allclose(marked[:, :4], plain, 1e-12)
    by_law = kernels.borel_moment(8, 0.1, marks=stats.expon())
    assert by_law == pytest.approx(kernels.borel_moment(8, 0.1, marks=np.cumprod(range(1, 9))))
    for rates in (1.0, 0.25, 1.25), (1.0, 2.0**20, 2.0**20 + 1), (1.0, 3.0, 2.0):
        for t in np.arange(2.5, 7, 0.25):
            for side in t, np.nextafter(t, 0):
                solved("joint_cumulant", [side] * 8, rates).check(
                    kernels.cumulant(8, side, *rates), tolerance=1e-12
                )
    with pytest.raises(ValueError, match="from 1 to 8, got 9"):
        kernels.moment(9, 1, 1, 0.5, 1)
