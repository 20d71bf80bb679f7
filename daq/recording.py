"""The common interface of recorded samples: a run, another program's file or a DataFrame."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError, suggest
from bench_config.common.option_names import option
from daq.blocks import Block, Channel, Samples, samples_before

if TYPE_CHECKING:
    import pandas as pd

SIMULATED_MARK = "simulated data"  # the heading of an empty last column of an export
_MAX_ARRAY_SAMPLES = 500_000_000
_BLOCK_SAMPLES, _BLOCK_VALUES = 250_000, 4_000_000
_NAMES_IN_REPR = 4


class Recording(ABC):
    """Named channels with units, as `open_recording` returns them. The first sample is at 0 s."""

    name: str
    kind: str
    notes: list[str]
    _channels: Mapping[str, Channel]
    _simulated = False

    @property
    def channels(self) -> Mapping[str, Channel]:
        """The channels by name."""
        return self._channels

    @property
    def simulated(self) -> bool:
        """Whether the samples are marked as simulated."""
        return self._simulated

    @abstractmethod
    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        """Read some channels from the start, in bounded memory."""

    def array(self, name: str, start_s: float = 0.0, end_s: float | None = None) -> Floats:
        """A channel from `start_s` up to `end_s`, in its unit; NaN where a sample is missing."""
        start, end = self.sample_range(name, start_s, end_s)
        blocks = []
        for block in self._samples_between(name, start, end):
            if block.end - start > _MAX_ARRAY_SAMPLES:
                raise InputError(
                    f"{self.name}: that is over {_MAX_ARRAY_SAMPLES} samples; give end_s"
                )
            blocks.append(block)
        values = np.full(blocks[-1].end - start if blocks else 0, np.nan)
        while blocks and (block := blocks.pop()):
            values[block.start - start : block.end - start] = block.values
        return values

    def frame(
        self, names: Sequence[str] | None = None, start_s: float = 0.0, end_s: float | None = None
    ) -> "pd.DataFrame":
        """A DataFrame with the index `time_s`. A slower channel is NaN between its samples.

        Its `attrs` hold `units`, `rates_hz` and `simulated`.
        """
        import pandas as pd

        columns, rates_hz = {}, {}
        if names is not None:
            names = [names] if isinstance(names, str) else list(names)
        for name in names or self.channels:
            values = self.array(name, start_s, end_s)
            numbers = self.sample_range(name, start_s, None)[0] + np.arange(len(values))
            index = pd.Index(numbers, name="sample")
            if math.isfinite(rate_hz := self.channels[name].rate_hz):
                index = pd.Index(np.round(numbers / rate_hz, 9), name="time_s")
                rates_hz[name] = float(rate_hz)
            columns[name] = pd.Series(values, index)
        table, units = pd.DataFrame(columns), {name: self.channels[name].unit for name in columns}
        table.attrs = {"units": units, "rates_hz": rates_hz, "simulated": self.simulated}
        return table

    def sample_range(self, name: str, start_s: float, end_s: float | None) -> tuple[int, int]:
        """The number of the first sample in a time range, and of the one after the last."""
        if name not in self.channels:
            advice = suggest(str(name), self.channels)
            raise InputError(f"{self.name}: {name} is not a channel; {advice}")
        rate_hz, end_s = self.channels[name].rate_hz, None if end_s == math.inf else end_s
        if not (0 <= start_s < 1e12 and (end_s is None or end_s > start_s)):
            raise InputError(
                f"{option('start_s')} must not be negative, and {option('end_s')} must be after it"
            )
        if math.isnan(rate_hz) and (start_s or end_s):
            raise InputError(
                f"{self.name}: has no times; give the sample rate with {option('rate_hz')}"
            )
        start = samples_before(start_s, rate_hz) if start_s else 0
        return start, 2**62 if end_s is None else samples_before(end_s, rate_hz)

    def __repr__(self) -> str:
        names, notes = list(self.channels), len(self.notes)
        more = f" and {len(names) - _NAMES_IN_REPR} more" * (len(names) > _NAMES_IN_REPR)
        facts = [", ".join(names[:_NAMES_IN_REPR]) + more]
        rates = [c.rate_hz for c in self.channels.values() if math.isfinite(c.rate_hz)]
        if rates and isinstance(self, SeekableRecording):
            facts.append(f"{self.duration_s:.6g} s")
        limit = "up to " * (len(set(rates)) > 1)
        facts.append(f"{limit}{max(rates):.6g} samples/s" if rates else "no sample rate")
        facts += ["simulated"] * self.simulated + [f"{notes} note{'s' * (notes > 1)}"] * bool(notes)
        return f"<Recording {self.name}: {'; '.join(facts)}>"

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _samples_between(self, name: str, start: int, end: int) -> Iterator[Samples]:
        """Samples `start` up to `end`, block by block. Samples between two blocks are missing."""
        with closing(self.blocks([name])) as blocks:
            for found in (block.samples[name] for block in blocks if name in block.samples):
                if found.start >= end:
                    yield Samples(end, found.values[:0])
                elif found.end > start:
                    skip = max(start - found.start, 0)
                    yield Samples(found.start + skip, found.values[skip : end - found.start])
                if found.end >= end:
                    return


class SeekableRecording(Recording):
    """A recording that can be read from any sample on."""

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
        return self._blocks(names, self.read)

    def _samples_between(self, name: str, start: int, end: int) -> Iterator[Samples]:
        for at in range(start, min(end, self.length(name)), 4 * _BLOCK_SAMPLES):
            yield Samples(at, self.read(name, at, min(at + 4 * _BLOCK_SAMPLES, end)))

    def _blocks(
        self, names: Sequence[str], read: Callable[[str, int, int], Floats], multiple_s: float = 0.0
    ) -> Generator[Block, None, None]:
        """Blocks whose length is a multiple of `multiple_s`. An unknown rate counts as 1 Hz."""
        rates = {name: self.channels[name].rate_hz for name in names}
        rates = {name: rate if math.isfinite(rate) else 1.0 for name, rate in rates.items()}
        total_s = max(self.length(name) / rate for name, rate in rates.items())
        block_s = min(_BLOCK_SAMPLES / max(rates.values()), _BLOCK_VALUES / sum(rates.values()))
        block_s = max(round(block_s / multiple_s), 1) * multiple_s if multiple_s else block_s
        for number in range(math.ceil(total_s / block_s)):
            samples = {}
            for name, rate in rates.items():
                start, end = (samples_before(at * block_s, rate) for at in (number, number + 1))
                if start < self.length(name):
                    samples[name] = Samples(start, read(name, start, end))
            end_s = (number + 1) * block_s
            yield Block(samples, end_s, min(end_s / total_s, 1.0))
