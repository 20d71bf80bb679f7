"""Finding the excursions of a signal that are wide enough to be a tooth load."""

import numpy as np

from analysis.quality.levels import Levels, quickselect
from analysis.quality.pulse_table import (
    COLUMNS,
    INCOMPLETE,
    MIDDLE,
    PERIOD,
    PITCH,
    RHYTHM,
    SIGN,
    WIDTH,
    ToothShape,
)
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import ZERO, jit, jit_helper

# Of the height. A neighbouring tooth gives up to a third of it with the opposite sign.
_THRESHOLD, _OPPOSITE_THRESHOLD = 0.25, 0.5
_MAX_BIN_SAMPLES, _BINS_PER_PULSE, _MIN_BINS = 8, 8, 3
_WIDTHS = 31  # of this many pulses, the median is taken


@jit_helper
def _usual_width(values: Floats, indices: Ints, levels: Levels) -> float:
    """Random samples fall into a wide pulse more often than into a spike."""
    widths, count, end = np.empty(_WIDTHS), ZERO, 0
    for index in indices:
        if count == _WIDTHS or not (values[index] - levels.baseline) / levels.height > 0.5:
            continue
        if index < end:
            widths[count], count = widths[count - 1], count + 1
            continue
        start = end = index
        while start and (values[start - 1] - levels.baseline) / levels.height > _THRESHOLD:
            start -= 1
        while end < values.size and (values[end] - levels.baseline) / levels.height > _THRESHOLD:
            end += 1
        widths[count], count = end - start, count + 1
    return quickselect(widths, count, count // 2) if count else 1.0


@jit_helper
def _spans(values: Floats, levels: Levels, usual_width: float) -> tuple[Floats, int]:
    """Start, end and sign of each excursion of the means over an eighth of a pulse."""
    size = int(min(max(usual_width / _BINS_PER_PULSE, 1), _MAX_BIN_SAMPLES))
    bins, shortest = values.size // size, min(_MIN_BINS * size, usual_width / 2)
    spans, count, start, side = np.empty((bins + 1, 3)), 0, 0, 0
    scale, shift = 1 / (size * levels.height), levels.baseline / levels.height
    for at in range(0, (bins + 1) * size, size):
        total = 0.0
        for value in values[at : at + size]:
            total += value
        share = total * scale - shift if at < bins * size else 0.0
        now = 1 if share > _THRESHOLD else -1 if share < -_OPPOSITE_THRESHOLD else 0
        if now != side:
            if side and at - start >= shortest:
                spans[count, 0], spans[count, 1] = start, at
                spans[count, 2], count = side if levels.height > 0 else -side, count + 1
            start, side = at, now
    return spans, count


@jit_helper
def _centroid(values: Floats, levels: Levels, middle: float, width: float, sign: float) -> float:
    """The weights are cut off at the threshold, so that a spike moves it little."""
    scale, step = sign / abs(levels.height), int(width / 128) + 1
    for _ in range(2):
        area = moment = 0.0
        first, end = max(int(middle - width), 0), min(int(middle + width) + 2, values.size)
        for i in range(first, end, step):
            share = (values[i] - levels.baseline) * scale
            if share > _THRESHOLD / 3:
                weight = min(share, _THRESHOLD) - _THRESHOLD / 3
                area, moment = area + weight, moment + weight * i
        middle = moment / area if area else middle
    return middle


@jit_helper
def _has_gap(values: Floats, start: float, end: float) -> bool:
    gap = start < 0 or end > values.size
    for value in values[max(int(start), 0) : int(end)]:
        gap |= value != value
    return gap


@jit
def wide_pulses(values: Floats, indices: Ints, levels: Levels, gear: ToothShape) -> Floats:
    """A row of the pulse table for each pulse of either sign. Short dips are bridged."""
    usual_width = _usual_width(values, indices, levels)
    spans, count = _spans(values, levels, usual_width)
    pulses, found, first = np.zeros((count, COLUMNS)), 0, 0
    for last in range(count):
        # A pulse is compared with its neighbours, because the speed may change a lot in a frame.
        widest = 0.0
        for i in range(max(last - 1, 0), min(last + 3, count)):
            widest = max(widest, spans[i, 1] - spans[i, 0])
        max_dip = widest * min(gear.teeth / 10, 3.0) / 2
        if last + 1 < count and spans[last + 1, 0] - spans[last, 1] <= max_dip:
            continue
        total = moment = signed = 0.0
        for i in range(first, last + 1):
            length = spans[i, 1] - spans[i, 0]
            total, signed = total + length, signed + length * spans[i, 2]
            moment += length * (spans[i, 0] + spans[i, 1] - 1) / 2
        row, sign = pulses[found], 1.0 if signed >= 0 else -1.0
        row[WIDTH] = min(spans[last, 1] - spans[first, 0], 2 * total)
        row[MIDDLE] = _centroid(values, levels, moment / total, row[WIDTH], sign)
        row[SIGN], row[PERIOD], row[RHYTHM] = sign, np.nan, np.nan
        row[PITCH] = row[WIDTH] / (0.75 * gear.contact_ratio)  # until the period is known
        margin = min(row[WIDTH] / 4 + 1, 2.0 * _MAX_BIN_SAMPLES)
        row[INCOMPLETE] = _has_gap(values, spans[first, 0] - margin, spans[last, 1] + margin)
        found, first = found + 1, last + 1
    return pulses[:found]
