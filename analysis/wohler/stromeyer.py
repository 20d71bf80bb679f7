"""Stromeyer's curve, N = A (S − limit)^−k, with one endurance limit for all specimens."""

import math

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import expit, ndtri

from analysis.wohler.fit import LN_10, Model, Quantity
from analysis.wohler.points import Points
from analysis.wohler.regression import LOG_NORMAL, Regression, regress, regress_line
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError

_MIN_LOGIT, _MAX_LOGIT = -7.0, 7.0


class Stromeyer(Model):
    """Theta is ln A, ln k, the logit of limit / lowest failure load, and ln of the scatter.

    Loads are in units of e^centre.
    """

    name, title, curve_parameters = "stromeyer", "Stromeyer's curve", 3
    formula = "log10 N = {log10_factor:.4f} − {exponent:.4f} log10(S − {endurance_limit:.6g})"

    def __init__(self, points: Points) -> None:
        points.require(5, 3, "a curved line and its scatter")
        super().__init__(points)
        self._loads = np.exp(self.x)
        self._lowest = float(self._loads[points.failed].min())
        regress_line(self.x, self.y, points.censored)  # raises if life does not fall with load

    def limit(self, theta: Floats) -> float:
        """The endurance limit."""
        return self._lowest * float(expit(theta[2]))

    def estimate(self) -> Floats:
        def misfit(logit: float) -> float:
            return -min(self._line(logit).log_likelihood, 1e9)

        grid = np.linspace(_MIN_LOGIT, _MAX_LOGIT, 29)
        near = grid[np.argmin([misfit(logit) for logit in grid])]
        around = (max(near - 0.5, _MIN_LOGIT), min(near + 0.5, _MAX_LOGIT))
        logit = minimize_scalar(misfit, bounds=around, method="bounded", options={"xatol": 1e-9}).x
        check_curvature(float(expit(logit)), self.points)
        line = self._line(float(logit))
        if not line.scale or line.coefficients[1] >= 0:
            raise InputError("the curve is not determined; add failures at other loads")
        log_factor, gradient = line.coefficients
        return np.array([log_factor, math.log(-gradient), logit, math.log(line.scale)])

    def log_likelihood(self, theta: Floats) -> float:
        above = self._loads > self.limit(theta)
        excess = np.log(self._loads[above] - self.limit(theta))
        residuals = self.y[above] - theta[0] + math.exp(theta[1]) * excess
        if (~above & self.points.failed).any():
            return -math.inf
        return LOG_NORMAL.log_likelihood(residuals, self.points.censored[above], math.exp(theta[3]))

    def x_at(self, theta: Floats, y: float, probability: float) -> float:
        excess = (theta[0] + math.exp(theta[3]) * ndtri(probability) - y) / math.exp(theta[1])
        return math.log(self.limit(theta) + math.exp(excess))

    def y_at(self, theta: Floats, x: float, probability: float) -> float:
        if (excess := math.exp(x) - self.limit(theta)) <= 0:
            return math.inf
        median = theta[0] - math.exp(theta[1]) * math.log(excess)
        return float(median + math.exp(theta[3]) * ndtri(probability))

    def parameters(self, theta: Floats) -> dict[str, float]:
        return {
            "endurance_limit": self.limit(theta) * math.exp(self.centre),
            "log10_factor": (theta[0] + math.exp(theta[1]) * self.centre) / LN_10,
            "exponent": math.exp(theta[1]),
            "scatter": math.exp(theta[3]) / LN_10,
        }

    def quantities(self) -> dict[str, Quantity]:
        return {"endurance_limit": lambda theta: self.centre + math.log(self.limit(theta))}

    def warnings(self, theta: Floats) -> tuple[str, ...]:
        return asymptote_warnings(self.limit(theta) / self._lowest)

    def _line(self, logit: float) -> Regression:
        excess = self._loads - self._lowest * expit(logit)
        columns = np.column_stack([np.ones(len(excess)), np.log(np.maximum(excess, 1e-300))])
        return regress(columns[excess > 0], self.y[excess > 0], self.points.censored[excess > 0])


def check_curvature(fraction: float, points: Points) -> None:
    """Refuse an endurance limit that is a very small fraction of the lowest failure load."""
    if fraction < 0.05:
        lower = 0.9 * points.loads[points.failed].min()
        raise InputError(f"the results do not bend towards a limit; test at about {lower:.3g}")


def asymptote_warnings(fraction: float) -> tuple[str, ...]:
    """A warning if the endurance limit, as a fraction of the lowest failure load, is low."""
    text = "the limit is an asymptote far below every failure; use the loads at a stated life"
    return (text,) if fraction < 0.85 else ()
