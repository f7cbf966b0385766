import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import ROOT
from numpy.testing import assert_array_equal

import hawkes_moments as hm

TIMES = np.random.default_rng(0).uniform(0, 10, (7, 3001, 4))
A = np.linspace(0, 2, 3001)


def evaluate(workers, a=A):
    return hm.joint_moment(TIMES, 1.0, a, 1.0, grad=True, workers=workers)


@pytest.mark.parametrize("a", [A, 0.5], ids=["own rates", "shared rates"])
@pytest.mark.parametrize("workers", [1, 2, 3, 64, -1])
def test_any_count_gives_the_same_bits(workers, a):
    for found, expected in zip(evaluate(workers, a), evaluate(None, a), strict=True):
        assert_array_equal(found, expected)


def test_an_error_belongs_to_its_own_thread():
    def task(i):
        try:
            return evaluate([None, 2][i % 2], np.where(A == 2, -1, A) if i % 3 == 0 else A)[0]
        except ValueError as error:
            return str(error)

    with ThreadPoolExecutor(12) as pool:
        results = list(pool.map(task, range(36)))
    expected = evaluate(None)[0]
    for i, result in enumerate(results):
        assert_array_equal(
            result, expected if i % 3 else "a must be finite and not negative, got -1.0"
        )


@pytest.mark.parametrize("path", ["portable", "avx2", "avx512"])
def test_every_kernel_runs_on_a_small_stack(path, run):
    command = sys.executable, ROOT / "tests/small_stack.py", "hawkes_moments", 6
    assert run(*command, environment={"HAWKES_MOMENTS_SIMD": path}) == "True\n"


PRANGE = f"""
import sys; sys.path.append({str(ROOT / "tests")!r})
import numba, numpy as np
from hawkes_moments import numba_api
from small_stack import same_on_a_small_stack

@numba.njit(parallel=True)
def gradients():
    result = np.empty((64, 3))
    for i in numba.prange(64):
        nu = 1e-300 if i % 2 else 1.0
        numba_api.joint_moment(np.arange(1.0, 7.0), nu, 0.5, 1.0, 2.0, result[i])
    return result

gradients()
print(same_on_a_small_stack(gradients))
"""


def test_numba_s_threads_run_on_a_small_stack(python):
    assert python(PRANGE, environment={"OMP_STACKSIZE": "128K"}) == "True\n"


FORKING = """
import os, signal, time
import numpy as np
import hawkes_moments as hm

def evaluate():
    return hm.moment(4, np.linspace(0, 9, 50_000), 1.0, 0.5, 1.0, workers=2).tobytes()

expected = evaluate()
time.sleep(0.3)  # AddressSanitizer's own locks do not survive a fork beside an exiting thread
if not os.fork():
    signal.alarm(60)
    os._exit(evaluate() != expected)
print(os.wait()[1])
"""


def test_after_fork(python):
    assert python(FORKING) == "0\n"
