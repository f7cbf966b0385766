from typing import Any

import numpy as np

MAX_ORDER: int
STATISTICS: dict[str, tuple[str, ...]]
STARTS: tuple[str, ...]
UFUNCS: dict[tuple[str, str, bool], np.ufunc]

def simd_path() -> str: ...
def call_ufunc(ufunc: np.ufunc, operands: tuple[Any, ...]) -> Any: ...
def evaluate_plain(name: str, operands: tuple[Any, ...], start: Any, grad: Any) -> Any: ...
