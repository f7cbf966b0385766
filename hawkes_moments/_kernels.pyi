from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]

MAX_ORDER: int
MAX_MOMENTS: int
MAX_TYPES: int
MAX_MODES: int
STATISTICS: dict[str, tuple[str, ...]]
STARTS: tuple[str, ...]
UFUNCS: dict[tuple[str, str, bool], np.ufunc]
MARKED_UFUNCS: dict[tuple[str, str, bool], np.ufunc]
XLA_HANDLERS: dict[str, object]

def simd_path() -> str: ...
def call_ufunc(ufunc: np.ufunc, operands: tuple[Any, ...]) -> Any: ...
def evaluate_plain(
    name: str, operands: tuple[Any, ...], start: Any, grad: Any, marks: Any
) -> Any: ...
def frozen_if_plain(
    value: Any, least: float, most: float = ..., whole: bool = ...
) -> _Floats | None: ...

class System:
    def __init__(
        self, nu: _Floats, a: _Floats, b: _Floats, edges: _Floats, marks: _Floats | None
    ) -> None: ...
    def evaluate(
        self,
        moment: bool,
        start: int,
        repeats: Sequence[int],
        terms: Sequence[tuple[int, int, Sequence[_Floats]]],
        excitation: _Floats | None,
        outputs: Sequence[_Floats | None],
        stop: list[BaseException],
    ) -> None: ...
    def is_plainly_stable(self) -> bool: ...
    def integrate(self, outputs: Sequence[_Floats | None], weights: _Floats | None) -> None: ...

class Chain:
    value: _Floats
    def __init__(
        self, system: System, bins: _Floats, width: float, differentiable: bool, shared_decays: bool
    ) -> None: ...
    def pull(
        self, weights: _Floats | None, by_marks: _Floats | None = ...
    ) -> tuple[_Floats, _Floats, _Floats]: ...
    def push(self, nu: _Floats, a: _Floats, b: _Floats) -> _Floats: ...

def transform(
    system: System,
    spans: _Floats,
    weights: NDArray[np.intc],
    powers: NDArray[np.complex128],
    atoms: Any,
    tolerance: float,
    is_real: bool,
    modes: int,
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]: ...
def run_filter(*arrays: _Floats, is_explosive: bool) -> tuple[_Floats, _Floats]: ...
