"""The least-squares line of ASTM E739, with its confidence band and its linearity test."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, fdtri, stdtrit

from analysis.wohler.points import LEVEL_TOLERANCE, Points, level_numbers
from analysis.wohler.regression import regress_line


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """log10 N = intercept − slope · log10 S; `scatter` has n − 2 degrees of freedom.

    The lack-of-fit test (F and p) needs three load levels, one of them repeated. `band` is the
    confidence band of the whole line at three loads: `load`, `low`, median `cycles` and `high`.
    """

    intercept: float
    slope: float
    scatter: float
    specimens: int
    slope_bounds: tuple[float, float]
    linearity_f: float | None
    linearity_p: float | None
    band: list[dict[str, float]]


def least_squares(points: Points, confidence: float = 0.9) -> LeastSquares:
    """Fit the failures above the highest run-out. At lower loads the long lives are missing."""
    highest = points.loads[points.ran_out].max(initial=0)
    used = points[points.failed & (points.loads > (1 + LEVEL_TOLERANCE) * highest)]
    used.require(3, 2, "a slope and a scatter")
    x, y, n = np.log10(used.loads), np.log10(used.cycles), len(used)
    intercept, gradient = regress_line(x, y, used.censored).coefficients.tolist()
    residuals, levels = y - intercept - gradient * x, level_numbers(used.loads)
    means = (np.bincount(levels, residuals) / np.bincount(levels))[levels]
    count, within, f, p = int(levels.max()) + 1, float(np.sum((residuals - means) ** 2)), None, None
    if n > count > 2 and within > 1e-20:
        f = float(means @ means) / (count - 2) / (within / (n - count))
        p = float(fdtrc(count - 2, n - count, f))
    scatter, band = math.sqrt(residuals @ residuals / (n - 2)), []
    low, high = float(used.loads.min()), float(used.loads.max())
    for load in (high, math.sqrt(low * high), low):
        leverage = (1 + (math.log10(load) - x.mean()) ** 2 / x.var()) / n
        half_width = scatter * math.sqrt(2 * fdtri(2, n - 2, confidence) * leverage)
        median = intercept + gradient * math.log10(load)
        logs = {"low": median - half_width, "cycles": median, "high": median + half_width}
        band.append({"load": load} | {key: math.pow(10, min(v, 300)) for key, v in logs.items()})
    margin = scatter / math.sqrt(n * x.var()) * float(stdtrit(n - 2, (1 + confidence) / 2))
    slope_bounds = -gradient - margin, -gradient + margin
    return LeastSquares(intercept, -gradient, scatter, n, slope_bounds, f, p, band)
