from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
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
