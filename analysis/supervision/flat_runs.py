"""Finding the runs of samples in which a gauge repeats a value, clips or is missing."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench_config.common.arrays import Floats
from bench_config.common.jit import jit_helper, jit_holding_gil
from daq.blocks import Channel

_CHANCE = 1e-10  # that noise alone repeats a value for as long as a flat run
_MIN_SHARE, _MAX_SHARE = 0.03, 0.5  # of the samples that equal the one before
_LONGEST_BY_CHANCE = 1 + math.ceil(math.log(_CHANCE) / math.log(_MAX_SHARE))
_MIN_STRETCH, _STRETCH_PITCHES = 256, 12  # over which that share is counted
_NOISE_MEMORY_S = 2.0
_SKIP = 128  # samples that are passed over at once if none of them is suspect
_LENGTH, _IS_FLAT, _COUNTED, _REPEATED, _MIN_LENGTH, _AGE = range(6)  # the places in the state
_NEVER, _MISSING = 2**62, math.inf  # missing samples are a run beyond the range


class FlatRun(NamedTuple):
    """The samples from `first` up to `end`."""

    first: int
    end: int


class FlatRuns:
    """A working gauge has noise, which decides how long it can repeat a value by chance.

    A signal without noise has flat runs only at the ends of its range.
    """

    def __init__(self, channel: Channel, start: int) -> None:
        self._clips_at, self._start, self._end = channel.clips_at, start, start
        self._memory = int(_NOISE_MEMORY_S * channel.rate_hz)
        self._state = np.array([0, 0, 0, 0, _NEVER, 0], np.int64)
        self._previous = np.array([np.nan])
        self._found = np.empty((0, 2), np.int64)

    @property
    def open_run(self) -> FlatRun | None:
        """The flat run that the newest sample belongs to."""
        first = self._end - int(self._state[_LENGTH])
        return FlatRun(first, self._end) if self._state[_IS_FLAT] else None

    @property
    def undecided(self) -> int:
        """How many of the newest samples may still become a flat run."""
        length = int(self._state[_LENGTH])
        return 0 if self._state[_IS_FLAT] or length > _LONGEST_BY_CHANCE else length

    def feed(self, values: Floats, pitch: float, min_at_rail: int) -> list[FlatRun]:
        """The flat runs that have ended. At the end of the range, `min_at_rail` samples are one."""
        stretch = max(_MIN_STRETCH, int(_STRETCH_PITCHES * pitch))
        if len(self._found) <= len(values):
            self._found = np.empty((len(values) + 1, 2), np.int64)
        found = self._found
        settings = (*self._clips_at, min_at_rail, stretch, self._memory, self._end - self._start)
        count = _find(values, self._previous, self._state, found, *settings)
        start, self._end = self._end, self._end + len(values)
        return [FlatRun(start + first, start + end) for first, end in found[:count].tolist()]


@jit_helper
def _ordinary_repeats(values: Floats, previous: float, low: float, high: float) -> int:
    """How many samples equal the one before; -1 if a flat run may begin among them."""
    if len(values) < 2 or values[0] == previous or values[-1] == values[-2]:
        return -1
    repeats = suspects = 0
    for i in range(len(values)):
        suspects += not ((values[i] > low) & (values[i] < high))
    for i in range(len(values) - 1):
        repeats += values[i] == values[i + 1]
    for i in range(len(values) - 3):
        suspects += (values[i] == values[i + 1]) & (values[i] == values[i + 3])
    return -1 if suspects else repeats


@jit_helper
def _learn_noise(state: NDArray[np.int64], repeated: int, counted: int, memory: int) -> None:
    share = max(repeated / counted, _MIN_SHARE)
    state[_AGE] = 0 if share < _MAX_SHARE else state[_AGE] + counted
    if share < _MAX_SHARE:
        state[_MIN_LENGTH] = 1 + math.ceil(math.log(_CHANCE) / math.log(share))
    elif state[_AGE] > memory:
        state[_MIN_LENGTH] = _NEVER


@jit_holding_gil
def _find(
    values: Floats,
    last: Floats,
    state: NDArray[np.int64],
    found: NDArray[np.int64],
    low: float,
    high: float,
    min_at_rail: int,
    stretch: int,
    memory: int,
    received: int,
) -> int:
    length, is_flat, counted = state[_LENGTH], state[_IS_FLAT] > 0, state[_COUNTED]
    repeated, previous, count = state[_REPEATED], last[0], 0
    end = 0
    while end < len(values):
        first, end = end, min(end + _SKIP, end + max(stretch - counted, 1), len(values))
        repeats = -1 if is_flat else _ordinary_repeats(values[first:end], previous, low, high)
        if repeats >= 0:
            length, repeated, previous = 1, repeated + repeats, values[end - 1]
        for i in range(end if repeats >= 0 else first, end):
            value = _MISSING if np.isnan(values[i]) else min(max(values[i], low), high)
            same = value == previous
            if is_flat and not same:
                found[count, 0], found[count, 1] = i - length, i
                count, is_flat = count + 1, False
            length, repeated, previous = length * same + 1, repeated + same, value
            at_rail = (value <= low or value >= high) and length >= min_at_rail
            # A recording may begin with a dropout, before any noise was seen.
            at_start = length == received + i + 1 and length >= _LONGEST_BY_CHANCE and value != 0
            is_flat = is_flat or length >= state[_MIN_LENGTH] or at_rail or at_start
        counted += end - first
        if counted >= stretch:
            _learn_noise(state, repeated, counted, memory)
            counted = repeated = 0
    state[_LENGTH], state[_IS_FLAT], state[_COUNTED] = length, is_flat, counted
    state[_REPEATED], last[0] = repeated, previous
    return count
