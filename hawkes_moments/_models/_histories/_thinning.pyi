from typing import Any

import numpy as np

_Array = np.ndarray[Any, Any]

class Thinning:
    time: float
    marks: _Array
    used: _Array
    def __init__(
        self,
        mode_types: _Array,
        mode_decays: _Array,
        jumps: _Array,
        excitation: _Array,
        time: float,
        stock: int,
    ) -> None: ...
    def advance(
        self,
        bit_generator: np.random.BitGenerator,
        nu: _Array,
        end: float,
        times: _Array,
        types: _Array,
        marks: _Array,
    ) -> tuple[int, bool]: ...
