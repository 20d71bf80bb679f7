"""The endurance limit from the outcomes alone; the lives are not used."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri

from analysis.wohler.fit import LN_10, Model, Quantity, maximize
from analysis.wohler.points import LEVEL_TOLERANCE, Points
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError

NO_LIVES = "a probit model estimates only the endurance limit, and no lives"
_MAX_SCATTER = 1.0  # of ln S; with more scatter there is no endurance limit


class Probit(Model):
    """Theta is the logarithm of the scatter, and the x of the median limit."""

    name, title, curve_parameters = "probit", "Probit", 0
    formula = "limit {endurance_limit:.6g}, scatter ratio {scatter_ratio:.5f} (90 % / 10 %)"

    def __init__(self, points: Points) -> None:
        if not points.overlap:
            raise InputError(f"a probit needs a run-out above a failure; {_next_test(points)}")
        self._ended_early = np.count_nonzero(points.ended_early)
        super().__init__(points[~points.ended_early])
        self._overlap = self.x[self.points.failed].min(), self.x[self.points.ran_out].max()

    @property
    def degrees_of_freedom(self) -> int:
        """Only specimens near the levels that have both outcomes carry information."""
        low, high = self._overlap
        return int(np.count_nonzero(np.abs(self.x - (low + high) / 2) <= 2 * (high - low))) - 1

    def estimate(self) -> Floats:
        low, high = self._overlap
        theta = maximize(self.objective, [np.array([math.log(high - low), (low + high) / 2])])
        if theta[0] > math.log(_MAX_SCATTER):
            first, second = np.exp(self.centre + np.array(self._overlap))
            raise InputError(
                "the fraction of failures does not rise with the load; test more below "
                f"{first:.4g} and above {second:.4g}"
            )
        return theta

    def log_likelihood(self, theta: Floats) -> float:
        above = (self.x - theta[1]) / math.exp(theta[0])
        return float(log_ndtr(np.where(self.points.failed, above, -above)).sum())

    def x_at(self, theta: Floats, y: float, probability: float) -> float:
        return float(theta[1] + math.exp(theta[0]) * ndtri(probability))

    def y_at(self, theta: Floats, x: float, probability: float) -> float:
        raise InputError(NO_LIVES)

    def parameters(self, theta: Floats) -> dict[str, float]:
        return {
            "endurance_limit": math.exp(self.centre + theta[1]),
            "limit_scatter": math.exp(theta[0]) / LN_10,
            "scatter_ratio": math.exp(2 * ndtri(0.9) * math.exp(theta[0])),
        }

    def quantities(self) -> dict[str, Quantity]:
        return {"endurance_limit": lambda theta: self.centre + theta[1]}

    def warnings(self, theta: Floats) -> tuple[str, ...]:
        text = f"{self._ended_early} test(s) ended early and are left out; the knee model uses them"
        return (text,) if self._ended_early else ()


def _next_test(points: Points) -> str:
    failed, runouts = points.loads[points.failed], points.loads[points.ran_out]
    if not len(failed):
        return f"there is no failure, so test at about {1.1 * points.loads.max():.3g}"
    if not len(runouts):
        return f"there is no run-out, so test at about {0.9 * failed.min():.3g}"
    low, high = runouts.max(), failed.min()
    if high <= (1 + LEVEL_TOLERANCE) * low:
        return f"only {high:.4g} has both outcomes; test at {0.97 * high:.3g} and {1.03 * high:.3g}"
    return f"test more between {low:.4g} and {high:.4g}, until two levels have both outcomes"
