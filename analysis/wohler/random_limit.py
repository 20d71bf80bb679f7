"""The random fatigue limit of Pascual and Meeker (Technometrics 41, 1999), normal-normal."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from analysis.wohler.fit import Model, Quantity, maximize
from analysis.wohler.limit_integral import DENSITY, FAILURE, SURVIVAL, compiled_integrals
from analysis.wohler.points import Points
from analysis.wohler.regression import LOG_ROOT_TWO_PI, regress_line
from analysis.wohler.stromeyer import asymptote_warnings, check_curvature
from bench_config.common.arrays import Floats, Ints
from bench_config.common.errors import InputError

MAX_SPECIMENS = 2000
_MIN_SPREAD = 1e-3


class RandomLimit(Model):
    """ln N = b0 + b1 ln(S − g) + σ e, with ln g normal. Loads are in units of e^centre.

    Theta is b0, ln(−b1), ln σ, the mean of ln g, and the logarithm of its standard deviation.
    """

    name, title, curve_parameters = "random-limit", "The random fatigue limit", 2
    formula = "ln(N/1000) = {b0:.3f} + {b1:.3f} ln(S − g) ± {sigma:.3f}, ln g = {mu:.3f} ± {s:.3f}"

    def __init__(self, points: Points) -> None:
        points.require(8, 3, "a curved line and two scatters")
        if len(points) > MAX_SPECIMENS:
            raise InputError(f"the random-limit model takes up to {MAX_SPECIMENS} specimens")
        super().__init__(points)

    def estimate(self) -> Floats:
        failed = self.points.failed
        lowest, starts = math.exp(self.x[failed].min()), []
        for limit in lowest * np.array([0.4, 0.75, 0.95]):
            excess = np.log(np.exp(self.x[failed]) - limit)
            line = regress_line(excess, self.y[failed], ~failed[failed])
            b0, slope = line.coefficients * [1, -1]
            starts.append(np.array([b0, *np.log([slope, 0.7 * line.scale + 1e-6, limit, 0.04])]))
        theta = maximize(self.objective, starts)
        check_curvature(math.exp(theta[3]) / lowest, self.points)
        return theta

    def log_likelihood(self, theta: Floats) -> float:
        kinds = np.where(self.points.censored, SURVIVAL, DENSITY)
        likelihoods = _integrate(theta, self.x, self.y, kinds)
        scale = self.points.failures * (theta[2] + LOG_ROOT_TWO_PI)
        return float(np.log(likelihoods + 1e-300).sum() - scale)

    def x_at(self, theta: Floats, y: float, probability: float) -> float:
        def excess(x: float) -> float:
            return self._failure_probability(theta, x, y) - probability

        def at(u: float) -> float:
            """The failure load of a specimen whose limit and life are both at the quantile u."""
            above = (theta[0] - y + math.exp(theta[2]) * u) / math.exp(theta[1])
            return float(np.logaddexp(theta[3] + _spread(theta) * u, above))

        low, high = ndtri(probability / 2) - 0.01, ndtri(math.sqrt(probability)) + 0.01
        return float(brentq(excess, at(low), at(high), xtol=1e-12))

    def y_at(self, theta: Floats, x: float, probability: float) -> float:
        def excess(y: float) -> float:
            return self._failure_probability(theta, x, y) - probability

        if excess(-1e4) >= 0:  # the load is so high that the life is zero
            return -math.inf
        return float(brentq(excess, -1e4, 700, xtol=1e-12)) if excess(700) > 0 else math.inf

    def parameters(self, theta: Floats) -> dict[str, float]:
        slope = math.exp(theta[1])
        return {
            "endurance_limit": math.exp(theta[3] + self.centre),
            "b0": theta[0] + slope * self.centre - math.log(1000),
            "b1": -slope,
            "sigma": math.exp(theta[2]),
            "mu": theta[3] + self.centre,
            "s": _spread(theta),
        }

    def quantities(self) -> dict[str, Quantity]:
        return {"endurance_limit": lambda theta: self.centre + theta[3]}

    def warnings(self, theta: Floats) -> tuple[str, ...]:
        warnings = asymptote_warnings(math.exp(theta[3] - self.x[self.points.failed].min()))
        if _spread(theta) < 2 * _MIN_SPREAD:
            warnings += ("the results show no scatter of the limit, so this is Stromeyer's curve",)
        return warnings

    def _failure_probability(self, theta: Floats, x: float, y: float) -> float:
        return float(_integrate(theta, np.array([x]), np.array([y]), np.array([FAILURE]))[0])


def _integrate(theta: Floats, x: Floats, y: Floats, kinds: Ints) -> Floats:
    constants = theta[0], math.exp(theta[1]), math.exp(theta[2]), theta[3], _spread(theta)
    return compiled_integrals()(x, y, kinds, *constants)


def _spread(theta: Floats) -> float:
    return math.hypot(math.exp(theta[4]), _MIN_SPREAD)
