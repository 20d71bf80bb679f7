"""The compiled steps of finding a frame's engagements. They run as one, without Python's lock."""

from typing import NamedTuple

import numpy as np

from analysis.features.shaft_load import RunningSums, mean_between
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit, jit_helper

SHAPE_PITCHES = np.linspace(-2.5, 2.5, 401)
_THRESHOLD, _LEAST_OVER_NOISE = 0.25, 8.0
_STEADY, _REGULAR = 0.01, 0.2
_NO_SPIKE_SAMPLES = 12


class Setting(NamedTuple):
    """The window's place in time, the gauge's gear, and the gate."""

    start: float
    core_start: float
    core_end: float
    rate_hz: float
    teeth: float
    turns: float
    contact_ratio: float
    gate: float


@jit_helper
def _ranked(values: Floats, count: int, rank: int) -> float:
    """The value of a rank among the first `count`, which are shuffled to find it."""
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
def _levels(values: Floats, picks: Ints, at: Setting) -> tuple[float, float, float]:
    """The unloaded level, its noise, and the signed height of the pulses; that is 0 without any."""
    some, count = np.empty(picks.size), 0
    for pick in picks:
        some[count] = values[pick]
        count += values[pick] == values[pick]
    if count < 2 * at.teeth:
        return 0.0, 0.0, 0.0
    top = int(0.25 * count / at.teeth)  # the highest quarter of a pitch; not a spike
    baseline = _ranked(some, count, count // 2)
    up, down = (
        _ranked(some, count, count - 1 - top) - baseline,
        _ranked(some, count, top) - baseline,
    )
    for i in range(count):
        some[i] = abs(some[i] - baseline)
    noise, height = 1.4826 * _ranked(some, count, count // 2), up if up >= -down else down
    return baseline, noise, height if abs(height) > max(_LEAST_OVER_NOISE * noise, at.gate) else 0.0


@jit_helper
def _widest(spans: Floats, first: int, end: int, count: int) -> float:
    widest = 0.0
    for i in range(max(first, 0), min(end, count)):
        widest = max(widest, spans[i, 1] - spans[i, 0])
    return widest


@jit_helper
def _pulses(values: Floats, limit: float, sign: float, teeth: float) -> tuple[Floats, int]:
    """The stretches beyond a limit: joined across a bounce, and without lone spikes."""
    spans, count, inside = np.empty((values.size // 2 + 1, 2)), 0, False
    for i in range(values.size):
        if ((values[i] - limit) * sign > 0) != inside:
            spans[count, int(inside)] = i
            count, inside = count + inside, not inside
    if inside:
        spans[count, 1], count = values.size, count + 1
    # Each is judged by its neighbours, because the speed may change a lot within a frame.
    joined, left = np.empty((count + 1, 2)), 0
    for i in range(count):
        bounce = _widest(spans, i - 2, i + 2, count) * min(teeth / 10, 3.0) / 2
        if not i or spans[i, 0] - spans[i - 1, 1] > bounce:
            joined[left, 0], left = spans[i, 0], left + 1
        joined[left - 1, 1] = spans[i, 1]
    count = 0
    for i in range(left):
        least = min(_widest(joined, i - 2, i + 3, left) / 4, _NO_SPIKE_SAMPLES)
        if joined[i, 1] - joined[i, 0] >= least:
            spans[count, 0], spans[count, 1], count = joined[i, 0], joined[i, 1], count + 1
    return spans, count


@jit_helper
def _spacing(spans: Floats, i: int, count: int) -> float:
    """From the middle of a pulse to that of the next."""
    if not 0 <= i < count - 1:
        return np.nan
    return float(spans[i + 1, 0] + spans[i + 1, 1] - spans[i, 0] - spans[i, 1]) / 2


@jit_helper
def _period(spans: Floats, i: int, count: int) -> tuple[float, float]:
    """Samples in a turn at a pulse, and how near the nearest of its neighbours' comes to that."""
    before, after = _spacing(spans, i - 1, count), _spacing(spans, i, count)
    period = np.fmin(before, after)  # the longer one may span a missed pulse
    further = np.fmin(
        abs(_spacing(spans, i - 2, count) - period), abs(_spacing(spans, i + 1, count) - period)
    )
    return period, np.fmin(abs(before - after), further)


@jit_helper
def _is_engagement(width: float, period: float, at: Setting) -> bool:
    pitches, sample = width / period * at.teeth, at.teeth / period
    return pitches + sample > 0.4 and pitches - sample < at.contact_ratio + 1.5 and sample < 2


@jit_helper
def _resample(
    values: Floats,
    level: tuple[float, float],
    centre: float,
    pitch: float,
    reach: float,
    shape: Floats,
) -> float:
    """Fill in a pulse about its centroid. Gives its highest sample within `reach` pitches."""
    (baseline, sign), last = level, values.size - 1
    for again in range(2):
        area = moment = 0.0
        for i in range(SHAPE_PITCHES.size):
            place = centre + pitch * SHAPE_PITCHES[i]
            cell = int(min(max(place, 0.0), last - 1.0))
            value = values[cell] + (place - cell) * (values[cell + 1] - values[cell])
            shape[i] = (value - baseline) * sign
            if shape[i] > 0 and abs(SHAPE_PITCHES[i]) < reach:
                area, moment = area + shape[i], moment + shape[i] * SHAPE_PITCHES[i]
        if not again:
            centre += pitch * moment / max(area, 1e-12)
    peak = np.nan
    for cell in range(
        int(max(centre - reach * pitch, 0.0)), int(min(centre + reach * pitch, last) + 1)
    ):
        peak = np.fmax(peak, (values[cell] - baseline) * sign)
    return peak


@jit
def engagements_in(
    values: Floats, picks: Ints, at: Setting, speed: RunningSums, torque: RunningSums
) -> tuple[float, float, float, Floats, Floats]:
    """Baseline, noise and sign; rows of time, peak, torque, speed and steadiness; the shapes."""
    baseline, noise, height = _levels(values, picks, at)
    sign, per_rpm = 1.0 if height > 0 else -1.0, 60 * at.rate_hz / at.turns
    spans, count = _pulses(
        values, baseline + _THRESHOLD * height if height else -np.inf, sign, at.teeth
    )
    most = min(count, values.size // 8 + 1)
    rows, shapes, found = np.empty((most, 5)), np.empty((most, SHAPE_PITCHES.size)), 0
    for i in range(count):
        middle, width = (spans[i, 0] + spans[i, 1] - 1) / 2, spans[i, 1] - spans[i, 0]
        time_s, (period, mismatch) = (middle + at.start) / at.rate_hz, _period(spans, i, count)
        reach_s = (period if period == period else width * at.teeth) / at.rate_hz / 2
        encoded = per_rpm / mean_between(speed, time_s - reach_s, time_s + reach_s)
        steady = not mismatch > _STEADY * period + 2
        if _is_engagement(width, encoded, at):
            period = encoded
        elif not (mismatch <= _REGULAR * period and _is_engagement(width, period, at)):
            continue
        if not at.core_start <= middle < at.core_end or found == most:
            continue
        reach, turn_s = at.contact_ratio / 2 + 0.75, period / at.rate_hz
        peak = _resample(values, (baseline, sign), middle, period / at.teeth, reach, shapes[found])
        load = mean_between(torque, time_s - turn_s / 2, time_s + turn_s / 2)
        change = mean_between(torque, time_s, time_s + turn_s) - mean_between(
            torque, time_s - turn_s, time_s
        )
        steady &= not abs(change) > _STEADY * load
        for value in shapes[found]:
            steady &= value == value
        rows[found, 0], rows[found, 1], rows[found, 2] = time_s, peak, load
        rows[found, 3], rows[found, 4], found = per_rpm / period, steady, found + 1
    return baseline, noise, sign, rows[:found], shapes[:found]
