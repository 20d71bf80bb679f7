"""What is exported."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from bench_config.common import units
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.recording import SeekableRecording

_VALUES_AT_ONCE = 1_000_000


class Heading(NamedTuple):
    """A column's."""

    name: str
    unit: str

    @property
    def text(self) -> str:
        """With its unit, unless the name says that already."""
        said = not self.unit or units.split_unit(self.name)[1] == self.unit
        return self.name if said else f"{self.name} ({self.unit})"


@dataclass(frozen=True)
class Sheet:
    """Each batch has a row for each column. With a `rate_hz`, the first column is the time.

    `rows` is their number, where that is known beforehand.
    """

    name: str
    headings: Sequence[Heading]
    batches: Iterable[Floats]
    rate_hz: float = nan
    rows: int = 0


def signal_sheets(
    recording: SeekableRecording, names: Sequence[str], start_s: float, end_s: float | None
) -> list[Sheet]:
    """One for each rate, the fastest first: no sample is made up to fill a row."""
    by_rate: dict[float, list[str]] = {}
    for name in names:
        rate_hz = recording.channels[name].rate_hz
        by_rate.setdefault(rate_hz if isfinite(rate_hz) else 0.0, []).append(name)
    sheets = []
    for rate_hz, own in sorted(by_rate.items(), reverse=True):
        start, end = recording.sample_range(own[0], start_s, end_s)
        end = max(min(end, max(map(recording.length, own))), start)
        headings = [Heading(name, recording.channels[name].unit) for name in own]
        headings = [Heading("time", units.TIME)] * bool(rate_hz) + headings
        batches = _batches(recording, own, range(start, end), rate_hz)
        sheets.append(
            Sheet(
                f"{rate_hz:g} Hz" if rate_hz else "signals",
                headings,
                batches,
                rate_hz or nan,
                end - start,
            )
        )
    if not any(sheet.rows for sheet in sheets):
        raise InputError(f"{recording.name}: has no samples from {start_s:g} s on")
    return [sheet for sheet in sheets if sheet.rows]


def _batches(
    recording: SeekableRecording, names: Sequence[str], samples: range, rate_hz: float
) -> Iterator[Floats]:
    for start in samples[:: (size := max(_VALUES_AT_ONCE // len(names), 1))]:
        end = min(start + size, samples.stop)
        values = np.full((len(names), end - start), np.nan)
        for row, name in zip(values, names, strict=True):
            part, step = recording.read(name, start, end), recording.channels[name].resolution
            # Far below a step, and without the last bits of the multiplication.
            row[: len(part)] = np.round(part, 6 - int(np.floor(np.log10(step)))) if step else part
        yield np.vstack([np.arange(start, end) / rate_hz, values]) if rate_hz else values
