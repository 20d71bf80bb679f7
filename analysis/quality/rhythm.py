"""Following the rhythm of the pulses: a tooth is loaded once in each revolution.

Only a steady rhythm says where a pulse must be and where none can be. While the speed changes
quickly there is none, and every wide pulse stays in the table.
"""

import numpy as np

from analysis.quality.pulse_table import (
    COLUMNS,
    INCOMPLETE,
    MAX_SPIKE_SAMPLES,
    MIDDLE,
    MISSED,
    PERIOD,
    PERIOD_CHANGE,
    PITCH,
    REPEATED,
    RHYTHM,
    SIGN,
    STATE,
    WIDTH,
    ToothShape,
    is_engagement,
)
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import ZERO, jit, jit_helper

_TOLERANCE, _TOLERANCE_PER_MISS = 0.03, 0.015  # of a period
_MIN_PULSES, _TRIED = 3, 3  # the first pulses, and their next ones, are tried as a start
_SIMILAR_WIDTH = 0.6
_MAX_STRAY = 4  # more wide pulses in one step belong to a faster rhythm
_REPEATED_SHARE = 0.5


@jit_helper
def _next(
    pulses: Floats, at: int, limit: int, period: float, width: float, gear: ToothShape
) -> tuple[int, int]:
    """The next pulse in the rhythm between `at` and `limit`, and its distance in periods."""
    best, steps, least, passed, others = -1, 0, np.inf, False, 0
    for i in range(at, limit, 1 if limit > at else -1):
        periods = abs(pulses[i, MIDDLE] - pulses[at, MIDDLE]) / period
        whole, similar = round(periods), pulses[i, WIDTH] >= _SIMILAR_WIDTH * width
        if (best >= 0 and whole > steps) or (passed and whole > 1) or others > _MAX_STRAY:
            break
        others += i != at and pulses[i, WIDTH] > 2 * MAX_SPIKE_SAMPLES and not pulses[i, INCOMPLETE]
        if i == at or pulses[i, INCOMPLETE] or not is_engagement(pulses[i, WIDTH], period, gear):
            continue
        error = abs(periods - whole)
        allowed = _TOLERANCE + _TOLERANCE_PER_MISS * (whole - 1) + 0.3 / gear.teeth + 2 / period
        if whole and error < min(allowed, least) and (similar or (whole == 1 and not passed)):
            best, steps, least = i, whole, error
        passed |= similar
    return best, steps


@jit_helper
def _follow(pulses: Floats, seed: Ints, floor: int, gear: ToothShape, turns: Floats) -> float:
    """Number the revolutions of the rhythm of two pulses. Returns the width of all its pulses."""
    turns[:] = np.nan
    turns[seed[0]], turns[seed[1]] = 0, 1
    width = max(pulses[seed[0], WIDTH], pulses[seed[1], WIDTH])
    total, count = pulses[seed[0], WIDTH] + pulses[seed[1], WIDTH], 2
    for side in range(2):
        at, limit = seed[side], len(pulses) if side else floor - 1
        period = pulses[seed[1], MIDDLE] - pulses[seed[0], MIDDLE]
        while True:
            found, steps = _next(pulses, at, limit, period, width, gear)
            if found < 0:
                break
            period += 0.7 * (abs(pulses[found, MIDDLE] - pulses[at, MIDDLE]) / steps - period)
            turns[found] = turns[at] + (steps if side else -steps)
            total, count, at = total + pulses[found, WIDTH], count + 1, found
            width = total / count
    return total if count >= _MIN_PULSES else 0.0


@jit_helper
def _best_rhythm(pulses: Floats, start: int, floor: int, gear: ToothShape, best: Floats) -> bool:
    """Number the revolutions of the rhythm near `start` that has the widest pulses in sum."""
    turns, seed, most = np.empty(len(pulses)), np.empty(2, np.intp), 0.0
    best[:] = np.nan
    for a in range(start, min(start + _TRIED, len(pulses))):
        for b in range(a + 1, min(a + _TRIED + 1, len(pulses))):
            period = pulses[b, MIDDLE] - pulses[a, MIDDLE]
            usable = pulses[a, SIGN] == pulses[b, SIGN] and period > 0
            seed[0], seed[1] = a, b
            for i in seed:
                usable &= is_engagement(pulses[i, WIDTH], period, gear)
                usable &= pulses[i, INCOMPLETE] == 0
            if usable and np.isnan(best[a] + best[b]):
                total = _follow(pulses, seed, floor, gear, turns)
                if total > most:
                    most = total
                    for each in range(len(pulses)):
                        best[each] = turns[each]
    return most > 0


