"""Run every kernel of a module on a stack of 128 KiB. A failure is a crash, so use a process."""

import importlib
import sys
import threading
from itertools import product

import numpy as np
from cases import FUNCTIONS


def every_kernel(module, max_order):
    """Sizes reach the code for one point, for blocks and for groups; nu = 1e-300 the wide path."""
    results = []
    for order, start, grad, marked, (size, nu) in product(
        range(1, max_order + 1),
        ("empty", "stationary", 2.0),
        (False, True),
        (False, True),
        [((), 1.0), ((), 1e-300), ((2,), 1e-300), ((400,), 1.0)],
    ):
        rates, options = (nu, np.full(size, 0.5)[()], 1.0), {"start": start, "grad": grad}
        options["marks"] = np.cumprod(np.ones((*size, order)).cumsum(-1), -1) if marked else None
        orders = np.resize([order, 1], size)[()] * 1.0
        points = np.arange(1.0, order + 1)
        for name in FUNCTIONS:
            width = [1.0] * name.startswith("bin")
            results.append(getattr(module, name)(points, *width, *rates, **options))
        for n in order, orders:
            results += [f(n, 2.0, *rates, **options) for f in (module.cumulant, module.moment)]
        results.append(module.borel_moment(orders, 0.5, marks=options["marks"]))
    return np.concatenate([np.ravel(x[1] if isinstance(x, tuple) else x) for x in results])


def same_on_a_small_stack(work):
    found = []
    threading.stack_size(128 * 1024)
    thread = threading.Thread(target=lambda: found.append(work()))
    thread.start()
    thread.join()
    return np.array_equal(found[0], work())


if __name__ == "__main__":
    kernels = importlib.import_module(sys.argv[1])
    print(same_on_a_small_stack(lambda: every_kernel(kernels, int(sys.argv[2]))))
