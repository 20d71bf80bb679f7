"""The unloaded part of each revolution. It shows the zero level, and any event in it is no load."""

from typing import NamedTuple

import numpy as np

from analysis.quality.levels import median_and_spread, quickselect
from analysis.quality.pulse_table import (
    DOUBTFUL,
    MAX_SPIKE_SAMPLES,
    MIDDLE,
    PERIOD,
    PITCH,
    RHYTHM,
    STATE,
    ToothShape,
)
from bench_config.common.arrays import Floats
from bench_config.common.jit import ZERO, jit, jit_helper, jit_holding_gil

_SAMPLES_PER_LEVEL, _MIN_SAMPLES = 25, 9
_SMOOTHING_REACH = 2  # revolutions on each side
_SCANNED_AT_ONCE = 64


class EventLimits(NamedTuple):
    """An event is further than `small` from `zero`. It ends after `quiet` samples within that.

    Within a rhythm, it is left out if it is abrupt or `large`. Elsewhere it must be large, and
    on one side of zero for no more than `narrow` samples at a time.
    """

    zero: float
    small: float
    large: float
    narrow: float
    quiet: float


@jit_holding_gil
def loaded_spans(pulses: Floats, reach: float) -> Floats:
    """The start and end of each row's loaded part, in rising order. `reach` is in pitches."""
    spans, end = np.empty((len(pulses), 2)), -np.inf
    for i in range(len(pulses)):
        spans[i, 0] = max(pulses[i, MIDDLE] - reach * pulses[i, PITCH] - 1, end)
        spans[i, 1] = end = max(pulses[i, MIDDLE] + reach * pulses[i, PITCH] + 1, end)
    return spans


@jit
def zero_levels(values: Floats, pulses: Floats, gear: ToothShape) -> tuple[Floats, Floats, float]:
    """The place and the level of the unloaded part of each revolution, and the noise in them."""
    places, levels, noises = np.empty(len(pulses)), np.empty(len(pulses)), np.empty(len(pulses))
    own, count, reach = np.empty(_SAMPLES_PER_LEVEL), ZERO, gear.reach / gear.teeth
    for row in pulses:
        if row[STATE] > DOUBTFUL or np.isnan(row[PERIOD]):
            continue
        valid = ZERO
        for i in range(_SAMPLES_PER_LEVEL):
            turned = reach + (1 - 2 * reach) * (i + 0.5) / _SAMPLES_PER_LEVEL
            at = int(row[MIDDLE] + turned * row[PERIOD])
            if at < values.size and values[at] == values[at]:
                own[valid], valid = values[at], valid + 1
        if valid >= _MIN_SAMPLES:
            levels[count], noises[count] = median_and_spread(own, valid)
            places[count], count = row[MIDDLE] + row[PERIOD] / 2, count + 1
    smooth = np.empty(count)
    for i in range(count):
        near = min(_SMOOTHING_REACH, max(i, 1), max(count - 1 - i, 1))
        first, end = max(i - near, 0), min(i + near + 1, count)
        for j in range(first, end):
            own[j - first] = levels[j]
        smooth[i] = quickselect(own, end - first, (end - first) // 2)
    return places[:count], smooth, quickselect(noises, count, count // 2) if count else np.nan


@jit
def subtract_levels(values: Floats, places: Floats, levels: Floats, rest: Floats) -> None:
    """Write the values minus the line through the levels to `rest`, which may be `values`."""
    start = 0
    for i in range(len(places) + 1):
        before, after = max(i - 1, 0), min(i, len(places) - 1)
        end = max(min(int(places[i]), values.size), start) if i < len(places) else values.size
        slope = (levels[after] - levels[before]) / max(places[after] - places[before], 1.0)
        level, own, out = levels[before], values[start:end], rest[start:end]
        for j in range(own.size):
            out[j] = own[j] - level - slope * j
        start = end


@jit_helper
def _next_beyond(values: Floats, at: int, end: int, limits: EventLimits) -> int:
    while at < end:
        some, beyond = values[at : min(at + _SCANNED_AT_ONCE, end)], 0
        for i in range(some.size):
            beyond += abs(some[i] - limits.zero) > limits.small
        if not beyond:
            at += _SCANNED_AT_ONCE
        elif abs(values[at] - limits.zero) > limits.small:
            return at
        else:
            while not abs(values[at] - limits.zero) > limits.small:
                at += 1
    return end


@jit_helper
def _event(
    values: Floats, start: int, limit: int, limits: EventLimits
) -> tuple[int, float, float, int]:
    """Its end, its largest value and step, and its longest run on one side of zero."""
    end = at = start
    size, step, longest, run, side = 0.0, 0.0, 0, 0, 0
    while at < limit and at - end <= limits.quiet:
        value = values[at] - limits.zero
        now = 1 if value > limits.small else -1 if value < -limits.small else 0
        run, side = run + 1 if now == side else 1, now
        if now:
            end, size, longest = at + 1, max(size, abs(value)), max(longest, run)
            step = np.fmax(step, abs(values[at] - values[max(at - 1, 0)]))
        at += 1
    return end, size, step, longest


@jit
def stray_events(values: Floats, pulses: Floats, spans: Floats, limits: EventLimits) -> Floats:
    """Start, end and size of each spike or noise burst outside the loaded `spans`."""
    events, count = np.empty((int(values.size / limits.quiet) + len(spans) + 1, 3)), 0
    for i in range(len(spans) + 1):
        first = max(int(spans[i - 1, 1]) + 1, 0) if i else 0
        limit = min(int(spans[i, 0]), values.size) if i < len(spans) else values.size
        steady = 0 < i < len(spans) and pulses[i - 1, RHYTHM] == pulses[i, RHYTHM]
        at = _next_beyond(values, first, limit, limits)
        while at < limit:
            end, size, step, longest = _event(values, at, limit, limits)
            large = size > limits.large
            # A filter's ringing may outlast the loaded part, but it is small and follows it.
            ringing = at <= first + limits.quiet / 4 and size < 2 * limits.small
            abrupt = step > max(limits.small, size / 2) and not ringing
            if (large or abrupt) and (steady or longest <= limits.narrow):
                events[count, 0], events[count, 1], events[count, 2] = at, end, size
                count += 1
            at = _next_beyond(values, end, limit, limits)
    return events[:count]


def leave_out(values: Floats, start: int, end: int) -> None:
    """Set an event to NaN, with the smaller samples at its ends."""
    margin = 2 if end - start <= MAX_SPIKE_SAMPLES else min((end - start) // 2, 16)
    values[max(start - margin, 0) : end + margin] = np.nan
