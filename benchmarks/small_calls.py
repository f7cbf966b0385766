"""What estimation loops meet: single points, a few dozen lags, bounds, and mixed orders."""

from __future__ import annotations

import math
import timeit
from collections.abc import Callable
from functools import partial

import numba
import numpy as np
from timing import POINTS, Floats, Workload, print_header, print_row, race, verdict

import hawkes_moments as hm
from hawkes_moments import numba_api

Runner = Callable[[], object]
CALLS = 200


@numba.njit(fastmath=True, inline="always")
def variance(t: float, nu: float, a: float, b: float) -> float:
    """Evaluate the textbook variance of the count."""
    per_d = 1 / (b - a)
    rho, x = a * per_d, (b - a) * t
    e, size = math.exp(-x), 1 + rho
    decaying = e * (3 + rho * (6 + 2 * rho) + e * rho * (rho - 1) / 2)
    transient = decaying - size * (5 * rho + 6) / 2
    return nu * per_d * (x * size * (size * size + 2 * rho * rho * e) + rho * transient)


@numba.njit(fastmath=True)
def inlined(t: Floats, nu: Floats, a: Floats, b: Floats) -> Floats:
    """Loop over the textbook formula."""
    result = np.empty(len(t))
    for i in range(len(t)):
        result[i] = variance(t[i], nu[i], a[i], b[i])
    return result


@numba.njit
def one_by_one(t: Floats, nu: Floats, a: Floats, b: Floats) -> Floats:
    """Loop over the kernel."""
    result = np.empty(len(t))
    for i in range(len(t)):
        result[i] = numba_api.cumulant(2, t[i], nu[i], a[i], b[i])
    return result


def repeated(function: Callable[..., object], *arguments: object, **options: object) -> Runner:
    """Make many calls, as one is too short to time."""
    return partial(timeit.Timer(partial(function, *arguments, **options)).timeit, CALLS)


def cases() -> dict[str, tuple[Runner, Runner, int, float]]:
    """Return two runners, the points or calls in each, and the highest ratio aimed at."""
    work = Workload.standard(1)
    columns = (work.times[:, 0].copy(), *work.rates)
    np.testing.assert_allclose(inlined(*columns), one_by_one(*columns), rtol=1e-6)
    few, rates = [column[:20] for column in columns], (1.0, 0.5, 1.0)
    lags = np.column_stack([np.zeros(20, int), np.arange(20)])
    floats = repeated(hm.bin_cumulant, lags * 1.0, 1.0, *rates)
    orders, many_lags = np.arange(1.0, 7), np.tile(lags + np.arange(2.0), (100, 1))
    found = {
        "one point of order 2 from Numba, the inlined formula": (
            partial(one_by_one, *columns),
            partial(inlined, *columns),
            POINTS,
            5,
        ),
        "a call on 20 points of order 2, the formula under Numba": (
            repeated(hm.cumulant, 2, *few),
            repeated(inlined, *few),
            CALLS,
            np.inf,
        ),
        "a call on 20 lags: integers, floats": (
            repeated(hm.bin_cumulant, lags, 1.0, *rates),
            floats,
            CALLS,
            1.5,
        ),
        "a call on 20 lags: a list, floats": (
            repeated(hm.bin_cumulant, lags.tolist(), 1.0, *rates),
            floats,
            CALLS,
            1.5,
        ),
        "a call on orders 1 to 4: a list, floats": (
            repeated(hm.cumulant, [1, 2, 3, 4], 2.0, *rates),
            repeated(hm.cumulant, orders[:4], 2.0, *rates),
            CALLS,
            1.5,
        ),
        "orders 1 to 6: along the last axis, the first": (
            partial(hm.cumulant, orders, *(column[:, None] for column in columns)),
            partial(hm.cumulant, orders[:, None], *columns),
            POINTS,
            1.2,
        ),
    }
    for order in 2, 3, 6:
        bins = many_lags[:, :1] + np.arange(order) * many_lags[:, 1:]
        at = (partial(hm.bin_cumulant, bins, 1.0, 1.0, a, 1.0, grad=True) for a in (0.0, 0.5))
        found[f"gradient of `bin_cumulant`, order {order}: `a = 0`, `a = 0.5`"] = (
            *at,
            len(bins),
            3,
        )
    return found


def main() -> None:
    """Print the table."""
    rows = cases()
    seconds = race({(case, i): row[i] for case, row in rows.items() for i in (0, 1)}, 20)
    print_header("Small calls: nanoseconds", ["first over second", "first", "second", "ratio"])
    for case, (*_, count, target) in rows.items():
        first, second = (seconds[case, i] / count * 1e9 for i in (0, 1))
        print_row(case, f"{first:,.0f}", f"{second:,.0f}", verdict(first / second, at_most=target))


if __name__ == "__main__":
    main()
