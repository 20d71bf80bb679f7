"""Stored samples as arrays and frames, whatever file they are in."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError, suggest
from daq.blocks import Block, Channel, Samples, samples_before

if TYPE_CHECKING:
    import pandas as pd

MOST_SAMPLES = 500_000_000
SIMULATED_MARK = "simulated data"  # heads an empty last column of an export
_BLOCK_SAMPLES, _BLOCK_VALUES = 250_000, 4_000_000


class Recording(ABC):
    """What `open_recording` gives. Times count from the first sample."""

    name: str
    kind: str
    notes: list[str]

    @property
    @abstractmethod
    def channels(self) -> Mapping[str, Channel]:
        """The channels by name."""

    @property
    @abstractmethod
    def simulated(self) -> bool:
        """Whether the file says that its samples are simulated."""

    @abstractmethod
    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        """Read some channels from the start, in bounded memory."""

    def array(self, name: str, start_s: float = 0.0, end_s: float | None = None) -> Floats:
        """A channel from `start_s` up to `end_s`, in its unit; NaN where a sample is missing."""
        start, end = self.sample_range(name, start_s, end_s)
        parts = []
        for part in self.stretch(name, start, end):
            if part.end - start > MOST_SAMPLES:
                raise InputError(f"{self.name}: that is over {MOST_SAMPLES} samples; give end_s")
            parts.append(part)
        values = np.full(parts[-1].end - start if parts else 0, np.nan)
        while parts and (part := parts.pop()):
            values[part.start - start : part.end - start] = part.values
        return values

    def frame(
        self, names: Sequence[str] | None = None, start_s: float = 0.0, end_s: float | None = None
    ) -> "pd.DataFrame":
        """Channels by `time_s`, with units in `attrs`. A slower one is NaN between its samples."""
        import pandas as pd

        columns = {}
        for name in [names] if isinstance(names, str) else names or self.channels:
            values, first = (
                self.array(name, start_s, end_s),
                self.sample_range(name, start_s, None)[0],
            )
            rate_hz, numbers = self.channels[name].rate_hz, first + np.arange(len(values))
            index = pd.Index(numbers, name="sample")
            if math.isfinite(rate_hz):
                index = pd.Index(np.round(numbers / rate_hz, 9), name="time_s")
            columns[name] = pd.Series(values, index)
        table = pd.DataFrame(columns)
        table.attrs = {
            "units": {n: self.channels[n].unit for n in columns},
            "simulated": self.simulated,
        }
        return table

    def sample_range(self, name: str, start_s: float, end_s: float | None) -> tuple[int, int]:
        """The numbers of the first sample, and of the one after the last."""
        if name not in self.channels:
            raise InputError(
                f"{self.name}: {name} is not a channel; {suggest(name, self.channels)}"
            )
        rate_hz, open_ended = self.channels[name].rate_hz, end_s is None or end_s == math.inf
        if not (0 <= start_s < 1e12 and (end_s is None or end_s > start_s)):
            raise InputError("the start must not be negative, and the end must be after it")
        if math.isnan(rate_hz) and (start_s or not open_ended):
            raise InputError(f"{self.name}: has no times; give the sample rate")
        start = samples_before(start_s, rate_hz) if start_s else 0
        return start, 2**62 if open_ended or end_s is None else samples_before(end_s, rate_hz)

    def stretch(self, name: str, start: int, end: int) -> Iterator[Samples]:
        """The samples between two numbers, in parts; those that a part skips are missing."""
        with closing(self.blocks([name])) as blocks:
            for part in (block.samples[name] for block in blocks if name in block.samples):
                if part.start >= end:
                    yield Samples(end, part.values[:0])
                elif part.end > start:
                    skip = max(start - part.start, 0)
                    yield Samples(part.start + skip, part.values[skip : end - part.start])
                if part.end >= end:
                    return


class SeekableRecording(Recording):
    """A recording that can be read at any place."""

    @abstractmethod
    def length(self, name: str) -> int:
        """The number of samples of a channel, missing ones included."""

    @abstractmethod
    def read(self, name: str, start: int, end: int) -> Floats:
        """Samples `start` up to `end` of a channel, in its unit; NaN where they are missing."""

    @property
    def duration_s(self) -> float:
        """The time recorded; NaN without a sample rate."""
        return max(self.length(name) / channel.rate_hz for name, channel in self.channels.items())

    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        """Read some channels from the start, in bounded memory."""
        yield from blocks_of(self, names, self.read)

    def stretch(self, name: str, start: int, end: int) -> Iterator[Samples]:
        """The samples between two numbers, in parts."""
        for at in range(start, min(end, self.length(name)), 4 * _BLOCK_SAMPLES):
            yield Samples(at, self.read(name, at, min(at + 4 * _BLOCK_SAMPLES, end)))


def blocks_of(
    recording: SeekableRecording,
    names: Sequence[str],
    read: Callable[[str, int, int], Floats],
    whole_s: float = 0.0,
) -> Iterator[Block]:
    """Blocks of a multiple of `whole_s`. Without a rate, a sample stands for a second."""
    rates = {name: recording.channels[name].rate_hz for name in names}
    rates = {name: rate if math.isfinite(rate) else 1.0 for name, rate in rates.items()}
    total_s = max(recording.length(name) / rate for name, rate in rates.items())
    block_s = min(_BLOCK_SAMPLES / max(rates.values()), _BLOCK_VALUES / sum(rates.values()))
    block_s = max(round(block_s / whole_s), 1) * whole_s if whole_s else block_s
    for number in range(math.ceil(total_s / block_s)):
        samples = {}
        for name, rate in rates.items():
            start, end = (samples_before(at * block_s, rate) for at in (number, number + 1))
            if start < recording.length(name):
                samples[name] = Samples(start, read(name, start, end))
        end_s = (number + 1) * block_s
        yield Block(samples, end_s, min(end_s / total_s, 1.0))
