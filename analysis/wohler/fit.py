"""A model at its maximum of likelihood, and the bounds on anything that follows from it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import stdtrit

from analysis.wohler.points import Points
from bench_config.common.arrays import Floats

Quantity = Callable[[Floats], float]
Bounds = tuple[float | None, float | None]
_FAR = 60.0  # standard errors; a bound that lies further is none
_WORST = -1e12
_minimize: Any = optimize.minimize  # its stubs accept only float64


class Model(ABC):
    """A family of S-N curves on some points. `x` and `y` are ln load, less `centre`, and ln N.

    `placing` of its parameters place the curve of finite life; the one after them is the
    logarithm of the scatter about it.
    """

    name: str
    title: str
    placing: int

    def __init__(self, points: Points) -> None:
        self.points, self.centre = points, float(np.log(points.loads[points.failed]).mean())
        self.x, self.y = np.log(points.loads) - self.centre, np.log(points.cycles)

    @abstractmethod
    def best(self) -> Floats:
        """The parameters of the highest likelihood."""

    @abstractmethod
    def log_likelihood(self, theta: Floats) -> float:
        """By the density of ln N, so that models can be compared."""

    @abstractmethod
    def level(self, theta: Floats, y: float, probability: float) -> float:
        """The x at which this share has failed by the life y."""

    @abstractmethod
    def values(self, theta: Floats) -> dict[str, float]:
        """The parameters as they are published."""

    @abstractmethod
    def formula(self, theta: Floats) -> str:
        """The curve in one line."""

    def quantities(self) -> dict[str, Quantity]:
        """The logarithms of those `values` that deserve bounds."""
        return {}

    def doubts(self, theta: Floats) -> tuple[str, ...]:
        """What a reader should know."""
        return ()

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the scatter."""
        return self.points.failures - self.placing

    def safely(self, theta: Floats) -> float:
        """The log-likelihood, with a low value wherever it cannot be computed."""
        try:
            with np.errstate(all="ignore"):
                value = self.log_likelihood(theta)
        except (OverflowError, ValueError, ZeroDivisionError):
            return _WORST
        return max(value, _WORST) if math.isfinite(value) else _WORST


def climb(height: Quantity, starts: Iterable[Floats]) -> Floats:
    """The highest summit that can be reached from any of the starts."""
    with np.errstate(all="ignore"):
        found = [_minimize(lambda t: -height(t), s, method="BFGS", jac="3-point") for s in starts]
    summit: Floats = min(found, key=lambda result: result.fun).x
    return summit


@dataclass(frozen=True, eq=False)
class Fit:
    """Bounds are those of the likelihood ratio, with two corrections for few specimens.

    The likelihood is restricted, which takes the bias out of the scatter, and the critical value
    comes from Student's t. For a straight line without run-outs they are then the exact ones.
    """

    model: Model
    theta: Floats

    @classmethod
    def of(cls, model: Model) -> "Fit":
        """At the maximum."""
        return cls(model, model.best())

    @property
    def values(self) -> dict[str, float]:
        """The parameters as they are published."""
        return self.model.values(self.theta)

    @property
    def log_likelihood(self) -> float:
        """By the density of ln N."""
        return self.model.log_likelihood(self.theta)

    @property
    def aic(self) -> float:
        """Akaike's criterion, corrected for few specimens; the lower, the better."""
        k, n = len(self.theta), len(self.model.points)
        return (
            2 * k
            - 2 * self.log_likelihood
            + (2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf)
        )

    def load_at(self, cycles: float, failure_probability: float = 0.5) -> float:
        """The load at which this share of the specimens has failed by `cycles`."""
        return math.exp(min(self._log_load(cycles, failure_probability)(self.theta), 700))

    def load_bounds(self, cycles: float, failure_probability: float, confidence: float) -> Bounds:
        """Two-sided."""
        return self.bounds(self._log_load(cycles, failure_probability), confidence)

    def design_load(
        self, cycles: float, failure_probability: float, confidence: float
    ) -> float | None:
        """With this confidence, no more than that share fails at it."""
        return self._extreme(self._log_load(cycles, failure_probability), 2 * confidence - 1, -1)

    def bounds(self, logarithm: Quantity, confidence: float) -> Bounds:
        """Two-sided, of a quantity whose logarithm is given. None where the data set no bound."""
        return self._extreme(logarithm, confidence, -1), self._extreme(logarithm, confidence, 1)

    def _log_load(self, cycles: float, probability: float) -> Quantity:
        return lambda theta: (
            self.model.centre + self.model.level(theta, math.log(cycles), probability)
        )

    def _restricted(self, theta: Floats) -> float:
        return self.model.safely(theta) + self.model.placing * float(theta[self.model.placing])

    @cached_property
    def _frame(self) -> tuple[Floats, Floats, float]:
        """The restricted maximum, axes of one standard error, and its height."""
        top, size = climb(self._restricted, [self.theta]), len(self.theta)
        axes = 1e-2 * np.eye(size)
        for _ in range(2):
            curvature = np.empty((size, size))
            for i, j in zip(*np.triu_indices(size), strict=True):
                ends = [(a * b, a * axes[:, i] + b * axes[:, j]) for a in (1, -1) for b in (1, -1)]
                rise = sum(sign * self._restricted(top + 0.05 * end) for sign, end in ends)
                curvature[i, j] = curvature[j, i] = -rise / 0.01
            sizes, turn = np.linalg.eigh(curvature)
            axes = axes @ turn / np.sqrt(np.maximum(np.abs(sizes), 1e-4))
            axes /= np.maximum(np.abs(axes).max(axis=0), 1)
        return top, axes, self._restricted(top)

    def _extreme(self, quantity: Quantity, confidence: float, side: int) -> float | None:
        if not math.isfinite(self.log_likelihood) or (freedom := self.model.freedom) < 1:
            return None
        top, axes, height = self._frame
        drop = freedom / 2 * math.log1p(stdtrit(freedom, (1 + confidence) / 2) ** 2 / freedom)

        def margin(u: Floats) -> float:
            return math.asinh(self._restricted(top + axes @ u) - height + drop)

        def value(u: Floats) -> float:
            return side * quantity(top + axes @ u)

        try:
            with np.errstate(all="ignore"):
                reached = _furthest(value, margin, len(top), math.sqrt(2 * drop))
            return None if reached is None or abs(reached) > 100 else math.exp(side * reached)
        except (OverflowError, ValueError, ZeroDivisionError):
            return None


def _furthest(value: Quantity, margin: Quantity, size: int, radius: float) -> float | None:
    """The largest value where the margin is not negative, if a search ends on that border."""
    here = value(np.zeros(size))
    rise = np.array([value(1e-3 * unit) - here for unit in np.eye(size)]) / 1e-3
    if not 0 < (scale := float(np.linalg.norm(rise))) < math.inf:
        return None
    for part in (1.0, 0.3):
        found = _minimize(
            lambda u: (here - value(u)) / scale,
            part * radius * rise / scale,
            method="SLSQP",
            bounds=[(-_FAR, _FAR)] * size,
            constraints={"type": "ineq", "fun": margin},
            options={"ftol": 1e-8, "maxiter": 60, "eps": 1e-5},
        )
        if found.success and abs(margin(found.x)) < 1e-3 and found.fun < 0:
            at_the_fence = np.abs(found.x).max() > 0.99 * _FAR
            still_rising = at_the_fence and value(found.x) - value(0.7 * found.x) > 0.5 * scale
            return None if still_rising else value(found.x)
    return None
