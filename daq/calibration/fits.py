"""The arithmetic of a calibration."""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.calibration.model import TorqueFit

GRAVITY_M_S2 = 9.80665
_ANGLE_CLASSES = 1440


def fit_torque(points_nm: Sequence[tuple[float, float]]) -> TorqueFit:
    """A straight line through (applied, read) pairs, in the order in which they were taken.

    The non-linearity is that of the mean of rising and falling load; the hysteresis is the
    largest difference between them, if any load was applied twice.
    """
    applied, read = np.array(points_nm).T
    levels = np.unique(applied)
    if len(levels) < 3:
        raise InputError("a torque calibration needs three different loads or more")
    by_level = [read[applied == level] for level in levels]
    means = np.array([readings.mean() for readings in by_level])
    slope, intercept = np.polyfit(levels, means, 1).tolist()
    full = max(abs(slope), 1e-12) * float(np.abs(levels).max())
    repeats = [float(np.ptp(readings)) / full for readings in by_level if len(readings) > 1]
    return TorqueFit(
        slope=slope,
        intercept_nm=intercept,
        nonlinearity=float(np.abs(means - slope * levels - intercept).max()) / full,
        hysteresis=max(repeats, default=None),
        points_nm=list(points_nm),
    )


def noise_of(values: Floats) -> float:
    """The standard deviation from sample to sample, which pulses and drift hardly enter."""
    steps = np.abs(np.diff(values))
    return float(np.quantile(steps, 0.6827)) / math.sqrt(2) if len(steps) else math.nan


def pulse_height(strain: Floats, teeth: int) -> float:
    """The signed height of a gauge's pulses above its resting level."""
    low, rest, high = np.quantile(strain, [0.25 / teeth, 0.5, 1 - 0.25 / teeth]).tolist()
    return float(max(high - rest, low - rest, key=abs))


def pulse_middle_deg(strain: Floats, angle_deg: Floats, height: float) -> float:
    """The angle halfway between the two edges of the mean pulse, taken at a fifth of its height."""
    classes = (angle_deg % 360 / 360 * _ANGLE_CLASSES).astype(np.intp) % _ANGLE_CLASSES
    above = (strain - np.median(strain)) / height > 0.2
    counts = np.bincount(classes, minlength=_ANGLE_CLASSES)
    loaded = np.bincount(classes, above, _ANGLE_CLASSES) > counts / 2
    directions = np.exp(2j * np.pi * (np.flatnonzero(loaded) + 0.5) / _ANGLE_CLASSES)
    return float(np.degrees(np.angle(directions.sum()))) % 360
