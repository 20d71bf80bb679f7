"""A fitted model with its bounds and its design curve, and the ranking of all models."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.wohler.fit import Bounds, Fit, Model
from analysis.wohler.knee import Knee
from analysis.wohler.least_squares import LeastSquares, least_squares
from analysis.wohler.line import Line, WeibullLine
from analysis.wohler.points import Points
from analysis.wohler.probit import NO_LIVES, Probit
from analysis.wohler.random_limit import RandomLimit
from analysis.wohler.stromeyer import Stromeyer
from bench_config.common.errors import InputError
from bench_config.common.option_names import option

LIFE_MODELS: dict[str, Callable[[Points], Model]] = {
    model.name: model for model in (Line, WeibullLine, Knee, Stromeyer, RandomLimit)
}
MODELS = LIFE_MODELS | {Probit.name: Probit}
SIGNIFICANCE_LEVEL, _MAX_ROUND_LIVES = 0.05, 5


@dataclass(frozen=True)
class CurveRow:
    """The loads at one life: the median and its bounds, at the probability, and for design."""

    cycles: float
    median: float
    bounds: Bounds
    at_probability: float
    design: float | None


@dataclass(frozen=True, eq=False)
class FittedCurves:
    """A fit with the `bounds` of its parameters. A probit has one row, whose cycles are NaN."""

    fit: Fit
    probability: float
    confidence: float
    bounds: dict[str, Bounds]
    rows: tuple[CurveRow, ...]
    least_squares: LeastSquares | None
    warnings: tuple[str, ...]


def fit_curves(points: Points, model: str, probability: float, confidence: float) -> FittedCurves:
    """Fit a model and tabulate it within the tested lives, without extrapolation."""
    fit, line, rows = Fit.of(MODELS[model](points)), None, []
    warnings = list(fit.model.warnings(fit.theta))
    if isinstance(fit.model, Line):
        with suppress(InputError):
            line = least_squares(points, confidence)
    if line and line.linearity_p is not None and line.linearity_p < SIGNIFICANCE_LEVEL:
        warnings.append(f"ASTM E739 rejects a straight line; try {option('compare', True)}")
    longest = points.cycles[points.failed].max(initial=0)
    if model == Probit.name and (points.cycles[points.ran_out] < longest).any():
        warnings.append(f"a specimen failed after {longest:.3g} cycles, later than some run-outs")
    for n in _tabulated_lives(points) if model in LIFE_MODELS else [math.nan]:
        median = fit.load_at(n), fit.load_bounds(n, 0.5, confidence)
        design = fit.load_at(n, probability), fit.design_load(n, probability, confidence)
        rows.append(CurveRow(n, *median, *design))
    bounds = {key: fit.bounds(each, confidence) for key, each in fit.model.quantities().items()}
    return FittedCurves(fit, probability, confidence, bounds, tuple(rows), line, tuple(warnings))


def _tabulated_lives(points: Points) -> list[float]:
    """The shortest and the longest test, and round numbers between them."""
    low, high = points.cycles[~points.ended_early].min(), points.cycles.max()
    for mantissas in ((1, 2, 5), (1, 3), (1,)):
        candidates = (m * 10.0**e for e in range(16) for m in mantissas)
        if len(lives := [n for n in candidates if 1.3 * low < n < high / 1.3]) <= _MAX_ROUND_LIVES:
            break
    return [float(low), *lives[:: math.ceil(len(lives) / _MAX_ROUND_LIVES) or 1], float(high)]


def rank_models_by_aic(points: Points) -> list[dict[str, Any]]:
    """All life models, the best first. One that cannot be fitted has the reason as `refused`."""
    fitted, refused = list[dict[str, Any]](), []
    for name, model in LIFE_MODELS.items():
        try:
            fit = Fit.of(model(points))
            entry = {"model": name, "log_likelihood": fit.log_likelihood, "aic": fit.aic}
            fitted.append({**entry, "parameter_count": len(fit.theta), **fit.parameters})
        except InputError as error:
            refused.append({"model": name, "refused": str(error)})
    return [*sorted(fitted, key=lambda entry: entry["aic"]), *refused]


def conservative_line(
    curves: FittedCurves, *, design: bool = False
) -> tuple[float, float, float, float]:
    """A line for damage sums: knee load, knee cycles, slope, and the largest relative error.

    The line is nowhere above the curve for the failure probability, or with `design` above its
    lower bound, from the shortest life to the knee.
    """
    fit, p = curves.fit, curves.probability
    model, points = fit.model, fit.model.points
    if isinstance(model, Probit):
        raise InputError(f"{NO_LIVES}; use {option('model', 'knee')}")
    failures = points.cycles[points.failed]
    lives = at = np.geomspace(failures.min(), failures.max(), 30)
    if isinstance(model, Knee):
        x, y = model.knee_point(fit.theta, p)
        if not design:
            return math.exp(model.centre + x), math.exp(y), fit.parameters["slope"], 0.0
        lives = np.geomspace(lives[0], np.clip(math.exp(y), 2 * lives[0], points.cycles.max()), 30)
        at = np.append(lives[:-1], points.cycles.max())  # the knee's load must hold to the end
    loads = [fit.design_load(n, p, curves.confidence) if design else fit.load_at(n, p) for n in at]
    logs = np.log(np.array(loads, float))
    if not logs[0] > logs[-1]:
        raise InputError("there are too few results for a curve at this probability and confidence")
    above = (logs - np.linspace(logs[0], logs[-1], len(logs)))[np.isfinite(logs)]
    slope = float(math.log(lives[-1] / lives[0]) / (logs[0] - logs[-1]))
    return math.exp(logs[-1] + above.min()), float(lives[-1]), slope, -math.expm1(-np.ptp(above))
