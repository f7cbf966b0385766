"""Write `data/marked-reference.jsonl` from the forward equation, which takes a few minutes."""

import json
from dataclasses import asdict
from itertools import product

import numpy as np
from cases import FUNCTIONS, ROOT, random_case, random_moments, solved

LOGNORMAL = np.exp(2.0 * np.arange(1, 7) * np.arange(6)).tolist()
"""Of mean 1, with a logarithm of variance 4. The sixth moment is 1e26."""

SEAMS = 0.25, 1.125, 2, 2.875, 3.5, 4.25, 4.875, 7.75, 8.75, 9.875, 12, 13.375, 16.5


def random_cases(rng):
    for function, order, i in product(FUNCTIONS, range(1, 7), range(5)):
        yield random_case(rng, function, order, gradient=i < 2, marked=True)


def at_one_time(rng):
    """Put x on both sides of the seams, for either sign, and far beyond them."""
    for kind, order, x in product(("cumulant", "moment"), range(2, 7), (*SEAMS, 1e3, 1e15)):
        marks = random_moments(rng, order)
        marks = [moment / marks[0] ** k for k, moment in enumerate(marks, 1)]
        a = rng.choice([2.0**-10, 1, 2.0**20])
        t = rng.choice([x, np.nextafter(x, 0)])
        rates = (1, a, a + 1) if x < 1e9 else (1, 2.0**20, 2.0**21)
        yield solved(f"joint_{kind}", [t / (rates[2] - rates[1])] * order, rates, marks=marks)
        if x < 20 and rng.random() < 0.4:
            yield solved(f"joint_{kind}", [t] * order, (1, a + 2, a + 1), marks=marks)


def extreme_cases():
    marks = [2.0, 8.0, 48.0]
    tiny = [1e-100, 2e-200, 6e-300]
    rare = [1e-150, 1e-150, 1e-150]
    yield solved(
        "joint_cumulant", [1e-150, 2e-150, 3e-150], (1e150, 2e149, 1e150), True, marks=marks
    )
    yield solved("joint_moment", [1e150, 2e150, 3e150], (1e-150, 5e-151, 1e-150), True, marks=marks)
    yield solved("joint_cumulant", [1, 2, 3], (1, 5e99, 1), True, marks=tiny)
    yield solved("joint_cumulant", [1, 2, 3], (1e-100, 1e149, 1), marks=rare)
    yield solved("joint_cumulant", [1.0] * 6, (1e-300, 100, 1), True, marks=LOGNORMAL)
    yield solved("joint_cumulant", [1e20] * 4, (1, 1, 1), True, marks=LOGNORMAL[:4])
    yield solved("joint_cumulant", [1e17] * 3, (1, 0.1, 0.3), True, marks=[3.0, 10.0, 40.0])
    yield solved("joint_cumulant", [1e17] * 3, (1e-300, 1 / 3, 1), True, marks=[3.0, 10.0, 40.0])
    yield solved("joint_moment", [3, 1e4], (1, 1, 1), marks=marks[:2])
    yield solved("joint_cumulant", [1, 2, 3], (2, 1.5, 0), marks=marks)
    yield solved("intensity_cumulant", [1, 2000], (1e300, 0.25, 1), True, marks=marks[:2])
    yield solved("intensity_cumulant", [1.0] * 3, (1e200, 1e-100, 1), marks=marks)
    yield solved("bin_cumulant", [0, 1, 2], (1, 0.25, 1), True, width=1000.0, marks=marks)
    options = {"width": 1.0, "start": "stationary"}
    yield solved("bin_cumulant", [0, 460], (1, 0.25, 1), True, marks=marks[:2], **options)
    yield solved("bin_moment", [0, 0, 1, 1, 2, 9], (1, 0.5, 1), True, marks=LOGNORMAL, **options)


if __name__ == "__main__":
    rng = np.random.default_rng(32)
    with (ROOT / "tests/data/marked-reference.jsonl").open("w") as file:
        for case in (*extreme_cases(), *random_cases(rng), *at_one_time(rng)):
            print(json.dumps(asdict(case), default=np.ndarray.tolist), file=file)
