"""A reading that changes within a step, although the torque does not."""

import math
from dataclasses import dataclass

import numpy as np

from analysis.features.load_steps import StepEngagements
from analysis.quality.levels import MAD_TO_SIGMA

_MIN_CHANGE, _MIN_STANDARD_ERRORS = 0.03, 4.0
_MIN_AT_EACH_END, _SHARE_AT_EACH_END = 4, 1 / 8
_MEDIAN_ERROR = math.sqrt(math.pi / 2)  # the standard error of a median, over that of a mean
_HUM_RANGE = 2 * math.sqrt(2)


@dataclass(frozen=True)
class Drift:
    """The relative change of the peak per unit torque, from the start of a step to its end."""

    change: float
    start_s: float
    end_s: float


def drift(measured: StepEngagements, by_sample_phase: float) -> Drift | None:
    """The change between the medians at both ends of a step; None if it may be chance.

    A slow torque sensor turns fast ripple into a slow change of its own reading, so a change must
    also exceed that of the torque. Hum and the phase of the samples can change slowly as well.
    """
    if math.isnan(measured.torque_nm) or measured.count < 3 * _MIN_AT_EACH_END:
        return None
    count = max(round(measured.count * _SHARE_AT_EACH_END), _MIN_AT_EACH_END)
    first, last = measured.earliest[:count], measured.latest[-count:]
    (early_s, early, early_nm), (late_s, late, late_nm) = np.median([first, last], axis=1).tolist()
    if early <= 0 or late_s <= early_s:
        return None
    error = _MEDIAN_ERROR * _scatter(measured) * math.sqrt(2 / len(first))
    limit = max(_MIN_CHANGE, _MIN_STANDARD_ERRORS * error) + abs(late_nm / early_nm - 1)
    limit += by_sample_phase + _HUM_RANGE * measured.noise_um_m / measured.peak_um_m
    start_s, end_s = float(first[0, 0]), float(last[-1, 0])
    if abs(late / early - 1) < limit:
        return None
    beyond = (late - early) / (late_s - early_s) * np.array([start_s - early_s, end_s - late_s])
    at_start, at_end = np.maximum(np.add([early, late], beyond), [early / 2, 0]).tolist()
    return Drift(at_end / at_start - 1, start_s, end_s)


def _scatter(measured: StepEngagements) -> float:
    """The relative standard deviation near the ends, without the trend and without outliers."""
    near = max(measured.count // 3, _MIN_AT_EACH_END)
    residuals = []
    for end in (measured.earliest[:near], measured.latest[-near:]):
        times, readings = end[:, 0] - end[:, 0].mean(), end[:, 1] / np.median(end[:, 1])
        left = readings - times * (times @ readings) / (times @ times + 1e-30)
        residuals.append(left - np.median(left))
    return MAD_TO_SIGMA * float(np.median(np.abs(residuals)))
