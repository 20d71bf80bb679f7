"""The compiled search for a frame's engagements. It is one call, which releases the GIL."""

from typing import NamedTuple

import numpy as np

from analysis.features.shaft_load import RunningSums, mean_between, signed_mean_between
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit, jit_helper

SHAPE_PITCHES = np.linspace(-2.5, 2.5, 401)
_THRESHOLD, _MIN_HEIGHT_OVER_NOISE = 0.25, 8.0
_MAX_STEADY_CHANGE, _MAX_PERIOD_MISMATCH = 0.01, 0.2
_MAX_SPIKE_SAMPLES = 12


class KernelArguments(NamedTuple):
    """The position of the frame in samples, the gauged gear, and the gate."""

    start: float
    core_start: float
    core_end: float
    rate_hz: float
    teeth: float
    speed_ratio: float
    contact_ratio: float
    gate: float


@jit_helper
def _quickselect(values: Floats, count: int, rank: int) -> float:
    """Quickselect: the value of this rank among the first `count`. It reorders them."""
    low, high = 0, count
    while True:
        pivot, below = values[(low + high) // 2], low
        for i in range(low, high):
            value = values[i]
            values[i], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            high = below
            continue
        low = below
        for i in range(below, high):
            value = values[i]
            values[i], values[low] = values[low], value
            low += value == pivot
        if rank < low:
            return float(pivot)


@jit_helper
def _levels(values: Floats, subset: Ints, args: KernelArguments) -> tuple[float, float, float]:
    """The unloaded level, its noise, and the signed height of the pulses (0 without pulses)."""
    valid, count = np.empty(subset.size), 0
    for index in subset:
        valid[count] = values[index]
        count += values[index] == values[index]
    if count < 2 * args.teeth:
        return 0.0, 0.0, 0.0
    top = int(0.25 * count / args.teeth)  # the highest quarter of a pitch; not a spike
    baseline = _quickselect(valid, count, count // 2)
    up = _quickselect(valid, count, count - 1 - top) - baseline
    down = _quickselect(valid, count, top) - baseline
    for i in range(count):
        valid[i] = abs(valid[i] - baseline)
    noise, height = 1.4826 * _quickselect(valid, count, count // 2), up if up >= -down else down
    has_pulses = abs(height) > max(_MIN_HEIGHT_OVER_NOISE * noise, args.gate)
    return baseline, noise, height if has_pulses else 0.0


@jit_helper
def _widest(spans: Floats, first: int, end: int, count: int) -> float:
    widest = 0.0
    for i in range(max(first, 0), min(end, count)):
        widest = max(widest, spans[i, 1] - spans[i, 0])
    return widest


@jit_helper
def _pulses(values: Floats, limit: float, sign: float, teeth: float) -> tuple[Floats, int]:
    """Start and end of each pulse beyond a limit. Short dips are bridged, and spikes left out."""
    spans, count, inside = np.empty((values.size // 2 + 1, 2)), 0, False
    for i in range(values.size):
        if ((values[i] - limit) * sign > 0) != inside:
            spans[count, int(inside)] = i
            count, inside = count + inside, not inside
    if inside:
        spans[count, 1], count = values.size, count + 1
    # A pulse is compared with its neighbours, because the speed may change a lot within a frame.
    joined, left = np.empty((count + 1, 2)), 0
    for i in range(count):
        max_dip = _widest(spans, i - 2, i + 2, count) * min(teeth / 10, 3.0) / 2
        if not i or spans[i, 0] - spans[i - 1, 1] > max_dip:
            joined[left, 0], left = spans[i, 0], left + 1
        joined[left - 1, 1] = spans[i, 1]
    count = 0
    for i in range(left):
        min_width = min(_widest(joined, i - 2, i + 3, left) / 4, _MAX_SPIKE_SAMPLES)
        if joined[i, 1] - joined[i, 0] >= min_width:
            spans[count, 0], spans[count, 1], count = joined[i, 0], joined[i, 1], count + 1
    return spans, count


@jit_helper
def _spacing(spans: Floats, i: int, count: int) -> float:
    """The samples from the middle of a pulse to the middle of the next."""
    if not 0 <= i < count - 1:
        return np.nan
    return float(spans[i + 1, 0] + spans[i + 1, 1] - spans[i, 0] - spans[i, 1]) / 2


@jit_helper
def _period(spans: Floats, i: int, count: int) -> tuple[float, float]:
    """The samples per revolution at a pulse, and the smallest difference to a nearby period."""
    before, after = _spacing(spans, i - 1, count), _spacing(spans, i, count)
    period = np.fmin(before, after)  # the longer one may span a missed pulse
    earlier, later = _spacing(spans, i - 2, count), _spacing(spans, i + 1, count)
    further = np.fmin(abs(earlier - period), abs(later - period))
    return period, np.fmin(abs(before - after), further)


@jit_helper
def _is_engagement(width: float, period: float, args: KernelArguments) -> bool:
    pitches, sample = width / period * args.teeth, args.teeth / period
    return pitches + sample > 0.4 and pitches - sample < args.contact_ratio + 1.5 and sample < 2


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
    values: Floats, subset: Ints, args: KernelArguments, speed: RunningSums, torque: RunningSums
) -> tuple[float, float, float, Floats, Floats]:
    """Returns baseline, noise, sign, rows of (time, peak, torque, speed, steady), and shapes."""
    baseline, noise, height = _levels(values, subset, args)
    sign, per_rpm = 1.0 if height > 0 else -1.0, 60 * args.rate_hz / args.speed_ratio
    threshold = baseline + _THRESHOLD * height if height else -np.inf
    spans, count = _pulses(values, threshold, sign, args.teeth)
    capacity = min(count, values.size // 8 + 1)
    rows, shapes, found = np.empty((capacity, 5)), np.empty((capacity, SHAPE_PITCHES.size)), 0
    for i in range(count):
        middle, width = (spans[i, 0] + spans[i, 1] - 1) / 2, spans[i, 1] - spans[i, 0]
        time_s, (period, mismatch) = (middle + args.start) / args.rate_hz, _period(spans, i, count)
        reach_s = (period if period == period else width * args.teeth) / args.rate_hz / 2
        encoder_period = per_rpm / mean_between(speed, time_s - reach_s, time_s + reach_s)
        steady = not mismatch > _MAX_STEADY_CHANGE * period + 2
        if _is_engagement(width, encoder_period, args):
            period = encoder_period
        elif not (
            mismatch <= _MAX_PERIOD_MISMATCH * period and _is_engagement(width, period, args)
        ):
            continue
        if not args.core_start <= middle < args.core_end or found == capacity:
            continue
        reach, revolution_s = args.contact_ratio / 2 + 0.75, period / args.rate_hz
        pitch = period / args.teeth
        peak = _resample(values, (baseline, sign), middle, pitch, reach, shapes[found])
        load = signed_mean_between(torque, time_s - revolution_s / 2, time_s + revolution_s / 2)
        before = mean_between(torque, time_s - revolution_s, time_s)
        after = mean_between(torque, time_s, time_s + revolution_s)
        steady &= not abs(after - before) > _MAX_STEADY_CHANGE * abs(load)
        for value in shapes[found]:
            steady &= value == value
        rows[found, 0], rows[found, 1], rows[found, 2] = time_s, peak, load
        rows[found, 3], rows[found, 4], found = per_rpm / period, steady, found + 1
    return baseline, noise, sign, rows[:found], shapes[:found]
