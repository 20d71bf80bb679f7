"""What all results so far say of the endurance limit, and which test would say most."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from bench_config.common.arrays import Flags, Floats

_LIMITS, _SCATTERS, _CANDIDATES = 481, 21, 15
_FIRST_GUESS_STEPS, _SCATTER_STEPS, _SCATTER_DOUBT = 1.0, 1.2, 1.0
_FARTHEST = 1.2  # in ln load
_LONGEST_JUMP = 1.15  # beyond the tested loads


class Posterior:
    """The probit's likelihood on a grid of log-normal limits, times a weak prior.

    The prior of the limit is Cauchy's about a guess, so it gives way quickly if that was
    far off. That of the scatter is log-normal about the step; without it, few results would
    often give a scatter of zero.
    """

    def __init__(self, loads: Floats, failed: Flags, guess: float, step: float) -> None:
        self._first, self._step = guess, min(step / guess, 0.5)
        self._allowed = float(loads.min()) / _LONGEST_JUMP, float(loads.max()) * _LONGEST_JUMP
        reach = math.asinh(_FARTHEST / self._step) * np.linspace(-1, 1, _LIMITS)
        self._limits = self._step * np.sinh(reach)[:, None]
        doubts = np.linspace(-3, 3, _SCATTERS)
        self._scatters = _SCATTER_STEPS * self._step * np.exp(_SCATTER_DOUBT * doubts)
        prior = np.cosh(reach)[:, None] / (
            1 + (self._limits / (_FIRST_GUESS_STEPS * self._step)) ** 2
        )
        logs = np.log(prior) - doubts**2 / 2
        tests, counts = np.unique(np.column_stack([loads, failed]), axis=0, return_counts=True)
        for (load, broke), count in zip(tests, counts, strict=True):
            above = (math.log(load / self._first) - self._limits) / self._scatters
            logs = logs + count * log_ndtr(above if broke else -above)
        self._weights = np.exp(logs - logs.max())
        self._weights /= self._weights.sum()

    def limit(self, share: float = 0.5) -> float:
        """The load below which the median limit lies with this probability."""
        return self._first * math.exp(
            _quantile(self._limits[:, 0], self._weights.sum(axis=1), share)
        )

    @property
    def std(self) -> float:
        """The standard deviation of the limit among specimens."""
        logs = _quantile(np.log(self._scatters), self._weights.sum(axis=0), 0.5)
        return self.limit() * math.exp(logs)

    def best_load(self) -> float:
        """Where a test leaves, on average, the least variance of the limit."""
        marginal, limits = self._weights.sum(axis=1), self._limits[:, 0]
        candidates = [_quantile(limits, marginal, q) for q in np.linspace(0.15, 0.85, _CANDIDATES)]
        centred, gains = limits - marginal @ limits, []
        for x in candidates:
            failing = (self._weights * ndtr((x - self._limits) / self._scatters)).sum(axis=1)
            chance = failing.sum()
            gains.append((failing @ centred) ** 2 / (chance * (1 - chance) + 1e-12))
        return float(np.clip(self._first * math.exp(candidates[np.argmax(gains)]), *self._allowed))


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.interp(share, np.cumsum(weights) - weights / 2, values))
