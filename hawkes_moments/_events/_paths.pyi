import numpy as np
from numpy.typing import NDArray

def stationary_work(nu: float, a: float, b: float) -> float: ...
def sample_path(
    bit_generator: np.random.BitGenerator,
    t: float,
    nu: float,
    a: float,
    b: float,
    intensity: float | None,
    most: int,
) -> NDArray[np.float64]: ...
