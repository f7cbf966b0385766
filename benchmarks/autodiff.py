"""What a compiled call from JAX costs, beside an empty one and a callback to Python."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from timing import print_header, print_row, race, verdict

import hawkes_moments as hm
from hawkes_moments import jax_api

PRICE = hm.Count(0, 1, 0) - hm.Count(0, 1, 1)
NU, JUMPS = np.array([0.5, 0.2]), np.array([[0.6, 0.8], [0.3, 0.6]])
CASES: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any], Any]] = {
    "`cumulant`": (
        lambda a: jax_api.cumulant(2, 2.0, 1.0, a, 1.0),
        lambda a: hm.cumulant(2, 2.0, 1.0, a, 1.0),
        0.5,
    ),
    "`model_cumulant`, two types": (
        lambda a: jax_api.model_cumulant(NU, a, 2.0, PRICE, PRICE),
        lambda a: hm.Model(NU, a, 2.0).cumulant(PRICE, PRICE),
        JUMPS,
    ),
}


def compiled(function: Callable[[Any], Any], a: Any) -> Callable[[], object]:
    """Return a runner that waits for its result."""
    jitted, argument = jax.jit(function), jax.numpy.asarray(a)
    return lambda: jitted(argument).block_until_ready()


def as_callback(plain: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Call a function of NumPy arrays from compiled code."""
    return lambda a: jax.pure_callback(plain, jax.ShapeDtypeStruct((), float), a)


def main() -> None:
    """Print the table."""
    jax.config.update("jax_enable_x64", True)
    columns = ["call", "µs", "over an empty `jit`", "a callback, over ours"]
    print_header("One point of order 2 in JAX", columns)
    for name, (ours, plain, a) in CASES.items():
        functions = {"ours": ours, "empty": lambda a: a.sum(), "callback": as_callback(plain)}
        times = race({key: compiled(function, a) for key, function in functions.items()})
        print_row(
            name,
            f"{times['ours'] * 1e6:.0f}",
            verdict(times["ours"] / times["empty"]),
            verdict(times["callback"] / times["ours"]),
        )


if __name__ == "__main__":
    main()
