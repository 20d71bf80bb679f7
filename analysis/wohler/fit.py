"""The maximum-likelihood fit of an S-N model, and its confidence bounds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import optimize
from scipy.special import stdtrit

from analysis.wohler.points import Points
from bench_config.common.arrays import Floats

Quantity = Callable[[Floats], float]  # a function of a model's parameter vector, theta
Bounds = tuple[float | None, float | None]
LN_10 = math.log(10)
_SEARCH_RANGE = 60.0  # in standard errors; a bound beyond it counts as open
_MIN_LOG_LIKELIHOOD = -1e12
_RELATIVE_STEP = 6e-6  # the cube root of the machine precision
_minimize: Any = optimize.minimize  # its stubs accept only float64


class Model(ABC):
    """An S-N model for some test results, with x = ln(load) − `centre` and y = ln(cycles).

    The first `curve_parameters` entries of theta define the finite-life curve. The next entry is
    the logarithm of the scatter about it. `formula` is a format string for the `parameters`.
    """

    name: str
    title: str
    formula: str
    curve_parameters: int

    def __init__(self, points: Points) -> None:
        self.points, self.centre = points, float(np.log(points.loads[points.failed]).mean())
        self.x, self.y = np.log(points.loads) - self.centre, np.log(points.cycles)

    @abstractmethod
    def estimate(self) -> Floats:
        """The theta with the highest likelihood."""

    @abstractmethod
    def log_likelihood(self, theta: Floats) -> float:
        """All models use the density of ln N, so that they can be compared."""

    @abstractmethod
    def x_at(self, theta: Floats, y: float, probability: float) -> float:
        """The x that has this failure probability at y."""

    @abstractmethod
    def y_at(self, theta: Floats, x: float, probability: float) -> float:
        """The inverse of `x_at`; infinite below the endurance limit."""

    @abstractmethod
    def parameters(self, theta: Floats) -> dict[str, float]:
        """The parameters in the form that is reported."""

    @abstractmethod
    def quantities(self) -> dict[str, Quantity]:
        """The logarithm of each reported parameter that gets confidence bounds."""

    @abstractmethod
    def warnings(self, theta: Floats) -> tuple[str, ...]:
        """The reasons why the fit may be wrong."""

    @property
    def degrees_of_freedom(self) -> int:
        """The degrees of freedom of the scatter."""
        return self.points.failures - self.curve_parameters

    def objective(self, theta: Floats) -> float:
        """The log-likelihood, or a very low value where it cannot be computed."""
        try:
            with np.errstate(all="ignore"):
                value = self.log_likelihood(theta)
        except (OverflowError, ValueError, ZeroDivisionError):
            return _MIN_LOG_LIKELIHOOD
        return max(value, _MIN_LOG_LIKELIHOOD) if math.isfinite(value) else _MIN_LOG_LIKELIHOOD


def maximize(f: Quantity, starts: Iterable[Floats]) -> Floats:
    """The position of the highest maximum of `f` that is found from any of the starts."""
    with np.errstate(all="ignore"):
        results = [
            _minimize(lambda t: -f(t), start, method="BFGS", jac=lambda t: -_gradient(f, t))
            for start in starts
        ]
    return np.asarray(min(results, key=lambda result: result.fun).x)


def _gradient(f: Quantity, at: Floats) -> Floats:
    """Central differences. scipy's own take longer than the likelihoods do."""
    steps = _RELATIVE_STEP * np.maximum(np.abs(at), 1)
    return np.array([(f(at + step) - f(at - step)) / (2 * step.sum()) for step in np.diag(steps)])


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model. Its bounds are likelihood-ratio bounds, corrected for small samples.

    The restricted likelihood removes the bias of the scatter, and the critical value comes from
    Student's t. For a straight line without run-outs, the bounds are then exact.
    """

    model: Model
    theta: Floats

    @classmethod
    def of(cls, model: Model) -> "Fit":
        """Fit the model by maximum likelihood."""
        return cls(model, model.estimate())

    @property
    def parameters(self) -> dict[str, float]:
        """The parameters in the form that is reported."""
        return {name: float(value) for name, value in self.model.parameters(self.theta).items()}

    @property
    def formula(self) -> str:
        """The median curve as one line of text."""
        return self.model.formula.format(**self.parameters).replace("+ -", "− ")

    @property
    def log_likelihood(self) -> float:
        """The log-likelihood at the maximum."""
        return self.model.log_likelihood(self.theta)

    @property
    def aic(self) -> float:
        """Akaike's information criterion for small samples (AICc); lower is better."""
        k, n = len(self.theta), len(self.model.points)
        correction = 2 * k * (k + 1) / (n - k - 1) if n > k + 1 else math.inf
        return 2 * k - 2 * self.log_likelihood + correction

    def load_at(self, cycles: float, probability: float = 0.5) -> float:
        """The load that has this failure probability at `cycles`."""
        return math.exp(min(self._log_load(cycles, probability)(self.theta), 700))

    def cycles_at(self, load: float, probability: float = 0.5) -> float:
        """The life at which `load` has this failure probability."""
        y = self.model.y_at(self.theta, math.log(load) - self.model.centre, probability)
        return math.exp(y) if y < 700 else math.inf

    def load_bounds(self, cycles: float, probability: float, confidence: float) -> Bounds:
        """The two-sided bounds of `load_at`."""
        return self.bounds(self._log_load(cycles, probability), confidence)

    def design_load(self, cycles: float, probability: float, confidence: float) -> float | None:
        """The one-sided lower bound of `load_at`."""
        return self._bound(self._log_load(cycles, probability), 2 * confidence - 1, -1)

    def bounds(self, logarithm: Quantity, confidence: float) -> Bounds:
        """The two-sided bounds of a quantity, from its logarithm. An open bound is None."""
        return self._bound(logarithm, confidence, -1), self._bound(logarithm, confidence, 1)

    def _log_load(self, cycles: float, probability: float) -> Quantity:
        return lambda t: self.model.centre + self.model.x_at(t, math.log(cycles), probability)

    def _restricted(self, theta: Floats) -> float:
        count = self.model.curve_parameters
        return self.model.objective(theta) + count * float(theta[count])

    @cached_property
    def _restricted_maximum(self) -> tuple[Floats, Floats, float]:
        """Its position, its principal axes with a length of one standard error, and its value."""
        top, size = maximize(self._restricted, [self.theta]), len(self.theta)
        axes = 1e-2 * np.eye(size)
        for _ in range(2):
            curvature = np.empty((size, size))
            for i, j in zip(*np.triu_indices(size), strict=True):
                ends = [(a * b, a * axes[:, i] + b * axes[:, j]) for a in (1, -1) for b in (1, -1)]
                rise = sum(sign * self._restricted(top + 0.05 * end) for sign, end in ends)
                curvature[i, j] = curvature[j, i] = -rise / 0.01
            eigenvalues, rotation = np.linalg.eigh(curvature)
            axes = axes @ rotation / np.sqrt(np.maximum(np.abs(eigenvalues), 1e-4))
            axes /= np.maximum(np.abs(axes).max(axis=0), 1)
        return top, axes, self._restricted(top)

    def _bound(self, quantity: Quantity, confidence: float, side: int) -> float | None:
        if not math.isfinite(self.log_likelihood) or (dof := self.model.degrees_of_freedom) < 1:
            return None
        top, axes, maximum = self._restricted_maximum
        drop = dof / 2 * math.log1p(stdtrit(dof, (1 + confidence) / 2) ** 2 / dof)

        def margin(u: Floats) -> float:
            return math.asinh(self._restricted(top + axes @ u) - maximum + drop)

        def value(u: Floats) -> float:
            try:
                return side * quantity(top + axes @ u)
            except (ArithmeticError, ValueError, RuntimeError):
                # One step of the search may go far outside the bounds; it must be able to return.
                return side * quantity(top)

        try:
            with np.errstate(all="ignore"):
                extreme = _constrained_max(value, margin, len(top), math.sqrt(2 * drop))
            return None if extreme is None or abs(extreme) > 100 else math.exp(side * extreme)
        except (OverflowError, ValueError, ZeroDivisionError):
            return None


