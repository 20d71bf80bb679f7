"""Stromeyer's curve, N = A (S − limit)^−k, with one limit for all specimens."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, ndtri

from analysis.wohler.fit import Model, Quantity
from analysis.wohler.line import LN_10
from analysis.wohler.points import Points
from analysis.wohler.regression import LOG_NORMAL, Regression, regress, regress_line
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError

_NO_LIMIT, _AT_THE_LOWEST = -7.0, 7.0


class Stromeyer(Model):
    """Loads are in units of e^centre.

    The parameters are ln A, ln k, the logit of the limit over the lowest failure's load, and the
    logarithm of the scatter.
    """

    name, title, placing = "stromeyer", "Stromeyer's curve", 3

    def __init__(self, points: Points) -> None:
        points.require(5, 3, "a bent curve and its scatter")
        super().__init__(points)
        self._loads = np.exp(self.x)
        self._lowest = float(self._loads[points.failed].min())
        regress_line(self.x, self.y, points.censored)

    def limit(self, theta: Floats) -> float:
        """In units of e^centre."""
        return self._lowest * float(expit(theta[2]))

    def best(self) -> Floats:
        def misfit(logit: float) -> float:
            return -min(self._line(logit).log_likelihood, 1e9)

        grid = np.linspace(_NO_LIMIT, _AT_THE_LOWEST, 29)
        near = grid[np.argmin([misfit(logit) for logit in grid])]
        around = (max(near - 0.5, _NO_LIMIT), min(near + 0.5, _AT_THE_LOWEST))
        logit = minimize_scalar(misfit, bounds=around, method="bounded", options={"xatol": 1e-9}).x
        check_bend(float(expit(logit)), self.points)
        line = self._line(float(logit))
        if not line.scale or line.coefficients[1] >= 0:
            raise InputError("these results do not fix a bent curve; add failures at other loads")
        return np.array(
            [line.coefficients[0], math.log(-line.coefficients[1]), logit, math.log(line.scale)]
        )

    def log_likelihood(self, theta: Floats) -> float:
        above = self._loads > self.limit(theta)
        excess = np.log(self._loads[above] - self.limit(theta))
        residuals = self.y[above] - theta[0] + math.exp(theta[1]) * excess
        if (~above & self.points.failed).any():
            return -math.inf
        return LOG_NORMAL.log_likelihood(residuals, self.points.censored[above], math.exp(theta[3]))

    def level(self, theta: Floats, y: float, probability: float) -> float:
        excess = (theta[0] + math.exp(theta[3]) * ndtri(probability) - y) / math.exp(theta[1])
        return math.log(self.limit(theta) + math.exp(excess))

    def values(self, theta: Floats) -> dict[str, float]:
        return {
            "endurance_limit": self.limit(theta) * math.exp(self.centre),
            "log10_factor": (theta[0] + math.exp(theta[1]) * self.centre) / LN_10,
            "exponent": math.exp(theta[1]),
            "scatter": math.exp(theta[3]) / LN_10,
        }

    def formula(self, theta: Floats) -> str:
        words = "log10 N = {log10_factor:.4f} − {exponent:.4f} log10(S − {endurance_limit:.6g})"
        return words.format(**self.values(theta))

    def quantities(self) -> dict[str, Quantity]:
        return {"endurance_limit": lambda theta: self.centre + math.log(self.limit(theta))}

    def doubts(self, theta: Floats) -> tuple[str, ...]:
        return asymptote_doubts(self.limit(theta) / self._lowest)

    def _line(self, logit: float) -> Regression:
        excess = self._loads - self._lowest * expit(logit)
        columns = np.column_stack([np.ones(len(excess)), np.log(np.maximum(excess, 1e-300))])
        return regress(columns[excess > 0], self.y[excess > 0], self.points.censored[excess > 0])


def check_bend(of_lowest: float, points: Points) -> None:
    """Refuse a limit that is a very small part of the lowest load at which a specimen failed."""
    if of_lowest < 0.05:
        lower = 0.9 * points.loads[points.failed].min()
        raise InputError(f"the results do not bend towards a limit; test at about {lower:.3g}")


def asymptote_doubts(of_lowest: float) -> tuple[str, ...]:
    """For a limit that is this part of the lowest load at which a specimen failed."""
    far = "the limit is an asymptote far below every failure; use the loads at a stated life"
    return (far,) if of_lowest < 0.85 else ()
