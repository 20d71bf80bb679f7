"""The compiled four-point rainflow count.

The signal is taken in batches that fit the first-level cache. Each batch is reduced to its
turning points, then swept: the four-point test is evaluated for all points at once, which
vectorises, and the closed pairs are taken out without a branch. The classic stack, whose
branches the processor cannot predict, sees only the few points that survive.

The four-point test compares values and never subtracts them, so rounding cannot change which
cycles close. Indices are unsigned because numba otherwise tests each one for being negative.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy import uint64 as index

from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit, jit_helper

_WORD = index(64)
BATCH = 1 + 32 * 64
_ONE, _TWO, _THREE = index(1), index(2), index(3)
_MIN_POINTS_TO_SWEEP = 24


@jit_helper
def _all_finite(batch: Floats) -> bool:
    finite = True
    for i in range(index(batch.size)):
        finite &= abs(batch[i]) < np.inf
    return finite


@jit_helper
def _turning_points(batch: Floats, last: float, rising: bool, points: Floats) -> index:
    """Turning points from `last` on, ending with the batch's final sample."""
    count, at, size = index(0), index(0), index(batch.size)
    while at < size:
        if at == 0 or at + _WORD > size:
            value = batch[at]
            now_rising = (value > last) | ((value == last) & rising)
            points[count] = last
            count += index(now_rising != rising)
            rising, last = now_rising, value
            at += _ONE
            continue
        # 64 steps at once, one to a bit.
        before = at - _ONE
        up, not_down = index(0), index(0)
        for bit in range(_WORD):
            up |= index(batch[at + bit] > batch[before + bit]) << bit
            not_down |= index(batch[at + bit] >= batch[before + bit]) << bit
        # A plateau keeps the direction before it: the carry of a sum runs through it likewise.
        rises = up | (not_down & ~(not_down + up + index(rising)))
        turns = rises ^ ((rises << _ONE) | index(rising))
        while turns:
            points[count] = batch[before + index(trailing_zeros(turns))]
            count += _ONE
            turns &= turns - _ONE
        rising, last = bool(rises >> (_WORD - _ONE)), batch[before + _WORD]
        at += _WORD
    points[count] = last
    return count + _ONE


@jit_helper
def _sweep(
    points: Floats,
    count: index,
    closes: Ints,
    kept: Floats,
    pairs: Floats,
    filled: index,
    max_range: float,
) -> tuple[index, index]:
    """Move each pair that lies within its two neighbours to `pairs`, the rest to `kept`."""
    for i in range(count - _THREE):
        a, b, c, d = points[i], points[i + _ONE], points[i + _TWO], points[i + _THREE]
        # One end is strict, so that two overlapping pairs never close in the same sweep.
        closes[i + _ONE] = ((b < d) & (a <= c) & (c < b)) | ((b > d) & (a >= c) & (c > b))
    if max_range < np.inf:
        for i in range(_ONE, count - _TWO):
            closes[i] &= abs(points[i] - points[i + _ONE]) <= max_range
    closes[count - _TWO] = closes[count - _ONE] = 0
    left = index(0)
    previous = index(0)
    for i in range(count):
        current = index(closes[i])
        taken = current | previous
        kept[left] = pairs[filled] = points[i]
        filled += taken
        left += _ONE - taken
        previous = current
    return left, filled


@jit_helper
def _push(
    points: Floats,
    count: index,
    stack: Floats,
    depth: index,
    pairs: Floats,
    filled: index,
    max_range: float,
) -> tuple[index, index]:
    """The four-point rule on a stack: the same cycles as ASTM E1049, 5.4.4."""
    for i in range(count):
        d = points[i]
        while depth >= _THREE:
            a, b, c = stack[depth - _THREE], stack[depth - _TWO], stack[depth - _ONE]
            if not (((b <= d) & (a <= c) & (c < b)) | ((b >= d) & (a >= c) & (c > b))):
                break
            if abs(b - c) > max_range:
                break
            pairs[filled], pairs[filled + _ONE] = b, c
            filled += _TWO
            depth -= _TWO
        stack[depth] = d
        depth += _ONE
    return depth, filled


@jit_helper
def _drop_small(pairs: Floats, start: index, end: index, gate: float) -> index:
    filled = start
    for i in range(start >> _ONE, end >> _ONE):
        b, c = pairs[_TWO * i], pairs[_TWO * i + _ONE]
        pairs[filled], pairs[filled + _ONE] = b, c
        filled += _TWO * index(abs(np.float64(b) - np.float64(c)) > gate)
    return filled


@jit
def count_into(
    samples: Floats,
    gate: float,
    stack: Floats,
    residue_size: int,
    pairs: Floats,
    max_range: float,
) -> tuple[int, int, int]:
    """Continue the residue in `stack` with `samples`, writing closed cycles to `pairs`.

    Both arrays need room for the residue, the samples and two more values. The count stops
    before a batch that holds a NaN or an infinity. Returns the number of samples used, the
    size of the new residue and the number of values in `pairs`. A cycle above `max_range` is not
    closed and stays in the residue.
    """
    points = np.empty(BATCH + 1, samples.dtype)
    spare = np.empty(BATCH + 1, samples.dtype)
    closes = np.zeros(BATCH + 1, np.uint8)
    depth, filled, used = index(residue_size), index(0), 0
    while used < samples.size:
        # Until two different values have been seen there is no direction.
        batch = samples[used : used + (BATCH if depth >= _TWO else 1)]
        if not _all_finite(batch):
            break
        used += batch.size
        if depth < _TWO:
            stack[depth] = batch[0]
            depth += index(depth == 0 or batch[0] != stack[0])
            continue
        # The top of the stack is only the latest sample; the signal may still run on past it.
        depth -= _ONE
        count = _turning_points(batch, stack[depth], stack[depth] > stack[depth - _ONE], points)
        start = filled
        while count > _MIN_POINTS_TO_SWEEP:
            before = count
            count, filled = _sweep(points, count, closes, spare, pairs, filled, max_range)
            points, spare = spare, points
            if (before - count) * index(8) < before:
                break
        depth, filled = _push(points, count, stack, depth, pairs, filled, max_range)
        if gate > 0:
            filled = _drop_small(pairs, start, filled, gate)
    return used, int(depth), int(filled)
