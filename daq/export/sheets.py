"""The tables that `export` writes, and how signals become such tables."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from bench_config.common import units
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.recording import SeekableRecording

_BLOCK_VALUES = 1_000_000


class Heading(NamedTuple):
    """The name and the unit of a column."""

    name: str
    unit: str

    @property
    def text(self) -> str:
        """The name with the unit, unless the name already contains it."""
        in_name = not self.unit or units.split_unit(self.name)[1] == self.unit
        return self.name if in_name else f"{self.name} ({self.unit})"


@dataclass(frozen=True)
class Sheet:
    """A table. Each of its `blocks` is an array of the shape (columns, rows).

    `rows` is the total number of rows, if it is known in advance.
    """

    name: str
    headings: Sequence[Heading]
    blocks: Iterable[Floats]
    rate_hz: float = nan
    rows: int = 0

    @property
    def timed(self) -> bool:
        """Whether it has a sample rate. The first column is then the time."""
        return isfinite(self.rate_hz)


def signal_sheets(
    recording: SeekableRecording, names: Sequence[str], start_s: float, end_s: float | None
) -> list[Sheet]:
    """One sheet for each sample rate, the fastest first, so that no row needs filling in."""
    by_rate: dict[float, list[str]] = {}
    for name in names:
        rate_hz = recording.channels[name].rate_hz
        by_rate.setdefault(rate_hz if isfinite(rate_hz) else 0.0, []).append(name)
    sheets = []
    for rate_hz, group in sorted(by_rate.items(), reverse=True):
        start, end = recording.sample_range(group[0], start_s, end_s)
        end = min(end, max(map(recording.length, group)))
        headings = [Heading(name, recording.channels[name].unit) for name in group]
        headings = [Heading("time", units.TIME)] * bool(rate_hz) + headings
        blocks = _blocks(recording, group, range(start, end), rate_hz)
        if end > start:
            title = f"{rate_hz:g} Hz" if rate_hz else "signals"
            sheets.append(Sheet(title, headings, blocks, rate_hz or nan, end - start))
    if not sheets:
        raise InputError(f"{recording.name}: has no samples from {start_s:g} s on")
    return sheets


def _blocks(
    recording: SeekableRecording, names: Sequence[str], samples: range, rate_hz: float
) -> Iterator[Floats]:
    for start in samples[:: (size := max(_BLOCK_VALUES // len(names), 1))]:
        end = min(start + size, samples.stop)
        values = np.full((len(names), end - start), np.nan)
        for row, name in zip(values, names, strict=True):
            data, step = recording.read(name, start, end), recording.channels[name].resolution
            # Round far below the resolution, to remove the float error of the scaling.
            row[: len(data)] = np.round(data, 6 - int(np.floor(np.log10(step)))) if step else data
        yield np.vstack([np.arange(start, end) / rate_hz, values]) if rate_hz else values
