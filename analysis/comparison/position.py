"""Where a gauge really sits, from the shape of its pulse alone.

Deeper in the fillet the tooth on the gauge's side presses harder on it, and the one behind
pulls more. The difference between the two neighbours' signals, over the tooth's own, depends on
the gauge's place and on nothing that scales the reading.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.comparison.shape import plateau_um_m, single_contact
from analysis.comparison.steps import RatedStep
from bench_config.common.arrays import true_spans
from calc_core.fe.meshing_tooth import GaugeModel

# How far that ratio moves between a sector of 5 teeth and a whole gear is about twice this.
_MODEL_TOLERANCE = 0.012
_IDLE_FACE = 0.5
_PLACES = 161


@dataclass(frozen=True)
class PositionEstimate:
    """How far towards the tip of its stated place the gauge is, with the bounds of that.

    `reading_ratio` is what a true gauge there would read against the stated place.
    """

    error_mm: float
    least_mm: float
    most_mm: float
    reading_ratio: float

    def beyond(self, tolerance_mm: float) -> bool:
        """Whether no place within the tolerance fits the pulse."""
        return self.least_mm > tolerance_mm or self.most_mm < -tolerance_mm


def estimate_position(model: GaugeModel, rated: Sequence[RatedStep]) -> PositionEstimate | None:
    """From the step that rings least. None for gears or pulses that the model does not describe."""
    step, theory = min(rated, key=lambda s: (round(s[1].budget.of_step, 2), -s[0].peak_um_m))
    geometry = theory.rating.geometry
    if geometry.helix_angle or geometry.contact_ratio >= 2 or theory.budget.face_load > _IDLE_FACE:
        return None
    window = single_contact(model.tooth.contact_ratio)

    def neighbours(mean: Callable[[float], float]) -> float:
        return (mean(1) - mean(-1)) / max(mean(0), 1e-12)

    def of_model(error_mm: float) -> float:
        return neighbours(partial(plateau_um_m, model.moved(error_mm)))

    low, high = model.reach_mm
    errors = np.linspace(low + 1e-9, high - 1e-9, _PLACES) - model.place_mm
    seen = neighbours(lambda later: step.shape.mean(window + later))
    misfit = np.abs(np.array([of_model(error) for error in errors]) - seen)
    own_error = theory.budget.ringing * (0.3 + 2 * abs(seen)) + theory.budget.sampling
    fitting = list(zip(*true_spans(misfit <= _MODEL_TOLERANCE + own_error), strict=True))
    if not fitting:
        return None
    first, end = min(fitting, key=lambda span: np.abs(errors[span[0] : span[1]]).min())
    best = errors[first + misfit[first:end].argmin()]
    ratio = plateau_um_m(model.moved(best)) / plateau_um_m(model)
    return PositionEstimate(float(best), float(errors[first]), float(errors[end - 1]), ratio)
