"""The endurance limit from who failed and who ran out, whatever their lives."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri

from analysis.wohler.fit import Model, Quantity, climb
from analysis.wohler.line import LN_10
from analysis.wohler.points import SAME_LEVEL, Points
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError

_WIDEST = 1.0  # of ln S; a limit that scatters more is none


class Probit(Model):
    """The parameters are the logarithm of the scatter, and the x of the median limit."""

    name, title, placing = "probit", "Probit", 0

    def __init__(self, points: Points) -> None:
        if not points.overlap:
            raise InputError(
                f"a probit needs failures and run-outs that overlap; {_missing(points)}"
            )
        self._cut_short = np.count_nonzero(points.cut_short)
        super().__init__(points[~points.cut_short])
        self._mixed = self.x[self.points.failed].min(), self.x[self.points.ran_out].max()

    @property
    def freedom(self) -> int:
        """Only the specimens near the levels with both outcomes tell anything."""
        low, high = self._mixed
        return int(np.count_nonzero(np.abs(self.x - (low + high) / 2) <= 2 * (high - low))) - 1

    def best(self) -> Floats:
        low, high = self._mixed
        theta = climb(self.safely, [np.array([math.log(high - low), (low + high) / 2])])
        if theta[0] > math.log(_WIDEST):
            first, second = np.exp(self.centre + np.array(self._mixed))
            raise InputError(
                "the share of failures does not rise with the load; test more below "
                f"{first:.4g} and above {second:.4g}"
            )
        return theta

    def log_likelihood(self, theta: Floats) -> float:
        above = (self.x - theta[1]) / math.exp(theta[0])
        return float(log_ndtr(np.where(self.points.failed, above, -above)).sum())

    def level(self, theta: Floats, y: float, probability: float) -> float:
        return float(theta[1] + math.exp(theta[0]) * ndtri(probability))

    def values(self, theta: Floats) -> dict[str, float]:
        return {
            "endurance_limit": math.exp(self.centre + theta[1]),
            "limit_scatter": math.exp(theta[0]) / LN_10,
            "scatter_ratio": math.exp(2 * ndtri(0.9) * math.exp(theta[0])),
        }

    def formula(self, theta: Floats) -> str:
        words = "limit {endurance_limit:.6g}; 90 % over 10 % is {scatter_ratio:.5f}"
        return words.format(**self.values(theta))

    def quantities(self) -> dict[str, Quantity]:
        return {"endurance_limit": lambda theta: self.centre + theta[1]}

    def doubts(self, theta: Floats) -> tuple[str, ...]:
        text = (
            f"the probit cannot use the {self._cut_short} test(s) that ended early; the knee does"
        )
        return (text,) if self._cut_short else ()


def _missing(points: Points) -> str:
    failed, lasted = points.loads[points.failed], points.loads[points.ran_out]
    if not len(failed):
        return f"nothing has failed, so test at about {1.1 * points.loads.max():.3g}"
    if not len(lasted):
        return f"nothing has run out, so test at about {0.9 * failed.min():.3g}"
    low, high = lasted.max(), failed.min()
    if high <= (1 + SAME_LEVEL) * low:
        return f"only {high:.4g} has both, so test more at {0.97 * high:.3g} and {1.03 * high:.3g}"
    return f"test more between {low:.4g} and {high:.4g}, until two levels have both"
