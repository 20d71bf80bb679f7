"""A Bayesian estimate of the endurance limit, and the most informative next test."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from bench_config.common.arrays import Flags, Floats

_LIMITS, _SCATTERS, _CANDIDATES = 481, 21, 15
_PRIOR_WIDTH_STEPS, _SCATTER_STEPS, _SCATTER_LOG_STD = 1.0, 1.2, 1.0
_GRID_RANGE = 1.2  # in ln load
_MAX_JUMP = 1.15  # a factor on the highest or lowest tested load


class Posterior:
    """The probit likelihood times a weak prior, on a grid of limits and scatters.

    The prior of the limit is a Cauchy distribution about a guess, so the results quickly correct a
    poor guess. The prior of the scatter is log-normal about the step; without it, a few results
    would often give a scatter of zero.
    """

    def __init__(self, loads: Floats, failed: Flags, guess: float, step: float) -> None:
        self._guess, self._step = guess, min(step / guess, 0.5)
        self._allowed = float(loads.min()) / _MAX_JUMP, float(loads.max()) * _MAX_JUMP
        grid = math.asinh(_GRID_RANGE / self._step) * np.linspace(-1, 1, _LIMITS)
        self._limits = self._step * np.sinh(grid)[:, None]
        z = np.linspace(-3, 3, _SCATTERS)
        self._scatters = _SCATTER_STEPS * self._step * np.exp(_SCATTER_LOG_STD * z)
        cauchy = 1 + (self._limits / (_PRIOR_WIDTH_STEPS * self._step)) ** 2
        prior = np.cosh(grid)[:, None] / cauchy
        logs = np.log(prior) - z**2 / 2
        tests, counts = np.unique(np.column_stack([loads, failed]), axis=0, return_counts=True)
        for (load, is_failure), count in zip(tests, counts, strict=True):
            above = (math.log(load / self._guess) - self._limits) / self._scatters
            logs = logs + count * log_ndtr(above if is_failure else -above)
        self._weights = np.exp(logs - logs.max())
        self._weights /= self._weights.sum()

    def limit(self, probability: float = 0.5) -> float:
        """The load below which the median limit lies with this probability."""
        marginal = self._weights.sum(axis=1)
        return self._guess * math.exp(_quantile(self._limits[:, 0], marginal, probability))

    @property
    def std(self) -> float:
        """The standard deviation of the limit among specimens."""
        logs = _quantile(np.log(self._scatters), self._weights.sum(axis=0), 0.5)
        return self.limit() * math.exp(logs)

    def best_load(self) -> float:
        """The test load that minimises the expected variance of the limit."""
        marginal, limits = self._weights.sum(axis=1), self._limits[:, 0]
        candidates = [_quantile(limits, marginal, q) for q in np.linspace(0.15, 0.85, _CANDIDATES)]
        centred, gains = limits - marginal @ limits, []
        for x in candidates:
            failing = (self._weights * ndtr((x - self._limits) / self._scatters)).sum(axis=1)
            p_failure = failing.sum()
            gains.append((failing @ centred) ** 2 / (p_failure * (1 - p_failure) + 1e-12))
        return float(np.clip(self._guess * math.exp(candidates[np.argmax(gains)]), *self._allowed))


def _quantile(values: Floats, weights: Floats, probability: float) -> float:
    return float(np.interp(probability, np.cumsum(weights) - weights / 2, values))
