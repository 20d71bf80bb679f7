"""A fitted model with its bounds, its design curve, and its rivals."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analysis.wohler.fit import Bounds, Fit, Model
from analysis.wohler.knee import Knee
from analysis.wohler.least_squares import LeastSquares, least_squares
from analysis.wohler.line import Line, WeibullLine
from analysis.wohler.points import Points
from analysis.wohler.probit import Probit
from analysis.wohler.random_limit import RandomLimit
from analysis.wohler.stromeyer import Stromeyer
from bench_config.common.errors import InputError

OF_LIFE: dict[str, Callable[[Points], Model]] = {
    model.name: model for model in (Line, WeibullLine, Knee, Stromeyer, RandomLimit)
}
MODELS = OF_LIFE | {Probit.name: Probit}
_MOST_LIVES, _BENT = 7, 0.05


@dataclass(frozen=True)
class Level:
    """The loads for one life: the median with its bounds, at the probability, and for design."""

    cycles: float
    median: float
    bounds: Bounds
    at_probability: float
    design: float | None


@dataclass(frozen=True, eq=False)
class Curves:
    """`bounds` are those of the fit's values. A probit has one level, with NaN for its cycles."""

    fit: Fit
    probability: float
    confidence: float
    bounds: dict[str, Bounds]
    levels: tuple[Level, ...]
    least_squares: LeastSquares | None
    warnings: tuple[str, ...]


def fit_curves(points: Points, model: str, probability: float, confidence: float) -> Curves:
    """The levels span the tested lives; nothing is extrapolated beyond them."""
    fit, line = Fit.of(MODELS[model](points)), None
    warnings = list(fit.model.doubts(fit.theta))
    if isinstance(fit.model, Line):
        with suppress(InputError):
            line = least_squares(points)
    if line and line.linearity and line.linearity[1] < _BENT:
        warnings.append("the test of ASTM E739 rejects a straight line; try --compare")
    longest = points.cycles[points.failed].max(initial=0)
    if model == Probit.name and (points.cycles[points.ran_out] < longest).any():
        warnings.append(f"a specimen failed after {longest:.3g} cycles, later than some ran out")
    levels = tuple(
        Level(
            cycles,
            fit.load_at(cycles),
            fit.load_bounds(cycles, 0.5, confidence),
            fit.load_at(cycles, probability),
            fit.design_load(cycles, probability, confidence),
        )
        for cycles in (_lives(points) if model in OF_LIFE else [math.nan])
    )
    bounds = {key: fit.bounds(each, confidence) for key, each in fit.model.quantities().items()}
    return Curves(fit, probability, confidence, bounds, levels, line, tuple(warnings))


def _lives(points: Points) -> list[float]:
    low, high = points.cycles[~points.cut_short].min(), points.cycles.max()
    for mantissas in ((1, 2, 5), (1, 3), (1,)):
        lives = [
            m * 10.0**e for e in range(16) for m in mantissas if 1.3 * low < m * 10**e < high / 1.3
        ]
        if len(lives) <= _MOST_LIVES - 2:
            break
    return [float(low), *lives[:: math.ceil(len(lives) / (_MOST_LIVES - 2)) or 1], float(high)]


def rivals(points: Points) -> tuple[list[Fit], dict[str, str]]:
    """Every model of life, the best first; and for each that the data cannot carry, the reason."""
    fits, refusals = [], {}
    for name, model in OF_LIFE.items():
        try:
            fits.append(Fit.of(model(points)))
        except InputError as error:
            refusals[name] = str(error)
    return sorted(fits, key=lambda fit: fit.aic), refusals


def straightened(fit: Fit, probability: float) -> tuple[float, float, float, float]:
    """A line for damage sums: its knee's load and cycles, its slope, and how far it may be too low.

    A curve that bends is replaced by a line that is nowhere above it within the failures' lives.
    """
    model, points = fit.model, fit.model.points
    if isinstance(model, Probit):
        raise InputError("a probit says nothing of lives, so it gives no curve; use --model knee")
    if isinstance(model, Knee):
        x, y = model.corner(fit.theta, probability)
        return math.exp(model.centre + x), math.exp(y), fit.values["slope"], 0.0
    lives = np.geomspace(points.cycles[points.failed].min(), points.cycles[points.failed].max(), 30)
    logs = np.log([fit.load_at(cycles, probability) for cycles in lives.tolist()])
    above = logs - np.linspace(logs[0], logs[-1], len(logs))
    slope = math.log(lives[-1] / lives[0]) / (logs[0] - logs[-1])
    return math.exp(logs[-1] + above.min()), float(lives[-1]), slope, -math.expm1(-np.ptp(above))
