"""Linear regression with censored values, by maximum likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from bench_config.common.arrays import Flags, Floats
from bench_config.common.errors import InputError

LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@dataclass(frozen=True)
class Distribution:
    """A distribution of log life.

    `each_log_likelihood` takes standardised residuals. `derivatives` gives its first and second
    derivatives with the sign reversed.
    """

    each_log_likelihood: Callable[[Floats, Flags], Floats]
    derivatives: Callable[[Floats, Flags], tuple[Floats, Floats]]
    quantile: Callable[[float], float]
    deviation: float

    def log_likelihood(self, residuals: Floats, censored: Flags, scale: float) -> float:
        """The log-likelihood of residuals that have the scale parameter `scale`."""
        total = self.each_log_likelihood(residuals / scale, censored).sum()
        return float(total - np.count_nonzero(~censored) * math.log(scale))


def _normal(z: Floats, censored: Flags) -> Floats:
    return np.where(censored, log_ndtr(-z), -(z**2) / 2 - LOG_ROOT_TWO_PI)


def _normal_derivatives(z: Floats, censored: Flags) -> tuple[Floats, Floats]:
    hazard = np.exp(np.minimum(-(z**2) / 2 - LOG_ROOT_TWO_PI - log_ndtr(-z), 50))
    return np.where(censored, hazard, z), np.where(censored, hazard * (hazard - z), 1)


def _extreme_value(z: Floats, censored: Flags) -> Floats:
    values: Floats = np.where(censored, 0, z) - np.exp(np.minimum(z, 300))
    return values


def _extreme_value_derivatives(z: Floats, censored: Flags) -> tuple[Floats, Floats]:
    power = np.exp(np.minimum(z, 300))
    return power - ~censored, power


LOG_NORMAL = Distribution(_normal, _normal_derivatives, lambda p: float(ndtri(p)), 1.0)
WEIBULL = Distribution(
    _extreme_value,
    _extreme_value_derivatives,
    lambda p: math.log(-math.log1p(-p)),
    math.pi / math.sqrt(6),
)


@dataclass(frozen=True, eq=False)
class Regression:
    """The scale is 0, and the likelihood infinite, if the values lie exactly on the line."""

    coefficients: Floats
    scale: float
    log_likelihood: float


def regress(x: Floats, y: Floats, censored: Flags, dist: Distribution = LOG_NORMAL) -> Regression:
    """Fit y to the columns of x by Newton's method, in Olsen's (1978) concave parameters."""
    failures = np.count_nonzero(~censored)
    start = np.linalg.lstsq(x[~censored], y[~censored])[0]
    residuals = y - x @ start
    spread = math.sqrt(np.mean(np.where(censored, np.maximum(residuals, 0), residuals) ** 2))
    if spread < 1e-9:
        return Regression(start, 0.0, math.inf)
    design = np.column_stack([-x, residuals])

    def log_likelihood(p: Floats) -> float:
        if not p[-1] > 0:
            return -np.inf
        return dist.log_likelihood(design @ p / p[-1], censored, 1 / p[-1])

    p = np.append(0 * start, 1 / spread)
    for _ in range(200):
        first, second = dist.derivatives(design @ p, censored)
        score, information = -design.T @ first, design.T * second @ design
        score[-1] += failures / p[-1]
        information[-1, -1] += failures / p[-1] ** 2
        step, current = np.linalg.lstsq(information, score)[0], log_likelihood(p)
        if score @ step < 1e-16:
            return Regression(start + p[:-1] / p[-1], float(1 / p[-1]), current)
        while log_likelihood(p + step) < current - 1e-9:
            step /= 2
        p = p + step
    raise InputError("the likelihood has no maximum for these results; add failures at other loads")


def regress_line(
    x: Floats, y: Floats, censored: Flags, dist: Distribution = LOG_NORMAL
) -> Regression:
    """Fit y at x = 0 and a gradient, which must be negative as in any S-N curve."""
    line = regress(np.column_stack([np.ones(len(x)), x]), y, censored, dist)
    if line.coefficients[1] > -0.1:
        raise InputError(
            "life does not fall as the load rises; check that the columns are not swapped, or "
            "test at loads further apart"
        )
    return line
