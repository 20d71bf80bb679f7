"""Cutting blocks of any size into frames at fixed times.

The frames do not depend on the size of the blocks, so the live analysis and a later analysis
give the same numbers.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.jit import jit_holding_gil
from daq.blocks import Block, Channel, Samples, samples_before

MARGIN = 0.25  # of a frame, on each side
ENVELOPE_POINTS = 16  # in each frame


@jit_holding_gil
def _extremes(values: Floats, frame_length: int) -> Floats:
    found = np.empty((3, ENVELOPE_POINTS))
    for point in range(ENVELOPE_POINTS):
        is_last = point == ENVELOPE_POINTS - 1
        end = values.size if is_last else (point + 1) * frame_length // ENVELOPE_POINTS
        own, valid = values[point * frame_length // ENVELOPE_POINTS : end], 0
        for i in range(own.size):
            valid += own[i] == own[i]
        # Two minima and two maxima, because the processor updates them in parallel.
        low, other_low, high, other_high = np.inf, np.inf, -np.inf, -np.inf
        for i in range((own.size + 1) // 2):
            a, b = own[i], own[own.size - 1 - i]
            low, high = a if a < low else low, a if a > high else high
            other_low = b if b < other_low else other_low
            other_high = b if b > other_high else other_high
        found[0, point] = min(low, other_low) if valid else np.nan
        found[1, point], found[2, point] = max(high, other_high) if valid else np.nan, valid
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
    def core_values(self) -> Floats:
        """The samples of the frame without the margin."""
        return self.values[self.core]

    @cached_property
    def extremes(self) -> Floats:
        """Three rows: minimum, maximum and number of valid samples at each envelope point."""
        return _extremes(self.core_values, self.frame_length)

    @property
    def frame_length(self) -> int:
        """The number of samples in a whole frame. The last frame of a recording may have fewer."""
        return round(len(self.values) / (1 + 2 * MARGIN))

    def between(self, start_s: float, end_s: float) -> "FrameSamples":
        """The same samples, with the core cut down to this time range."""
        first, end = (samples_before(t, self.rate_hz) - self.start for t in (start_s, end_s))
        first = max(first, self.core.start)
        return replace(self, core=slice(first, max(min(end, self.core.stop), first)))


@dataclass(frozen=True, eq=False)
class Frame:
    """The samples of each channel from `number` frame lengths after the start."""

    number: int
    channels: Mapping[str, FrameSamples]


class Framer:
    """Holds samples until a frame and its margin are complete. Empty frames are skipped."""

    def __init__(self, channels: Mapping[str, Channel], frame_s: float, first: int = 0) -> None:
        self._rates = {name: channel.rate_hz for name, channel in channels.items()}
        self._frame_s = frame_s
        self._held: dict[str, deque[Samples]] = {name: deque() for name in channels}
        self._lengths = dict.fromkeys(channels, 0)
        self._next = first

    def feed(self, block: Block, *, finite: bool = False) -> Iterator[Frame]:
        """The frames that a block completes. Infinity becomes NaN, unless it is known `finite`."""
        for name in self._held.keys() & block.samples.keys():
            if len((samples := block.samples[name]).values):
                if not finite and (infinite := np.isinf(samples.values)).any():
                    samples = replace(samples, values=np.where(infinite, np.nan, samples.values))
                self._held[name].append(samples)
                self._lengths[name] = samples.end
        return self._frames(block.end_s)

    def _frames(self, complete_s: float) -> Iterator[Frame]:
        def is_complete(number: int) -> bool:
            return (number + 1 + MARGIN) * self._frame_s <= complete_s

        while is_complete(self._next) and (number := self._first_with_samples()) is not None:
            if not is_complete(number):
                return
            self._next = number + 1
            yield Frame(number, {name: self._samples_of(name, number) for name in self._held})

    def _first_with_samples(self) -> int | None:
        numbers = []
        for name, held in self._held.items():
            first = self._sample(name, self._next)
            if each := next((each for each in held if each.end > first), None):
                number = max(int(each.start / self._rates[name] / self._frame_s) - 1, self._next)
                while self._sample(name, number + 1) <= max(each.start, first):
                    number += 1
                numbers.append(number)
        return min(numbers, default=None)

    def _sample(self, name: str, frames: float) -> int:
        return samples_before(frames * self._frame_s, self._rates[name])

    def _samples_of(self, name: str, number: int) -> FrameSamples:
        start, first, last, end = (
            self._sample(name, number + offset) for offset in (-MARGIN, 0, 1, 1 + MARGIN)
        )
        held = self._held[name]
        while held and held[0].end <= start:
            held.popleft()
        if held and held[0].start <= start and end <= held[0].end:
            values = held[0].values[start - held[0].start : end - held[0].start]
            values = np.require(values, float, ["C", "W"])
        else:
            values = np.full(end - start, np.nan)
            for each in takewhile(lambda each: each.start < end, held):
                low, high = max(each.start, start), min(each.end, end)
                overlap = each.values[low - each.start : high - each.start]
                values[low - start : high - start] = overlap
        last = max(min(last, self._lengths[name]), first)
        return FrameSamples(values, start, slice(first - start, last - start), self._rates[name])
