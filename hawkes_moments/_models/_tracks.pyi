from typing import Any

import numpy as np

_Array = np.ndarray[Any, Any]

class Track:
    def __init__(self, slot_decays: _Array, jumps: _Array) -> None: ...
    def sample(
        self,
        times: _Array,
        types: _Array,
        marks: _Array,
        moments: _Array,
        rows: _Array,
        columns: _Array,
        slots: _Array,
        weights: _Array,
        result: _Array,
    ) -> None: ...
    def compensate(
        self,
        times: _Array,
        types: _Array,
        marks: _Array,
        begin: _Array,
        nu: _Array,
        edges: _Array,
        by_type: _Array,
        first_of_type: _Array,
        clip: bool,
    ) -> tuple[_Array, _Array, _Array, float]: ...
