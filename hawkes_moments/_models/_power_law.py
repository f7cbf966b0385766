"""A power law as a sum of exponentials.

``(1 + x)**-p`` is the mean of ``exp(-s x)`` over a gamma law of ``s``. The trapezoid rule in
``log s`` has the same relative error at every ``x``. Its endless row of slow terms is a geometric
measure, which a few nodes of Gauss's rule replace.
"""

from __future__ import annotations

from math import ceil, exp, factorial, floor, lgamma, log, pi, sqrt
from typing import TYPE_CHECKING

import numpy as np

from .._input._numbers import Array, as_number, as_real, refuse
from ._parameters import check_result_size

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_SLOW = 2.0
"""A term is slow if it has at most so many decay times within the horizon."""

_UNDERFLOW = 690.0
_NEGLIGIBLE = 45.0
"""Beyond ``exp(-this)`` of its peak, the gamma law does not count."""


def trapezoid_step(p: float, rtol: float) -> float:
    """Return a step whose error, ``2 |gamma(p + 2 pi i / step)| / gamma(p)``, is allowed."""
    y = np.geomspace(1, 100, 400) * sqrt(max(p, 1))
    logs = (p - 0.5) * np.log(np.hypot(1, y / p)) - y * np.arctan2(y, p)  # Stirling's bound
    return float(2 * pi / y[np.argmax(logs < log(rtol / 2))])


def log_weights(p: float, logs: Array, step: float) -> Array:
    """Return the logarithms of the trapezoid rule's weights, at some values of ``log(s / p)``."""
    peak = p * log(p) - p - lgamma(p) if p < 1e4 else log(p / 2 / pi) / 2 - 1 / 12 / p
    return np.asarray(
        log(step) + peak + p * logs - (np.exp(logs + log(p)) - p if p < 1 else p * np.expm1(logs))
    )


def fastest(p: float) -> float:
    """Return the ``log(s / p)`` beyond which the gamma law does not count."""
    return log(p + _NEGLIGIBLE + sqrt(2 * _NEGLIGIBLE * p)) - log(p)


def _geometric_rule(power: float, step: float, count: int) -> tuple[Array, Array]:
    """Return Gauss's rule for chances in proportion to ``x**power`` at ``x = exp(-k * step)``.

    Its orthogonal polynomials are the little q-Jacobi ones. The nodes are the singular values of
    their recurrence's factor, squared, which keeps the digits of the smallest.
    """
    n = np.arange(count)

    def less(exponent: Array) -> Array:
        return np.asarray(-np.expm1(-step * exponent))

    up = np.exp(-step * n) * (less(n + power) / less(2 * n + power)) * less(n + power)
    up /= less(2 * n + 1 + power)
    n = n[1:]
    down = np.exp(-step * (n + power - 1)) * less(n) ** 2
    down /= less(2 * n + power - 1) * less(2 * n + power)
    nodes = np.linalg.svd(np.diag(np.sqrt(up)) + np.diag(np.sqrt(down), 1), compute_uv=False) ** 2
    middles, links = up + np.append(0, down), np.append(0, np.sqrt(up[:-1] * down))
    values = [np.zeros(count), np.ones(count)]
    for k in range(count - 1):
        values.append(((nodes - middles[k]) * values[-1] - links[k] * values[-2]) / links[k + 1])
    return nodes, 1 / np.sum(np.square(values), axis=0)


def _slow_terms(c: float, p: float, top: float, step: float, rtol: float) -> tuple[Array, Array]:
    """Stand in for the terms from the decay ``top`` down.

    With ``p > 1`` the rule is for the weights over the decays, which keeps the kernel's integral.
    """
    count = next(
        n for n in range(2, 20) if 40 * (_SLOW / 4) ** (2 * n - 1) < rtol * factorial(2 * n - 1)
    )
    power = p - 1 if p > 1 else p
    nodes, chances = _geometric_rule(power, step, count)
    total = step * exp(p * (log(top) + log(c)) - lgamma(p)) / -np.expm1(-step * power)
    return total * chances * (nodes if p > 1 else 1) * np.exp(-top * c * nodes), top * nodes


