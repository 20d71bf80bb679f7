"""The classic Wöhler curve: a finite-life line and an endurance limit with scatter."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr, ndtri

from analysis.wohler.fit import LN_10, Model, Quantity, maximize
from analysis.wohler.line import Line
from analysis.wohler.points import Points
from analysis.wohler.regression import LOG_ROOT_TWO_PI, regress_line
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError


class Knee(Model):
    """A specimen fails on the line if the load is above its own log-normal endurance limit.

    Theta is that of the line, the x of the median limit, and the logarithm of the limit's scatter.
    If run-outs and failures do not overlap, that scatter is the line's, converted to load.
    """

    name, title, curve_parameters = "knee", "A line with a knee", 2
    formula = Line.formula + " above {endurance_limit:.6g}"

    def __init__(self, points: Points) -> None:
        points.require(4, 2, "a line and a knee")
        super().__init__(points)
        lowest = points.loads[points.failed].min()
        if not (points.loads[points.ran_out] > 0.5 * lowest).any():
            raise InputError(
                f"a knee needs a run-out near the lowest failure; test at about {0.92 * lowest:.3g}"
            )

    def estimate(self) -> Floats:
        points, failed = self.points, self.points.failed
        line = regress_line(self.x[failed], self.y[failed], points.censored[failed])
        if not line.scale:
            raise InputError("the failures lie exactly on a line, so the scatter is unknown")
        y0, slope = line.coefficients * [1, -1]
        limits = self.x[failed].min(), self.x[points.ran_out].max()
        log_spread = [math.log(max(abs(limits[1] - limits[0]), 0.03))] * points.overlap
        start = [y0, math.log(slope), math.log(line.scale)]
        starts = [np.array([*start, x, *log_spread]) for x in (np.mean(limits), min(limits))]
        return maximize(self.objective, starts)

    def log_likelihood(self, theta: Floats) -> float:
        z = (self.y - theta[0] + math.exp(theta[1]) * self.x) / math.exp(theta[2])
        above = (self.x - theta[3]) / self._spread(theta)
        failing = log_ndtr(above) - z**2 / 2 - theta[2] - LOG_ROOT_TWO_PI
        surviving = np.logaddexp(log_ndtr(-above), log_ndtr(above) + log_ndtr(-z))
        return float(np.where(self.points.censored, surviving, failing).sum())

    def knee_point(self, theta: Floats, probability: float) -> tuple[float, float]:
        """The x and y at which the line meets the endurance limit, for one failure probability."""
        x = theta[3] + self._spread(theta) * ndtri(probability)
        return x, theta[0] - math.exp(theta[1]) * x + math.exp(theta[2]) * ndtri(probability)

    def x_at(self, theta: Floats, y: float, probability: float) -> float:
        slope, scale, spread = math.exp(theta[1]), math.exp(theta[2]), self._spread(theta)

        def excess(x: float) -> float:
            p_above_limit = ndtr((x - theta[3]) / spread)
            return float(p_above_limit * ndtr((y - theta[0] + slope * x) / scale)) - probability

        low, high = (
            max(theta[3] + spread * u, (theta[0] - y + scale * u) / slope)
            for u in (ndtri(probability) - 0.01, ndtri(math.sqrt(probability)) + 0.01)
        )
        return float(brentq(excess, low, high, xtol=1e-13))

    def y_at(self, theta: Floats, x: float, probability: float) -> float:
        if (p_above_limit := ndtr((x - theta[3]) / self._spread(theta))) <= probability:
            return math.inf
        z = float(ndtri(probability / p_above_limit))
        return float(theta[0] - math.exp(theta[1]) * x + math.exp(theta[2]) * z)

    def parameters(self, theta: Floats) -> dict[str, float]:
        return {
            "endurance_limit": math.exp(self.centre + theta[3]),
            "limit_scatter": self._spread(theta) / LN_10,
            "knee_cycles": math.exp(min(self.knee_point(theta, 0.5)[1], 700)),
            "intercept": (theta[0] + math.exp(theta[1]) * self.centre) / LN_10,
            "slope": math.exp(theta[1]),
            "scatter": math.exp(theta[2]) / LN_10,
        }

    def quantities(self) -> dict[str, Quantity]:
        return {"endurance_limit": lambda t: self.centre + t[3], "slope": lambda t: t[1]}

    def warnings(self, theta: Floats) -> tuple[str, ...]:
        text = "no run-out is above a failure, so the limit is assumed to scatter like the line"
        return () if self.points.overlap else (text,)

    def _spread(self, theta: Floats) -> float:
        return math.exp(theta[4] if len(theta) > 4 else theta[2] - theta[1])
