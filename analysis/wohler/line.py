"""Basquin's line with log-normal or Weibull scatter."""

import math

import numpy as np

from analysis.wohler.fit import Model, Quantity
from analysis.wohler.points import Points
from analysis.wohler.regression import LOG_NORMAL, WEIBULL, regress_line
from bench_config.common.arrays import Floats
from bench_config.common.formatting import percent

LN_10 = math.log(10)
_FEW_FAILURES = 15


class Line(Model):
    """The parameters are the life at x = 0, and the logarithms of slope and scatter."""

    name, title, placing, law = "basquin", "Basquin's line, log-normal", 2, LOG_NORMAL

    def __init__(self, points: Points) -> None:
        points.require(3, 2, "a slope and a scatter")
        super().__init__(points)

    def best(self) -> Floats:
        line = regress_line(self.x, self.y, self.points.censored, self.law)
        level, gradient = line.coefficients
        return np.array(
            [level, math.log(-gradient), math.log(line.scale) if line.scale else -np.inf]
        )

    def log_likelihood(self, theta: Floats) -> float:
        if theta[2] == -np.inf:
            return math.inf
        residuals = self.y - theta[0] + math.exp(theta[1]) * self.x
        return self.law.log_likelihood(residuals, self.points.censored, math.exp(theta[2]))

    def life(self, theta: Floats, x: float, probability: float) -> float:
        """The ln N by which this share has failed."""
        spread = math.exp(theta[2]) * self.law.quantile(probability)
        return float(theta[0] - math.exp(theta[1]) * x + spread)

    def level(self, theta: Floats, y: float, probability: float) -> float:
        return (self.life(theta, 0.0, probability) - y) / math.exp(theta[1])

    def values(self, theta: Floats) -> dict[str, float]:
        return {
            "intercept": self.life(theta, -self.centre, 0.5) / LN_10,
            "slope": math.exp(theta[1]),
            "scatter": math.exp(theta[2]) * self.law.deviation / LN_10,
        }

    def formula(self, theta: Floats) -> str:
        return "log10 N = {intercept:.4f} − {slope:.5f} log10 S".format(**self.values(theta))

    def quantities(self) -> dict[str, Quantity]:
        to_scatter = math.log(self.law.deviation / LN_10)
        return {"slope": lambda theta: theta[1], "scatter": lambda theta: theta[2] + to_scatter}

    def doubts(self, theta: Floats) -> tuple[str, ...]:
        failures, doubts = self.points.failures, []
        if failures < _FEW_FAILURES:
            short = 1 - math.sqrt(1 - 2 / failures)
            doubts.append(
                f"with {failures} failures, maximum likelihood makes the scatter about "
                f"{percent(short, 0)} too small; the 10 % and 90 % lines are not confidence bounds"
            )
        if np.count_nonzero(self.points.ran_out) > len(self.points) / 4:
            doubts.append(
                "over a quarter of the specimens ran out, which points to an endurance limit; "
                "a straight line does not describe that, and its scatter comes out too large"
            )
        return tuple(doubts)


class WeibullLine(Line):
    """Intercept and scatter are still those of the median and the standard deviation."""

    name, title, law = "weibull", "Basquin's line, Weibull", WEIBULL

    def values(self, theta: Floats) -> dict[str, float]:
        return super().values(theta) | {"shape": math.exp(-theta[2])}
