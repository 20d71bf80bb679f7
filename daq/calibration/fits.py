"""Numerical methods for the calibration."""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.calibration.model import TorqueFit

_ANGLE_BINS = 1440


def fit_torque(points_nm: Sequence[tuple[float, float]]) -> TorqueFit:
    """Fit a straight line to (applied, measured) torque pairs, given in the order of measurement.

    The non-linearity refers to the mean of rising and falling load. The hysteresis is the largest
    difference between the two, or None if no load was applied twice.
    """
    applied, measured = np.array(points_nm).T
    levels = np.unique(applied)
    if len(levels) < 3:
        raise InputError("a torque calibration needs at least three different loads")
    by_level = [measured[applied == level] for level in levels]
    means = np.array([readings.mean() for readings in by_level])
    slope, intercept = np.polyfit(levels, means, 1).tolist()
    full_scale = max(abs(slope), 1e-12) * float(np.abs(levels).max())
    differences = [
        float(np.ptp(readings)) / full_scale for readings in by_level if len(readings) > 1
    ]
    return TorqueFit(
        slope=slope,
        intercept_nm=intercept,
        nonlinearity=float(np.abs(means - slope * levels - intercept).max()) / full_scale,
        hysteresis=max(differences, default=None),
        points_nm=list(points_nm),
    )


def noise_of(values: Floats) -> float:
    """Estimate the noise's standard deviation from differences, which suppress pulses and drift."""
    steps = np.abs(np.diff(values))
    return float(np.quantile(steps, 0.6827)) / math.sqrt(2) if len(steps) else math.nan


def pulse_height(strain: Floats, teeth: int) -> float:
    """Return the signed height of a gauge's pulses above its unloaded level."""
    low, baseline, high = np.quantile(strain, [0.25 / teeth, 0.5, 1 - 0.25 / teeth]).tolist()
    return float(max(high - baseline, low - baseline, key=abs))


def pulse_middle_deg(strain: Floats, angle_deg: Floats, height: float) -> float:
    """Return the angle halfway between the edges of the mean pulse, at 20 % of its height."""
    bins = (angle_deg % 360 / 360 * _ANGLE_BINS).astype(np.intp) % _ANGLE_BINS
    above = (strain - np.median(strain)) / height > 0.2
    counts = np.bincount(bins, minlength=_ANGLE_BINS)
    loaded = np.bincount(bins, above, _ANGLE_BINS) > counts / 2
    directions = np.exp(2j * np.pi * (np.flatnonzero(loaded) + 0.5) / _ANGLE_BINS)
    return float(np.degrees(np.angle(directions.sum()))) % 360
