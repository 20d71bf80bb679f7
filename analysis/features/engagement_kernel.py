"""The compiled measurement of a frame's engagements. It is one call, which releases the GIL."""

from typing import NamedTuple

import numpy as np

from analysis.features.shaft_load import RunningSums, mean_between, signed_mean_between
from analysis.quality.pulse_table import (
    DOUBTFUL,
    MIDDLE,
    PERIOD,
    PERIOD_CHANGE,
    SEEN,
    SIGN,
    STATE,
    WIDTH,
    ToothShape,
    is_engagement,
)
from bench_config.common.arrays import Floats
from bench_config.common.jit import jit, jit_helper

SHAPE_PITCHES = np.linspace(-2.5, 2.5, 401)
MAX_STEADY_CHANGE = 0.01  # from one revolution to the next
_MAX_PERIOD_MISMATCH = 0.2


class KernelArguments(NamedTuple):
    """The position of the frame in samples, and the gauge."""

    start: float
    core_start: float
    core_end: float
    rate_hz: float
    speed_ratio: float
    delay_s: float
    baseline: float


@jit_helper
def _spacing(pulses: Floats, i: int) -> float:
    """The samples from the middle of a pulse to the middle of the next."""
    if not 0 <= i < len(pulses) - 1:
        return np.nan
    return float(pulses[i + 1, MIDDLE] - pulses[i, MIDDLE])


@jit_helper
def _period(pulses: Floats, i: int) -> tuple[float, float]:
    """The samples per revolution at a pulse, and the smallest difference to a nearby period."""
    if not np.isnan(pulses[i, PERIOD]):
        return pulses[i, PERIOD], pulses[i, PERIOD_CHANGE]
    before, after = _spacing(pulses, i - 1), _spacing(pulses, i)
    period = np.fmin(before, after)  # the longer one may span a missed pulse
    earlier, later = _spacing(pulses, i - 2), _spacing(pulses, i + 1)
    further = np.fmin(abs(earlier - period), abs(later - period))
    return period, np.fmin(abs(before - after), further)


@jit_helper
def _resample(
    values: Floats,
    level: tuple[float, float],
    centre: float,
    pitch: float,
    reach: float,
    shape: Floats,
) -> float:
    """Resample a pulse about its centroid into `shape`; return its peak within `reach` pitches."""
    (baseline, sign), last = level, values.size - 1
    for centred in range(2):
        area = moment = 0.0
        for i in range(SHAPE_PITCHES.size):
            position = centre + pitch * SHAPE_PITCHES[i]
            sample = int(min(max(position, 0.0), last - 1.0))
            value = values[sample] + (position - sample) * (values[sample + 1] - values[sample])
            shape[i] = (value - baseline) * sign
            if shape[i] > 0 and abs(SHAPE_PITCHES[i]) < reach:
                area, moment = area + shape[i], moment + shape[i] * SHAPE_PITCHES[i]
        if not centred:
            centre += pitch * moment / max(area, 1e-12)
    peak, half = np.nan, reach * pitch
    for sample in range(int(max(centre - half, 0.0)), int(min(centre + half, last) + 1)):
        peak = np.fmax(peak, (values[sample] - baseline) * sign)
    return peak


@jit
def engagements_in(
    values: Floats,
    pulses: Floats,
    gear: ToothShape,
    args: KernelArguments,
    speed: RunningSums,
    torque: RunningSums,
) -> tuple[Floats, Floats]:
    """Rows of sign, time, peak, torque, speed, steady speed and change of torque; and shapes."""
    rows, shapes = np.empty((len(pulses), 7)), np.empty((len(pulses), SHAPE_PITCHES.size))
    found, per_rpm = 0, 60 * args.rate_hz / args.speed_ratio
    for i in range(len(pulses)):
        middle, width, sign = pulses[i, MIDDLE], pulses[i, WIDTH], pulses[i, SIGN]
        if pulses[i, STATE] > DOUBTFUL or not args.core_start <= middle + 0.5 < args.core_end:
            continue
        time_s, (period, mismatch) = (middle + args.start) / args.rate_hz, _period(pulses, i)
        true_s = time_s - args.delay_s
        reach_s = (period if period == period else width * gear.teeth) / args.rate_hz / 2
        encoder_period = per_rpm / mean_between(speed, true_s - reach_s, true_s + reach_s)
        steady = pulses[i, STATE] == SEEN and not mismatch > MAX_STEADY_CHANGE * period + 2
        contradicted = abs(encoder_period / pulses[i, PERIOD] - 1) > _MAX_PERIOD_MISMATCH
        if is_engagement(width, encoder_period, gear) and not contradicted:
            period = encoder_period
        elif not (mismatch <= _MAX_PERIOD_MISMATCH * period and is_engagement(width, period, gear)):
            continue
        reach, revolution_s = gear.contact_ratio / 2 + 0.75, period / args.rate_hz
        pitch, row = period / gear.teeth, rows[found]
        peak = _resample(values, (args.baseline, sign), middle, pitch, reach, shapes[found])
        load = signed_mean_between(torque, true_s - revolution_s / 2, true_s + revolution_s / 2)
        before = mean_between(torque, true_s - revolution_s, true_s)
        after = mean_between(torque, true_s, true_s + revolution_s)
        for value in shapes[found]:
            steady &= value == value
        row[0], row[1], row[2], row[3] = sign, time_s, peak, load
        row[4], row[5], row[6] = per_rpm / period, steady, (after - before) / abs(load)
        found += peak == peak
    return rows[:found], shapes[:found]
