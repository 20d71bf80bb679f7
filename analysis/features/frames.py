"""Cutting blocks of any size into frames at fixed times.

Everything after this sees the same frames however the samples arrived, so a live analysis and
a later one give the same numbers.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.jit import jit_holding_gil
from daq.blocks import Block, Channel, Samples, samples_before

MARGIN, PARTS = 0.25, 16


@jit_holding_gil
def _extremes(values: Floats, whole: int) -> Floats:
    found = np.empty((3, PARTS))
    for part in range(PARTS):
        end = (part + 1) * whole // PARTS if part < PARTS - 1 else values.size
        own, valid = values[part * whole // PARTS : end], 0
        for i in range(own.size):
            valid += own[i] == own[i]
        # Two of each, because the processor works on both at once.
        low, other_low, high, other_high = np.inf, np.inf, -np.inf, -np.inf
        for i in range((own.size + 1) // 2):
            a, b = own[i], own[own.size - 1 - i]
            low, high = a if a < low else low, a if a > high else high
            other_low, other_high = (
                b if b < other_low else other_low,
                b if b > other_high else other_high,
            )
        found[0, part] = min(low, other_low) if valid else np.nan
        found[1, part], found[2, part] = max(high, other_high) if valid else np.nan, valid
    return found


@dataclass(frozen=True, eq=False)
class FrameSamples:
    """One channel in a frame, with a margin on both sides; NaN where there is no sample.

    `values[0]` is sample number `start`, and `core` picks the samples that belong to the frame.
    """

    values: Floats
    start: int
    core: slice
    rate_hz: float

    @property
    def own(self) -> Floats:
        """The samples that belong to this frame and to no other."""
        return self.values[self.core]

    @cached_property
    def extremes(self) -> Floats:
        """Rows of the least, the largest and the number of valid samples in the frame's parts."""
        return _extremes(self.own, self.frame_samples)

    @property
    def frame_samples(self) -> int:
        """The samples of a whole frame; the last one of a recording has fewer of its own."""
        return round(len(self.values) / (1 + 2 * MARGIN))

    def between(self, start_s: float, end_s: float) -> "FrameSamples":
        """The window of a part of the frame."""
        first, end = (samples_before(t, self.rate_hz) - self.start for t in (start_s, end_s))
        first = max(first, self.core.start)
        return replace(self, core=slice(first, max(min(end, self.core.stop), first)))

    def place(self, times_s: Floats) -> Floats:
        """Times as fractional indices of `values`."""
        return times_s * self.rate_hz - self.start


@dataclass(frozen=True, eq=False)
class Frame:
    """The frame `number` of a recording."""

    number: int
    windows: Mapping[str, FrameSamples]


class Framer:
    """Holds samples until a frame and its margin are complete. Empty frames are passed over."""

    def __init__(self, channels: Mapping[str, Channel], frame_s: float, first: int = 0) -> None:
        self._rates = {name: channel.rate_hz for name, channel in channels.items()}
        self._frame_s = frame_s
        self._held: dict[str, deque[Samples]] = {name: deque() for name in channels}
        self.lengths = dict.fromkeys(channels, 0)
        self._next = first

    def feed(self, block: Block, *, stored: bool = False) -> Iterator[Frame]:
        """The frames that a block completes. One that was `stored` can hold no infinity."""
        for name in self._held.keys() & block.samples.keys():
            if len((samples := block.samples[name]).values):
                if not stored and (infinite := np.isinf(samples.values)).any():
                    samples = replace(samples, values=np.where(infinite, np.nan, samples.values))
                self._held[name].append(samples)
                self.lengths[name] = samples.end
        return self._frames(block.end_s)

    def finish(self) -> Iterator[Frame]:
        """The frames that are left at the end."""
        return self._frames(math.inf)

    def _frames(self, known_s: float) -> Iterator[Frame]:
        while (number := self._first_with_samples()) is not None:
            if (number + 1 + MARGIN) * self._frame_s > known_s:
                return
            self._next = number + 1
            yield Frame(number, {name: self._window(name, number) for name in self._held})

    def _first_with_samples(self) -> int | None:
        numbers = []
        for name, held in self._held.items():
            first = self._sample(name, self._next)
            if part := next((part for part in held if part.end > first), None):
                number = max(int(part.start / self._rates[name] / self._frame_s) - 1, self._next)
                while self._sample(name, number + 1) <= max(part.start, first):
                    number += 1
                numbers.append(number)
        return min(numbers, default=None)

    def _sample(self, name: str, frames: float) -> int:
        return samples_before(frames * self._frame_s, self._rates[name])

    def _window(self, name: str, number: int) -> FrameSamples:
        start, first, last, end = (
            self._sample(name, number + offset) for offset in (-MARGIN, 0, 1, 1 + MARGIN)
        )
        held = self._held[name]
        while held and held[0].end <= start:
            held.popleft()
        if held and held[0].start <= start and end <= held[0].end:
            values = np.require(
                held[0].values[start - held[0].start : end - held[0].start], float, ["C", "W"]
            )
        else:
            values = np.full(end - start, np.nan)
            for part in takewhile(lambda part: part.start < end, held):
                low, high = max(part.start, start), min(part.end, end)
                values[low - start : high - start] = part.values[
                    low - part.start : high - part.start
                ]
        last = max(min(last, self.lengths[name]), first)
        return FrameSamples(values, start, slice(first - start, last - start), self._rates[name])
