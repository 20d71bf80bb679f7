"""The line of ASTM E739, with its confidence band and its test of linearity."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, fdtri, stdtrit

from analysis.wohler.points import SAME_LEVEL, Points, level_numbers
from analysis.wohler.regression import regress_line
from bench_config.common.errors import InputError


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """log10 N = intercept − slope · log10 S; `scatter` has n − 2 degrees of freedom.

    `linearity` is the F of the lack of fit and its p-value. It needs three levels and a repeat.
    """

    points: Points
    intercept: float
    slope: float
    scatter: float
    linearity: tuple[float, float] | None

    def slope_bounds(self, confidence: float) -> tuple[float, float]:
        """Two-sided."""
        error = self.scatter / math.sqrt(len(self.points) * np.log10(self.points.loads).var())
        reach = error * float(stdtrit(len(self.points) - 2, (1 + confidence) / 2))
        return self.slope - reach, self.slope + reach

    def band(self, load: float, confidence: float) -> tuple[float, float, float]:
        """The median life at a load, between the ends of the band that holds the whole line."""
        x, n = np.log10(self.points.loads), len(self.points)
        leverage = (1 + (math.log10(load) - x.mean()) ** 2 / x.var()) / n
        reach = self.scatter * math.sqrt(2 * fdtri(2, n - 2, confidence) * leverage)
        middle = self.intercept - self.slope * math.log10(load)
        low, median, high = (math.pow(10, min(middle + side * reach, 300)) for side in (-1, 0, 1))
        return low, median, high


def least_squares(points: Points) -> LeastSquares:
    """Of the failures above the highest run-out: at and below it, the long lives are missing."""
    highest = points.loads[points.ran_out].max(initial=0)
    used = points[points.failed & (points.loads > (1 + SAME_LEVEL) * highest)]
    try:
        used.require(3, 2, "a slope and a scatter")
    except InputError as error:
        where = f"above the highest run-out, {highest:.4g}, " if highest else ""
        raise InputError(f"{where}{error}") from None
    x, y, n = np.log10(used.loads), np.log10(used.cycles), len(used)
    intercept, gradient = regress_line(x, y, used.censored).coefficients.tolist()
    residuals, levels = y - intercept - gradient * x, level_numbers(used.loads)
    means = (np.bincount(levels, residuals) / np.bincount(levels))[levels]
    count, within, linearity = int(levels.max()) + 1, float(np.sum((residuals - means) ** 2)), None
    if n > count > 2 and within > 1e-20:
        ratio = float(means @ means) / (count - 2) / (within / (n - count))
        linearity = (ratio, float(fdtrc(count - 2, n - count, ratio)))
    scatter = math.sqrt(residuals @ residuals / (n - 2))
    return LeastSquares(used, intercept, -gradient, scatter, linearity)
