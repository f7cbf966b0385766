from typing import Any

import numpy as np

from ._walking import Steps

_Array = np.ndarray[Any, Any]

class Track:
    dark: list[tuple[float, ...]] | None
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

class Walk:
    def __init__(
        self,
        decays: _Array,
        slot_decays: _Array,
        first_slots: _Array,
        steps: Steps,
        weights: _Array,
        logs: _Array | None,
        with_ages: bool,
    ) -> None: ...
    def weigh(self, types: _Array, pulls: _Array, slots: _Array, result: _Array) -> None: ...
    def set_kernels(
        self, shares: _Array, of_decays: _Array, sizes: _Array, slopes: _Array
    ) -> None: ...
    def slopes_at(self, places: _Array, result: _Array) -> None: ...
    def totals(self, result: _Array) -> None: ...

def scan_decays(
    steps: Steps, weights: _Array, slowest: float, rows: _Array, sums: _Array, integrals: _Array
) -> None: ...

MOST_COMPILED_ROWS: int

def add_scores(
    baseline: float, shares: _Array, derivatives: _Array, score: _Array, information: _Array
) -> float: ...
