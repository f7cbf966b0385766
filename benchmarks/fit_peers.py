"""Other estimators of the branching matrix. Each is told the truth to start from or to keep."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize
from tick.hawkes.model.build.hawkes_model import ModelHawkesSumExpKernLogLik
from timing import Floats

import hawkes_moments as hm

ALIASES = 2 * np.pi * np.arange(-8, 9)


def whittle(counts: Floats, truth: hm.Model) -> Floats:
    """Maximise Whittle's likelihood of the aliased spectrum, in bands 2 % wide.

    The mean rates are the sample's. Less those, the spectrum's aliases fall with the fourth power.
    """
    types, bins = counts.shape
    transform, means = np.fft.rfft(counts)[:, 1 : (bins + 1) // 2].T, counts.mean(axis=1)
    cuts = np.unique(np.geomspace(1, len(transform), 400).astype(int))[:-1] - 1
    sizes = np.diff(cuts, append=len(transform))
    power = np.add.reduceat(transform[:, :, None] * transform[:, None].conj(), cuts)
    power /= bins * sizes[:, None, None]
    angles = 2 * np.pi * (cuts + (sizes + 1) / 2)[:, None] / bins + ALIASES
    weights = np.sinc(angles / 2 / np.pi)[..., None, None] ** 2

    def deviance(x: Floats) -> tuple[float, Floats]:
        children, decays = x[: truth.a.size].reshape(truth.a.shape), np.exp(x[truth.a.size :])
        shapes = decays / (decays + 1j * angles[..., None])
        response = np.linalg.inv(np.eye(types) - np.einsum("iju,fku->fkij", children, shapes))
        smooth = response * means @ response.conj().swapaxes(2, 3)
        spectrum = np.diag(means) + np.sum(weights * (smooth - np.diag(means)), axis=1)
        inverse = np.linalg.inv(spectrum)
        value = np.linalg.slogdet(spectrum)[1] + np.einsum("fij,fji->f", inverse, power).real
        pull = sizes[:, None, None] * (inverse - inverse @ power @ inverse)
        by_kernel = 2 * weights * (smooth @ pull[:, None] @ response)
        by_children, by_shapes = (
            np.einsum("fkji,fku->iju", by_kernel, x).real for x in (shapes, shapes * (1 - shapes))
        )
        return sizes @ value, np.append(by_children, np.sum(by_shapes * children, axis=(0, 1)))

    first = np.append(truth.a / truth.b, np.log(truth.b))
    bounds = [(0, 1)] * truth.a.size + [(x - 3, x + 3) for x in np.log(truth.b)]
    scale = np.sqrt(bins)  # so that the first step is about a standard error
    found = minimize(
        lambda x: (lambda value, slope: (value, slope / scale))(*deviance(x / scale)),
        first * scale,
        jac=True,
        bounds=np.multiply(bounds, scale),
        options={"ftol": 1e-4 / bins / types, "maxcor": 50},
    )
    return (found.x / scale)[: truth.a.size].reshape(truth.a.shape).sum(axis=2)


def kirchner(counts: Floats, truth: hm.Model) -> Floats:
    """Regress the counts on their lags over five of the slowest decay times (Kirchner, 2017)."""
    types, lags = len(counts), int(np.ceil(5 / truth.b.min()))
    centred = counts - counts.mean(axis=1, keepdims=True)
    covariances = [centred[:, k:] @ centred[:, : centred.shape[1] - k].T for k in range(lags + 1)]
    normal = np.block(
        [
            [covariances[j - i] if j >= i else covariances[i - j].T for j in range(lags)]
            for i in range(lags)
        ]
    )
    slopes = np.linalg.solve(normal, np.hstack(covariances[1:]).T).T
    return slopes.reshape(types, lags, types).sum(axis=1)


def with_tick(events: list[Floats], end: float, truth: hm.Model, blind: bool = False) -> Floats:
    """Maximise tick's likelihood of event times, at the true decays, which it cannot fit.

    If ``blind``, it starts where half of the events are children, as `fit_events` does.
    """
    likelihood = ModelHawkesSumExpKernLogLik(truth.b.copy(), 1)
    likelihood.set_data([events], np.array([float(end)]))

    def loss(x: Floats) -> tuple[float, Floats]:
        slope = np.empty_like(x)
        likelihood.grad(x, slope)
        return likelihood.loss(x), slope

    first = np.append(truth.nu, truth.a / truth.b)
    if blind:
        counts, terms = np.array(list(map(len, events))), len(truth.b)
        pattern = np.eye(len(counts)) + (counts / counts.sum())[:, None]
        first = np.append(counts / end / 2, np.repeat(pattern / 4 / terms, terms))
    found = minimize(loss, first, jac=True, bounds=[(1e-9, None)] * len(first), tol=1e-10)
    return found.x[len(truth.nu) :].reshape(truth.a.shape).sum(axis=2)
