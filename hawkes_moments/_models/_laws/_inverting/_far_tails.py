"""Logarithms of chances so far out that the window around them is too wide to hold.

So wide a tilted law changes little from one count to the next. The lowest frequencies of its
transform then give it on a coarse mesh, between whose points it is interpolated.
"""

from __future__ import annotations

import numpy as np

from ...._input._numbers import Array
from .._generating import GeneratingFunction, Starts
from ._circles import Circle
from ._saddles import Saddles

_FREQUENCIES = 2**12
_MESH = 2**16
_TOLERANCE = 1e-9
_NOISE = 1e-10

_TAPER = np.exp(-36 * np.linspace(0, 1, _FREQUENCIES + 1) ** 8)
"""It is flat at 0 and fades smoothly, so a peak elsewhere does not leak to the counts."""


def far_logs(
    function: GeneratingFunction,
    starts: Starts,
    saddles: Saddles,
    row: int,
    number: int,
    counts: Array,
) -> tuple[Array, Array]:
    """Return the logarithms of some counts' chances, and of the tails that a tilt leans towards.

    They are NaN where the tilted law is too thin to be seen.
    """
    tilt = float(saddles.grid.tilts[number])
    first = saddles.firsts[row, number]
    period = 2 * saddles.widths[row, number]
    angle = 2 * np.pi / period
    circle = Circle(function, saddles.grid, tilt, angle, _FREQUENCIES, _TOLERANCE)
    (exponents,) = circle.exponents(starts, np.array([row]))

    angles = angle * np.arange(_FREQUENCIES + 1)
    of_chances = _TAPER * np.exp(exponents - exponents[0].real - 1j * angles * first)
    # Either tail's generating function is that of the chances over z - 1, but for its sign.
    of_tails = of_chances * np.sign(tilt) / np.expm1(tilt + 1j * angles)

    places = (counts - first) / period * _MESH
    log_factors = exponents[0].real - tilt * counts + np.log(_MESH / period)
    log_chances = _log_transform(of_chances, places) + log_factors
    log_tails = _log_transform(of_tails, places) + log_factors
    return log_chances, log_tails


def _log_transform(spectrum: Array, places: Array) -> Array:
    """Return the logarithm of a spectrum's transform between the mesh's points, by cubics."""
    on_mesh = np.fft.irfft(spectrum.conj(), _MESH)
    lefts = np.floor(places)
    neighbours = (lefts.astype(np.intp) + np.arange(-1, 3)[:, None]) % _MESH
    cubics = np.linalg.solve(np.vander(np.arange(-1.0, 3), increasing=True), on_mesh[neighbours])
    values = np.polynomial.polynomial.polyval(places - lefts, cubics, tensor=False)
    is_known = (values > _NOISE * on_mesh.max()) & (places >= 0) & (places < _MESH)
    return np.asarray(np.log(np.where(is_known, values, np.nan)))
