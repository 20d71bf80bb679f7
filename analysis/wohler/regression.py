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
class Law:
    """A distribution of log life.

    `terms` gives each standard residual's log-likelihood, its fall, and the rise of that fall.
    """

    name: str
    terms: Callable[[Floats, Flags], tuple[Floats, Floats, Floats]]
    quantile: Callable[[float], float]
    deviation: float

    def log_likelihood(self, residuals: Floats, censored: Flags, scale: float) -> float:
        """Of residuals in the unit of `scale`."""
        total = self.terms(residuals / scale, censored)[0].sum()
        return float(total - np.count_nonzero(~censored) * math.log(scale))


def _normal(z: Floats, censored: Flags) -> tuple[Floats, Floats, Floats]:
    density, surviving = -(z**2) / 2 - LOG_ROOT_TWO_PI, log_ndtr(-z)
    hazard = np.exp(np.minimum(density - surviving, 50))
    return (
        np.where(censored, surviving, density),
        np.where(censored, hazard, z),
        np.where(censored, hazard * (hazard - z), 1),
    )


def _extreme(z: Floats, censored: Flags) -> tuple[Floats, Floats, Floats]:
    power = np.exp(np.minimum(z, 300))
    return np.where(censored, 0, z) - power, power - ~censored, power


LOG_NORMAL = Law("log-normal", _normal, lambda p: float(ndtri(p)), 1.0)
WEIBULL = Law("Weibull", _extreme, lambda p: math.log(-math.log1p(-p)), math.pi / math.sqrt(6))


@dataclass(frozen=True, eq=False)
class Regression:
    """The scale is 0, and the likelihood infinite, if the values lie exactly on the line."""

    coefficients: Floats
    scale: float
    log_likelihood: float


def regress(columns: Floats, y: Floats, censored: Flags, law: Law = LOG_NORMAL) -> Regression:
    """Newton's method in (coefficients, 1) / scale, where it is concave (Olsen 1978)."""
    failures = np.count_nonzero(~censored)
    start = np.linalg.lstsq(columns[~censored], y[~censored])[0]
    residuals = y - columns @ start
    spread = math.sqrt(np.mean(np.where(censored, np.maximum(residuals, 0), residuals) ** 2))
    if spread < 1e-9:
        return Regression(start, 0.0, math.inf)
    design = np.column_stack([-columns, residuals])

    def log_likelihood(p: Floats) -> float:
        return law.log_likelihood(design @ p / p[-1], censored, 1 / p[-1]) if p[-1] > 0 else -np.inf

    p = np.append(0 * start, 1 / spread)
    for _ in range(200):
        _, fall, bend = law.terms(design @ p, censored)
        score, information = -design.T @ fall, design.T * bend @ design
        score[-1] += failures / p[-1]
        information[-1, -1] += failures / p[-1] ** 2
        step, reached = np.linalg.lstsq(information, score)[0], log_likelihood(p)
        if score @ step < 1e-16:
            return Regression(start + p[:-1] / p[-1], float(1 / p[-1]), reached)
        while log_likelihood(p + step) < reached - 1e-9:
            step /= 2
        p = p + step
    raise InputError("the likelihood has no maximum for these results; add failures at other loads")


def regress_line(x: Floats, y: Floats, censored: Flags, law: Law = LOG_NORMAL) -> Regression:
    """A level at x = 0 and a gradient, which must be one of an S-N curve."""
    line = regress(np.column_stack([np.ones(len(x)), x]), y, censored, law)
    if line.coefficients[1] > -0.1:
        raise InputError(
            "life does not fall as the load rises; check that the columns are not swapped, or "
            "test at loads further apart"
        )
    return line