def _terms(c: float, p: float, reach: float, step: float, rtol: float) -> tuple[Array, Array]:
    """Return weights and decays, for ages up to ``reach - c``, from the fastest down."""
    top = _SLOW / reach
    origin = log(top) + log(c) - log(p)
    # The largest of the terms that count at the horizon, or wherever the kernel underflows.
    lowest = -min(log(reach) - log(c), _UNDERFLOW / p) - sqrt(2 * _NEGLIGIBLE / p) - _NEGLIGIBLE / p
    first = max(1, floor((lowest - origin) / step))
    places = step * np.arange(ceil((fastest(p) - origin) / step), first - 1, -1)
    weights = np.exp(log_weights(p, origin + places, step))
    kept = np.cumsum(weights) > rtol / 8
    weights, decays = weights[kept], np.exp(log(top) + places[kept])
    if first == 1:
        slow = _slow_terms(c, p, top, step, rtol)
        weights, decays = np.append(weights, slow[0]), np.append(decays, slow[1])
    if p > 1:
        weights /= np.sum(weights / (decays * c)) * (p - 1)
    return weights, decays


def _positive(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    array = as_real(name, value).astype(float)
    low, high = (1e-12, 1e6) if name == "p" else (1e-100, 1e100)
    refuse(name, array, lambda x: ~(x >= low) | (x > high), f"positive, from {low:g} to {high:g}")
    try:
        np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(
            f"{name} must broadcast to jump's shape {shape}, got shape {array.shape}"
        ) from None
    return array


def power_law(
    jump: ArrayLike, c: ArrayLike, p: ArrayLike, *, horizon: float, rtol: float = 1e-8
) -> tuple[Array, Array]:
    """Return the kernel ``jump * (1 + age / c)**-p`` as a sum of exponentials, for a `Model`.

    Parameters
    ----------
    jump : float or array_like
        The kernel at age 0: a number for one type, or of shape ``(d, d)``.
    c, p : float or array_like
        Its time scale and its exponent, both positive. They broadcast to ``jump``.
    horizon : float
        The greatest age that matters. Beyond it, the sum falls off exponentially.
    rtol : float, optional
        The relative error allowed at each age up to the horizon, from 1e-12 to 0.1.

    Returns
    -------
    a, b : ndarray
        The jumps and the decays, with a last axis of terms. With ``p > 1`` the branching matrix is
        exact. Otherwise the power law's is infinite, and the sum's grows with the horizon.

    Examples
    --------
    >>> from hawkes_moments import Model
    >>> a, b = power_law(2.0, 0.1, 1.25, horizon=1e6)
    >>> a.shape, round(Model(1.0, a, b).branching_ratio, 12)
    ((50,), 0.8)
    >>> print(f"{a @ np.exp(-b * 999.9):.8g}")
    2e-05
    """
    jumps = as_real("jump", jump).astype(float)
    if jumps.ndim not in (0, 2) or len(set(jumps.shape)) > 1 or not jumps.size:
        raise ValueError(f"jump must be a number or a square matrix, got shape {jumps.shape}")
    refuse("jump", jumps, lambda x: ~np.isfinite(x), "finite")
    scales, powers = np.broadcast_arrays(
        _positive("c", c, jumps.shape), _positive("p", p, jumps.shape)
    )
    reach = float(_positive("horizon", as_number("horizon", horizon), ()) + scales.max())
    if not 1e-12 <= (allowed := as_number("rtol", rtol)) <= 0.1:
        raise ValueError(f"rtol must be from 1e-12 to 0.1, got {rtol!r}")
    pairs, which = np.unique([scales.ravel(), powers.ravel()], axis=1, return_inverse=True)
    steps = [trapezoid_step(own, allowed / 3) for own in pairs[1]]
    # Kernels on one step share their decays, which keeps a model's modes few.
    steps = [min(steps) if min(steps) > 0.6 * step else step for step in steps]
    found = [
        _terms(pair[0], pair[1], reach, step, allowed)
        for pair, step in zip(pairs.T.tolist(), steps, strict=True)
    ]
    count = max(len(decays) for _, decays in found)
    check_result_size("jump", jumps.size * count)
    a = np.array([np.pad(weights, (0, count - len(weights))) for weights, _ in found])
    b = np.array([np.pad(decays, (0, count - len(decays)), "edge") for _, decays in found])
    which = which.reshape(scales.shape)
    return jumps[..., None] * a[which], b[which]
