from typing import Any

import numpy as np

_Array = np.ndarray[Any, Any]

def log_chances(laws: _Array, counts: _Array) -> tuple[_Array, _Array]: ...
def log_tails(laws: _Array, counts: _Array) -> _Array: ...
def run(
    arrays: tuple[_Array, ...],
    edges: _Array,
    counts: _Array,
    baselines: _Array,
    states: _Array,
    errors: _Array,
    history: _Array | None,
    bit_generator: np.random.BitGenerator | None,
) -> _Array: ...
def run_backwards(
    arrays: tuple[_Array, ...],
    edges: _Array,
    counts: _Array,
    baselines: _Array,
    history: _Array,
    by_laws: _Array,
    by_arrays: tuple[_Array, ...],
    by_states: _Array,
    by_errors: _Array,
) -> _Array: ...
