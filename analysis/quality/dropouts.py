"""Finding dropouts: a link that has lost its signal repeats one value.

That value is the last one, zero, or the end of the range. A live gauge has noise and does not
repeat itself. A pulse whose top is clipped also repeats a value, but rises to it and falls from it.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.quality.levels import MAD_TO_SIGMA, subset
from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.jit import jit

_MIN_SAMPLES, _STRIDE, _SURELY_FLAT = 8, 4, 32
_CHANCE = 1e-11  # that noise alone starts a dropout at one sample
_MAX_REPEATED_SHARE = 0.5  # above this, the noise is smaller than the converter's step
_SELDOM_REPEATED, _MIN_RUNS = 0.15, 20
_MAX_STEP_UM_M = 100.0  # 8 bits give 78 over the usual range
_MIN_MOVING = 20  # of the samples that are looked at
_MIN_TURNING_SHARE = 0.4  # white noise turns at two samples of three
_LOADED_SIDE = 0.2  # of a flat top, on both of its sides
_LONG_SHARE = 1 / 8  # of the samples of a frame, which is more than a revolution


class DropoutSpans(NamedTuple):
    """The starts and ends of the dropouts, and whether the signal has noise between them.

    If it is `finely_resolved`, the noise seldom repeats a value.
    """

    spans: Ints
    noisy: bool
    finely_resolved: bool


def find_dropouts(values: Floats, loaded_share: float, rails: tuple[float, float]) -> DropoutSpans:
    """The dropouts. `loaded_share` is the part of a revolution in which a gauge shows any load."""
    indices = subset(1000, len(values) - _SURELY_FLAT)
    spans, valid, moving, repeated, turning = _flat_runs(values, indices)
    changing = turning > _MIN_TURNING_SHARE * moving or moving > loaded_share * valid
    noisy = changing and moving >= _MIN_MOVING and repeated <= _MAX_REPEATED_SHARE * moving
    noisy = noisy and not _ends_by_one_step(values, spans)
    fine = noisy and repeated <= _SELDOM_REPEATED * moving
    if not len(spans):
        return DropoutSpans(spans, noisy, fine)
    lengths, levels = spans[:, 1] - spans[:, 0], values[spans[:, 0]]
    if noisy:
        # The commonest value repeats more often than the average one, and the count has scatter.
        chance = min(1.3 * (repeated + 3 * math.sqrt(repeated + 1)) / moving, 0.9)
        spans = spans[lengths > 1 + math.log(_CHANCE) / math.log(chance)]
    elif moving or np.ptp(levels):
        at_rail = (levels <= rails[0]) | (levels >= rails[1])
        long = (lengths > _LONG_SHARE * len(values)) & (levels != np.nanmedian(values[indices]))
        spans = spans[at_rail | long]
    if len(spans) and moving:
        spans = spans[~_is_flat_top(values, indices, spans)]
    return DropoutSpans(spans, noisy, fine)


def _ends_by_one_step(values: Floats, spans: Ints) -> bool:
    """Whether most runs end by the same small step, which then is that of a coarse converter."""
    if len(spans) < _MIN_RUNS:
        return False
    steps = np.abs(values[np.minimum(spans[:, 1], len(values) - 1)] - values[spans[:, 0]])
    least = steps[steps > 0].min(initial=_MAX_STEP_UM_M)
    return bool(np.count_nonzero(np.abs(steps / least - 1) < 0.01) > len(spans) / 2)


def _is_flat_top(values: Floats, indices: Ints, spans: Ints) -> Flags:
    inside = np.searchsorted(spans.ravel(), indices, side="right") % 2 == 1
    others = values[indices[~inside]]
    if not len(others := np.sort(others[np.isfinite(others)])):
        return np.zeros(len(spans), bool)
    baseline = others[len(others) // 2]
    noise = MAD_TO_SIGMA * np.sort(np.abs(others - baseline))[len(others) // 2]
    height = values[spans[:, 0]] - baseline
    sides = values[np.clip(spans + np.array([-1, 0]), 0, len(values) - 1)] - baseline
    loaded = (sides * height[:, None] > _LOADED_SIDE * height[:, None] ** 2).all(axis=1)
    short = spans[:, 1] - spans[:, 0] < _LONG_SHARE / 2 * len(values)
    enclosed = (spans[:, 0] > 0) & (spans[:, 1] < len(values))
    flat_top: Flags = loaded & short & enclosed & (np.abs(height) > 4 * noise)
    return flat_top


@jit
def _flat_runs(values: Floats, indices: Ints) -> tuple[Ints, int, int, int, int]:
    """The runs of one value, and four counts of the samples at `indices`.

    These are the valid samples; those of them outside long runs; and of those, the ones that
    the next sample repeats, and the ones after which the signal turns.
    """
    spans, count, at = np.empty((values.size // _MIN_SAMPLES + 1, 2), np.intp), 0, 0
    while at + _STRIDE < values.size:
        level, start, end = values[at], at, at + 1
        if values[at + _STRIDE] == level:
            while start and values[start - 1] == level:
                start -= 1
            while end < values.size and values[end] == level:
                end += 1
            if end - start >= _MIN_SAMPLES:
                spans[count, 0], spans[count, 1], count = start, end, count + 1
        at = max(at + _STRIDE, end)
    valid = moving = repeated = turning = run = 0
    for i in indices:
        while run < count and spans[run, 1] <= i:
            run += 1
        valid += values[i] == values[i]
        flat = run < count and spans[run, 0] <= i and spans[run, 1] - spans[run, 0] >= _SURELY_FLAT
        if values[i] == values[i] and not flat:
            step = values[i + 1] - values[i]
            moving, repeated = moving + 1, repeated + (step == 0)
            turning += step * (values[i + 2] - values[i + 1]) < 0
    return spans[:count], valid, moving, repeated, turning
