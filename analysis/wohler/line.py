"""Basquin's line with log-normal or Weibull scatter."""

import math

import numpy as np

from analysis.wohler.fit import LN_10, Model, Quantity
from analysis.wohler.points import Points
from analysis.wohler.regression import LOG_NORMAL, WEIBULL, regress_line
from bench_config.common.arrays import Floats
from bench_config.common.formatting import percent

_FEW_FAILURES = 15


class Line(Model):
    """Theta is y at x = 0, and the logarithms of the slope and the scatter."""

    name, title, curve_parameters = "basquin", "Basquin's line, log-normal", 2
    formula, dist = "log10 N = {intercept:.4f} − {slope:.5f} log10 S", LOG_NORMAL

    def __init__(self, points: Points) -> None:
        points.require(3, 2, "a slope and a scatter")
        super().__init__(points)

    def estimate(self) -> Floats:
        line = regress_line(self.x, self.y, self.points.censored, self.dist)
        log_scale = math.log(line.scale) if line.scale else -np.inf
        return np.array([line.coefficients[0], math.log(-line.coefficients[1]), log_scale])

    def log_likelihood(self, theta: Floats) -> float:
        if theta[2] == -np.inf:
            return math.inf
        residuals = self.y - theta[0] + math.exp(theta[1]) * self.x
        return self.dist.log_likelihood(residuals, self.points.censored, math.exp(theta[2]))

    def y_at(self, theta: Floats, x: float, probability: float) -> float:
        spread = math.exp(theta[2]) * self.dist.quantile(probability)
        return float(theta[0] - math.exp(theta[1]) * x + spread)

    def x_at(self, theta: Floats, y: float, probability: float) -> float:
        return (self.y_at(theta, 0.0, probability) - y) / math.exp(theta[1])

    def parameters(self, theta: Floats) -> dict[str, float]:
        return {
            "intercept": self.y_at(theta, -self.centre, 0.5) / LN_10,
            "slope": math.exp(theta[1]),
            "scatter": math.exp(theta[2]) * self.dist.deviation / LN_10,
        }

    def quantities(self) -> dict[str, Quantity]:
        to_scatter = math.log(self.dist.deviation / LN_10)
        return {"slope": lambda theta: theta[1], "scatter": lambda theta: theta[2] + to_scatter}

    def warnings(self, theta: Floats) -> tuple[str, ...]:
        failures, warnings = self.points.failures, []
        if failures < _FEW_FAILURES:
            bias = 1 - math.sqrt(1 - 2 / failures)
            warnings.append(
                f"with {failures} failures, maximum likelihood makes the scatter about "
                f"{percent(bias, 0)} too small; the 10 % and 90 % lines are not confidence bounds"
            )
        if np.count_nonzero(self.points.ran_out) > len(self.points) / 4:
            warnings.append(
                "more than a quarter of the specimens are run-outs, which suggests an endurance "
                "limit; a straight line has none, so the scatter is too large"
            )
        return tuple(warnings)


class WeibullLine(Line):
    """The intercept still refers to the median, and the scatter is the standard deviation."""

    name, title, dist = "weibull", "Basquin's line, Weibull", WEIBULL

    def parameters(self, theta: Floats) -> dict[str, float]:
        return super().parameters(theta) | {"shape": math.exp(-theta[2])}
