"""The test of whether one straight line fits the lives."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtr

from analysis.wohler.fit import Fit
from analysis.wohler.knee import Knee
from analysis.wohler.line import Line
from analysis.wohler.points import Points, level_numbers
from analysis.wohler.regression import LOG_NORMAL, regress
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError

SIGNIFICANCE_LEVEL = 0.05
_MAX_BENDS = 12


@dataclass(frozen=True)
class Bend:
    """The `load` at which a change of the slope fits best, and the p-value of that change.

    It is `at_long_lives` if the lives below that load are too long for the line above it.
    Otherwise the lives at the highest loads are too short, as in low-cycle fatigue.
    """

    load: float
    at_long_lives: bool
    p: float


def straight_line_p(points: Points) -> float | None:
    """The smaller p-value of one line against a bend and against a knee, or None without a test.

    Run-outs make both tests cautious, so that together they keep the level of one.
    """
    bend = find_bend(points)
    return min(
        (p for p in (bend.p if bend else None, _knee_p(points)) if p is not None), default=None
    )


def find_bend(points: Points) -> Bend | None:
    """Test one line against two joined lines, by their likelihood ratio. Run-outs are censored.

    The joint is tried at each load level. The result is None if there are too few results.
    """
    x, y = np.log(points.loads / points.loads[points.failed].mean()), np.log(points.cycles)
    straight = np.column_stack([np.ones(len(x)), x])
    line, fits = regress(straight, y, points.censored), []
    for load in _inner_levels(points) if line.scale else ():
        below = np.maximum(np.log(load / points.loads), 0)
        if (dof := points.failures - 2 - int(below[points.failed].any())) > 0:
            with suppress(InputError):
                bent = regress(np.column_stack([straight, below]), y, points.censored)
                fits.append((bent, load, below, dof))
    if not fits:
        return None
    bent, load, _, dof = max(fits, key=lambda fit: fit[0].log_likelihood)
    t_squared = dof * _added_variance(bent.log_likelihood - line.log_likelihood, points)
    residuals = (y - straight @ line.coefficients) / line.scale
    information = LOG_NORMAL.derivatives(residuals, points.censored)[1]
    angle = _path_angle(straight, np.column_stack([fit[2] for fit in fits]), information)
    return Bend(load, bool(bent.coefficients[2] > 0), _p_of_largest_t(t_squared, dof, angle))


def _knee_p(points: Points) -> float | None:
    """An F-test of the knee. It finds run-outs that outlast the failures at their load by far."""
    try:
        line, knee = Fit.of(Line(points)), Fit.of(Knee(points))
    except InputError:
        return None
    added = _added_variance(knee.log_likelihood - line.log_likelihood, points)
    return math.pow(1 + added, -knee.model.degrees_of_freedom / 2)


def _added_variance(gain: float, points: Points) -> float:
    """The share by which the simpler model raises the variance, from the gain in log-likelihood."""
    return math.expm1(min(2 * max(gain, 0) / points.failures, 600))


def _inner_levels(points: Points) -> list[float]:
    """The levels with a failure that have a test below them and a failure above them."""
    numbers = level_numbers(points.loads)
    levels = np.unique(numbers[points.failed])[:-1]
    levels = levels[levels > 0]
    if len(levels) > _MAX_BENDS:
        levels = levels[np.linspace(0, len(levels) - 1, _MAX_BENDS).round().astype(int)]
    return [float(points.loads[numbers == level].min()) for level in levels]


def _path_angle(straight: Floats, bends: Floats, information: Floats) -> float:
    """How much the tried bends differ: the summed angles between their parts that no line fits."""
    weights = np.sqrt(np.maximum(information, 0))[:, None]
    straight, bends = weights * straight, weights * bends
    parts = bends - straight @ np.linalg.lstsq(straight, bends)[0]
    parts /= np.maximum(np.linalg.norm(parts, axis=0), 1e-300)
    return float(np.arccos((parts[:, 1:] * parts[:, :-1]).sum(axis=0).clip(-1, 1)).sum())


def _p_of_largest_t(t_squared: float, dof: int, angle: float) -> float:
    """Student's two-sided p-value, plus Hotelling's (1939) term for the search along a path."""
    search = angle / math.pi * (1 + t_squared / dof) ** ((1 - dof) / 2)
    return min(float(2 * stdtr(dof, -math.sqrt(t_squared)) + search), 1.0)