def _forward_gradient(f: Quantity, at: Floats) -> Floats:
    here = f(at)
    return np.array([(f(at + 1e-5 * unit) - here) / 1e-5 for unit in np.eye(len(at))])


def _constrained_max(value: Quantity, margin: Quantity, size: int, radius: float) -> float | None:
    """The largest value with margin ≥ 0, or None if no search ends on that boundary."""
    at_centre = value(np.zeros(size))
    gradient = np.array([value(1e-3 * unit) - at_centre for unit in np.eye(size)]) / 1e-3
    if not 0 < (scale := float(np.linalg.norm(gradient))) < math.inf:
        return None

    def loss(u: Floats) -> float:
        return (at_centre - value(u)) / scale

    for fraction in (1.0, 0.3):
        result = _minimize(
            loss,
            fraction * radius * gradient / scale,
            method="SLSQP",
            bounds=[(-_SEARCH_RANGE, _SEARCH_RANGE)] * size,
            jac=partial(_forward_gradient, loss),
            constraints={"type": "ineq", "fun": margin, "jac": partial(_forward_gradient, margin)},
            options={"ftol": 1e-8, "maxiter": 60},
        )
        if result.success and abs(margin(result.x)) < 1e-3 and result.fun < 0:
            at_range_end = np.abs(result.x).max() > 0.99 * _SEARCH_RANGE
            still_rising = at_range_end and value(result.x) - value(0.7 * result.x) > 0.5 * scale
            return None if still_rising else value(result.x)
    return None
