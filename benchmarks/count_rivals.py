"""Two models of counts that are in common use, written from their definitions.

In both, a count is negative binomial given the past, with the variance ``mean + mean**2 / size``.

- INGARCH(1, 1): ``mean[t] = baseline[t] + alpha * count[t - 1] + beta * mean[t - 1]``.
- The endemic-epidemic model with one lag, which is the same with ``beta = 0``.

The baseline's logarithm is a level, plus one harmonic if there is a period. Both are fitted by
maximum likelihood, given the first count.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter
from scipy.special import logsumexp
from scipy.stats import nbinom
from timing import Floats

PATHS = 4000


@dataclass(frozen=True)
class Rival:
    """The ``parameters`` are alpha, beta, the size's logarithm, and the baseline's coefficients."""

    parameters: Floats
    period: int | None

    @property
    def size(self) -> float:
        """That of the negative binomial law."""
        return float(np.exp(self.parameters[2]))

    def baseline(self, bins: Floats) -> Floats:
        """Return the baseline in some bins."""
        level, *harmonic = self.parameters[3:]
        if not self.period:
            return np.full(len(bins), np.exp(level))
        angles = 2 * np.pi * bins / self.period
        return np.exp(level + harmonic[0] * np.sin(angles) + harmonic[1] * np.cos(angles))

    def means(self, counts: Floats) -> Floats:
        """Return each bin's mean given those before. The first count stands in for its own mean."""
        alpha, beta = self.parameters[:2]
        inputs = self.baseline(np.arange(len(counts))) + alpha * np.roll(counts, 1)
        inputs[0] = max(counts[0], 0.1)
        return lfilter([1], [1, -beta], inputs)

    def log_chances(self, counts: Floats, means: Floats) -> Floats:
        """Return the counts' log chances at some means."""
        return nbinom.logpmf(counts, self.size, self.size / (self.size + means))

    def log_scores(self, counts: Floats) -> Floats:
        """Return each count's log chance given those before."""
        return self.log_chances(counts, self.means(counts))

    def ahead(self, counts: Floats, origin: int, steps: int) -> tuple[Floats, Floats]:
        """Return the log scores of the bins from an origin on, and whether 90 % bands hold them."""
        alpha, beta = self.parameters[:2]
        rng = np.random.default_rng(origin)
        means = [np.full(PATHS, self.means(counts[: origin + 1])[-1])]
        for baseline in self.baseline(origin + np.arange(1, steps)):
            drawn = rng.poisson(rng.gamma(self.size, means[-1] / self.size))
            means.append(baseline + alpha * drawn + beta * means[-1])
        seen = counts[origin : origin + steps, None]
        chances = self.size / (self.size + np.array(means))
        at_most, below = (nbinom.cdf(k, self.size, chances).mean(axis=1) for k in (seen, seen - 1))
        scores = logsumexp(self.log_chances(seen, np.array(means)), axis=1) - np.log(PATHS)
        return scores, (at_most >= 0.05) & (below < 0.95)


def fit_rival(counts: Floats, period: int | None, has_feedback: bool) -> Rival:
    """Fit INGARCH, or the endemic-epidemic model if the mean has no feedback."""
    harmonic = [0.0, 0.0] if period else []
    bounds = [(0, 2), (0, 0.999 * has_feedback), (-7, 12), (-20, 20), *[(-10, 10)] * len(harmonic)]

    def loss(parameters: Floats) -> float:
        return float(-Rival(parameters, period).log_scores(counts)[1:].mean())

    optima = []
    for alpha, beta in [(0.6, 0.2), (0.1, 0.8)] if has_feedback else [(0.6, 0)]:
        start = [alpha, beta, 0, np.log((1 - alpha - beta) * counts.mean()), *harmonic]
        optima.append(minimize(loss, start, method="SLSQP", bounds=bounds, tol=1e-9))
    return Rival(min(optima, key=lambda optimum: optimum.fun).x, period)
