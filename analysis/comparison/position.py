"""The actual position of a gauge, estimated from the shape of its pulse.

Deeper in the fillet, the load on the neighbouring tooth on the gauge's side causes more
compression, and the load on the other neighbour more tension. The difference of these two signals,
divided by the tooth's own signal, depends on the position but not on the gain of the channel.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from analysis.comparison.shape import plateau_um_m
from analysis.comparison.steps import RatedStep
from bench_config.common.arrays import true_spans
from calc_core.fe.meshing_tooth import GaugeModel

# That ratio differs by about twice this value between a sector of 5 teeth and a whole gear.
_MODEL_TOLERANCE = 0.012
_PARTIAL_CONTACT = 0.5
_GRID_POINTS = 161


@dataclass(frozen=True)
class PositionEstimate:
    """The position error, positive towards the tip, with its lower and upper bound.

    `reading_ratio` is the reading of a correct gauge there, divided by that at the stated position.
    """

    error_mm: float
    least_mm: float
    most_mm: float
    reading_ratio: float

    def beyond(self, tolerance_mm: float) -> bool:
        """Whether no position within the tolerance fits the pulse."""
        return self.least_mm > tolerance_mm or self.most_mm < -tolerance_mm


def estimate_position(model: GaugeModel, rated: Sequence[RatedStep]) -> PositionEstimate | None:
    """The estimate from the step with the least ringing; None where the model does not apply."""
    step, theory = min(rated, key=lambda s: (round(s[1].budget.step_specific, 2), -s[0].peak_um_m))
    geometry, budget = theory.rating.geometry, theory.budget
    if step.filter_is_estimated and step.lacks_bandwidth:
        return None
    if geometry.helix_angle or geometry.contact_ratio >= 2 or budget.face_load > _PARTIAL_CONTACT:
        return None

    def neighbour_ratio(mean: Callable[[float], float]) -> float:
        return (mean(1) - mean(-1)) / max(mean(0), 1e-12)

    def predicted_ratio(error_mm: float) -> float:
        return neighbour_ratio(partial(plateau_um_m, model.moved(error_mm)))

    low, high = model.reach_mm
    errors = np.linspace(low + 1e-9, high - 1e-9, _GRID_POINTS) - model.place_mm
    measured = neighbour_ratio(partial(step.shape.plateau_um_m, model))
    misfit = np.abs(np.array([predicted_ratio(error) for error in errors]) - measured)
    signal_error = budget.ringing * (0.3 + 2 * abs(measured)) + budget.sampling
    signal_error += budget.smoothing
    fitting = list(zip(*true_spans(misfit <= _MODEL_TOLERANCE + signal_error), strict=True))
    if not fitting:
        return None
    first, end = min(fitting, key=lambda span: np.abs(errors[span[0] : span[1]]).min())
    best = errors[first + misfit[first:end].argmin()]
    ratio = plateau_um_m(model.moved(best)) / plateau_um_m(model)
    return PositionEstimate(float(best), float(errors[first]), float(errors[end - 1]), ratio)
