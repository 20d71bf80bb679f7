"""Basquin's line through the finite-life range alone, without the late failures."""

from dataclasses import dataclass

import numpy as np

from analysis.wohler.fit import Bounds, Fit
from analysis.wohler.line import Line
from analysis.wohler.linearity import SIGNIFICANCE_LEVEL, Bend, find_bend
from analysis.wohler.points import LEVEL_TOLERANCE, Points
from bench_config.common.errors import InputError

_LATE_FAILURE_LEVEL = 0.2  # late failures harm the slope more than the loss of a good level does


@dataclass(frozen=True)
class FiniteLife:
    """The line through this number of `failures`, from `lowest_load` to `highest_load`."""

    intercept: float
    slope: float
    scatter: float
    slope_bounds: Bounds
    failures: int
    lowest_load: float
    highest_load: float

    @classmethod
    def of(cls, fit: Fit, confidence: float) -> "FiniteLife":
        """The straight part of a line or a knee."""
        points, line = fit.model.points, fit.parameters
        bounds = fit.bounds(fit.model.quantities()["slope"], confidence)
        ends = float(points.loads[points.failed].min()), float(points.loads[points.failed].max())
        return cls(
            line["intercept"], line["slope"], line["scatter"], bounds, points.failures, *ends
        )


def finite_life(points: Points, confidence: float) -> FiniteLife | None:
    """Fit all failures if they are straight, and else those above the run-outs and the bend."""
    used = points[points.failed]
    if not _has_line(used):
        return None
    highest_runout = (1 + LEVEL_TOLERANCE) * points.loads[points.ran_out].max(initial=0)
    while bend := _likely_bend(used):
        smaller = [used[used.loads > highest_runout]] * bend.at_long_lives + [_before(bend, used)]
        if not (usable := [each for each in smaller if len(each) < len(used) and _has_line(each)]):
            break
        used = usable[0]
    return FiniteLife.of(Fit.of(Line(used)), confidence)


def _likely_bend(points: Points) -> Bend | None:
    bend = find_bend(points)
    level = _LATE_FAILURE_LEVEL if bend and bend.at_long_lives else SIGNIFICANCE_LEVEL
    return bend if bend and bend.p < level else None


def _before(bend: Bend, points: Points) -> Points:
    """The level of the bend, and the side of it that has the smaller slope."""
    distance = np.log(points.loads / bend.load)
    return points[(distance if bend.at_long_lives else -distance) > -LEVEL_TOLERANCE]


def _has_line(points: Points) -> bool:
    try:
        Fit.of(Line(points))
    except InputError:
        return False
    return True
