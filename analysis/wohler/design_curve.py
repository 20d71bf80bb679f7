"""A fitted model with its bounds and its design curve, and the ranking of all models."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.wohler.fit import Bounds, Fit, Model
from analysis.wohler.knee import Knee
from analysis.wohler.least_squares import LeastSquares, least_squares
from analysis.wohler.line import Line, WeibullLine
from analysis.wohler.line_check import (
    LineCheck,
    check_line,
    misfit_warnings,
    replace_misleading_line,
    uncertain_slope_warnings,
)
from analysis.wohler.linearity import SIGNIFICANCE_LEVEL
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
_MAX_ROUND_LIVES = 5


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
    line_check: LineCheck | None
    warnings: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, float]:
        """Those of the fit. A curve that replaces the line also has the finite-life line's."""
        check = self.line_check
        line = vars(check.finite_life) if check and check.replaced else {}
        return self.fit.parameters | {k: line[k] for k in ("intercept", "slope", "scatter") if line}


def fit_curves(
    points: Points, model: str | None, probability: float, confidence: float
) -> FittedCurves:
    """Fit a model and tabulate it within the tested lives, without extrapolation."""
    curves, rows = fit_parameters(points, model, probability, confidence), []
    fit = curves.fit
    for n in [math.nan] if model == Probit.name else _tabulated_lives(points):
        median = fit.load_at(n), fit.load_bounds(n, 0.5, confidence)
        design = fit.load_at(n, probability), fit.design_load(n, probability, confidence)
        rows.append(CurveRow(n, *median, *design))
    return replace(curves, rows=tuple(rows))


def fit_parameters(
    points: Points, model: str | None, probability: float, confidence: float
) -> FittedCurves:
    """A fit without rows. The default is the line, unless it is rejected and its slope far off."""
    fit, line = Fit.of(MODELS[model or Line.name](points)), None
    if isinstance(fit.model, Line):
        with suppress(InputError):
            line = least_squares(points, confidence)
    check = check_line(fit, confidence) if isinstance(fit.model, Line | Knee) else None
    if check and not model:
        fit, check = replace_misleading_line(fit, check, confidence)
    bounds = {key: fit.bounds(each, confidence) for key, each in fit.model.quantities().items()}
    if check and check.replaced and check.finite_life:
        bounds["slope"] = check.finite_life.slope_bounds
    curves = FittedCurves(fit, probability, confidence, bounds, (), line, check, ())
    return replace(curves, warnings=tuple(_warnings(curves, points)))


def _warnings(curves: FittedCurves, points: Points) -> list[str]:
    fit, check, line = curves.fit, curves.line_check, curves.least_squares
    warnings = misfit_warnings(check, fit.model.name) if check else []
    linearity_p = line.linearity_p if line and not warnings else None
    warnings += fit.model.warnings(fit.theta)
    if linearity_p is not None and linearity_p < SIGNIFICANCE_LEVEL:
        warnings.append(f"ASTM E739 rejects a straight line; try {option('compare', True)}")
    if "slope" in curves.bounds and math.isfinite(fit.log_likelihood):
        warnings += uncertain_slope_warnings(curves.parameters["slope"], curves.bounds["slope"])
    longest = points.cycles[points.failed].max(initial=0)
    if isinstance(fit.model, Probit) and (points.cycles[points.ran_out] < longest).any():
        warnings.append(f"a specimen failed after {longest:.3g} cycles, later than some run-outs")
    return warnings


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