@jit_helper
def _copy(source: Floats, table: Floats, count: int) -> int:
    for column in range(COLUMNS):
        table[count, column] = source[column]
    return count + 1


@jit_helper
def _add_missed(like: Floats, middle: float, table: Floats, count: int) -> int:
    _copy(like, table, count)
    table[count, MIDDLE], table[count, STATE] = middle, MISSED
    return count + 1


@jit_helper
def _set_periods(pulses: Floats, turns: Floats, number: int, teeth: float) -> tuple[int, int, bool]:
    """Returns the first and the last pulse of the rhythm, and whether a second one is repeated."""
    first, last, others = -1, -1, 0
    for i in range(len(pulses)):
        if np.isnan(turns[i]):
            continue
        row, first = pulses[i], i if first < 0 else first
        row[RHYTHM] = number
        if last >= 0:
            before = pulses[last]
            row[PERIOD] = (row[MIDDLE] - before[MIDDLE]) / (turns[i] - turns[last])
            if last != first:
                before[PERIOD_CHANGE] = row[PERIOD_CHANGE] = abs(row[PERIOD] - before[PERIOD])
            before[PERIOD] = row[PERIOD] if last == first else (before[PERIOD] + row[PERIOD]) / 2
            before[PITCH], row[PITCH] = before[PERIOD] / teeth, row[PERIOD] / teeth
            for between in range(last + 1, i):
                others += pulses[between, WIDTH] >= _SIMILAR_WIDTH * row[WIDTH]
        last = i
    return first, last, others > max(_REPEATED_SHARE * (turns[last] - turns[first]), 1)


@jit_helper
def _is_free(pulses: Floats, edge: int, middle: float) -> bool:
    """Whether no whole pulse is near this place. A part of a pulse there joins the rhythm."""
    free, period = True, pulses[edge, PERIOD]
    for row in pulses:
        distance = abs(row[MIDDLE] - middle)
        if row[INCOMPLETE] and distance < 2 * pulses[edge, PITCH]:
            row[STATE] = MISSED
        elif distance < 0.9 * period and row[WIDTH] < period:
            free &= row[WIDTH] < min(_SIMILAR_WIDTH * pulses[edge, WIDTH], 2.0 * MAX_SPIKE_SAMPLES)
    return free


@jit
def in_rhythm(pulses: Floats, gear: ToothShape, samples: int) -> Floats:
    """The pulse table with its rhythms: missed places are added, and stray pulses removed."""
    table, turns = np.empty((4 * len(pulses) + 1024, COLUMNS)), np.empty(len(pulses))
    count = done = start = ZERO
    while start + _MIN_PULSES <= len(pulses):
        if not _best_rhythm(pulses, start, done, gear, turns):
            start += _TRIED
            continue
        first, last, repeated = _set_periods(pulses, turns, start, gear.teeth)
        if count + turns[last] - turns[first] + 2 * len(pulses) + 2 > len(table):
            break
        earlier = pulses[first, MIDDLE] - pulses[first, PERIOD]
        free = earlier > 0 and _is_free(pulses, first, earlier)
        for i in range(done, first):
            count = _copy(pulses[i], table, count) if pulses[i, STATE] != MISSED else count
        if free and (not count or table[count - 1, MIDDLE] < earlier - pulses[first, WIDTH] * 3):
            count = _add_missed(pulses[first], earlier, table, count)
        count, before = _copy(pulses[first], table, count), first
        for i in range(first + 1, last + 1):
            if not np.isnan(turns[i]):
                steps = int(turns[i] - turns[before])
                period = (pulses[i, MIDDLE] - pulses[before, MIDDLE]) / steps
                for step in range(1, steps):
                    like = pulses[before if 2 * step <= steps else i]
                    count = _add_missed(like, pulses[before, MIDDLE] + step * period, table, count)
                count, before = _copy(pulses[i], table, count), i
            elif repeated and pulses[i, WIDTH] >= _SIMILAR_WIDTH * pulses[before, WIDTH]:
                pulses[i, STATE], pulses[i, RHYTHM] = REPEATED, start
                count = _copy(pulses[i], table, count)
        later = pulses[last, MIDDLE] + pulses[last, PERIOD]
        if later < samples and _is_free(pulses, last, later):
            count = _add_missed(pulses[last], later, table, count)
        done = start = max(last + 1, start + 1)
    for i in range(done, len(pulses)):
        count = _copy(pulses[i], table, count) if pulses[i, STATE] != MISSED else count
    return table[:count]
