"""A stored run as a Recording."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.io.bench_file import parse_bench
from bench_config.schema.bench import Bench
from daq.blocks import Block, Channel, Gap, samples_before
from daq.interfaces import Rows, Stop
from daq.recording import SeekableRecording
from daq.storage import layout
from daq.storage.index import Spans, index_is_stale
from daq.storage.notes import read_notes
from daq.storage.segment_reader import HDF5_ERRORS, SegmentReader
from daq.storage.superblock_repair import is_closed

_LOGS = ("counts", "protection")  # observers' short tables, which are read when the run is opened
_Number = TypeVar("_Number", int, float)


class _Segment(NamedTuple):
    path: Path
    spans: Spans


class Run(SeekableRecording):
    """Reads the segments of a run's folder, without the index. It never writes."""

    kind = "run"

    def __init__(self, folder: Path) -> None:
        self.folder, self.name = folder, str(folder)
        self.notes: list[str] = []
        self.gaps: list[Gap] = []
        self.remarks: list[tuple[float, str]] = []
        self.events: list[tuple[Any, ...]] = []  # time, level, key and text
        self.logs: dict[str, list[np.void]] = {name: [] for name in _LOGS}
        self.stop: Stop | None = None
        self._segments: list[_Segment] = []
        self._end_s: float | None = None
        self._snapshots: dict[str, list[tuple[int, int]]] = {}
        self._thinned_lengths: dict[str, int] = {}
        paths = layout.segment_paths(folder)
        if not paths:
            raise InputError(f"{folder}: is not a run: it contains no {layout.segment_name(1)}")
        for path in paths.values():
            try:
                with closing(SegmentReader(path)) as reader:
                    self._add_segment(path, reader)
            except HDF5_ERRORS:
                self.notes.append(f"{path.name} is damaged and cannot be read")
            except InputError as error:
                raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
        if not self._segments:
            raise InputError(f"{folder}: none of its segments can be read; the files are damaged")
        if self.stop is None:
            self.notes.append("the run was not closed: it is being recorded, or needs `recover`")
            self._find_thinned_lengths()
        elif index_is_stale(folder):
            self.notes.append(
                f"{layout.INDEX_NAME} lacks the newest samples, because another program had it "
                "open; close that and run `recover`. gearbench itself does not need the index"
            )
        self.written_notes, warnings = read_notes(folder)
        self.notes += warnings
        self.gaps = _joined(self.gaps, self.channels)

    @property
    def complete(self) -> bool:
        """Whether the recorder closed the run."""
        return self.stop is not None

    @property
    def duration_s(self) -> float:
        """The recorded time; for an unclosed run, up to where its channels have data."""
        if self._end_s is not None:
            return self._end_s
        ends = [self.length(name) / channel.rate_hz for name, channel in self.channels.items()]
        fastest = max(self.channels.values(), key=lambda channel: channel.rate_hz)
        latest = self.length(fastest.name) / fastest.rate_hz
        # A channel that lags further is slow or silent, and does not show when the run ended.
        return min(end for end in ends if end >= latest - 0.2)

    @property
    def size_bytes(self) -> int:
        """The size of the segments on the disk."""
        return sum(segment.path.stat().st_size for segment in self._segments)

    @property
    def segment_count(self) -> int:
        """The number of readable segments."""
        return len(self._segments)

    @property
    def spans(self) -> dict[str, Spans]:
        """Each segment's first sample and length by channel."""
        return {segment.path.name: segment.spans for segment in self._segments}

    @cached_property
    def thinned(self) -> tuple[str, ...]:
        """The channels that are stored only in snapshots; none if those cover the whole run."""
        for name in self.header.thinned:
            own = (gap for gap in self.gaps if gap.channel == name)
            gaps = [(gap.first_sample, gap.first_sample + gap.samples) for gap in own]
            if _merged([*self._snapshots.get(name, []), *gaps]) != [(0, self.length(name))]:
                return self.header.thinned
        return ()

    @property
    def snapshots_s(self) -> list[tuple[float, float]]:
        """The time ranges in which the thinned channels have samples."""
        rates = {name: channel.rate_hz for name, channel in self.channels.items()}
        times = [
            (a / rates[n], b / rates[n]) for n, kept in self._snapshots.items() for a, b in kept
        ]
        return _merged(times)

    @property
    def failed_gauges_s(self) -> dict[str, float]:
        """The time of failure of each failed gauge."""
        names = {f"{layout.FAILED_GAUGE} {n}": name for n, name in enumerate(self.channels)}
        return {names[key]: at for at, _, key, _ in reversed(self.events) if key in names}

    def number(self, name: str) -> int:
        """The number that identifies a channel in the tables."""
        return list(self.channels).index(name)

    def table(self, name: str, *, backwards: bool = False) -> Iterator[Rows]:
        """A table's intact rows, a segment at a time."""
        for path, _ in self._segments[:: -1 if backwards else 1]:
            with closing(SegmentReader(path)) as reader:
                rows, intact = reader.checked_table(name)
            if not intact and is_closed(path):
                self._note(f"{path.name}: rows of {name} fail their checksum and are left out")
            if len(rows):
                yield rows

    def checkpoint(self, observer: str) -> bytes | None:
        """An observer's newest checkpoint."""
        for segment in reversed(self._segments):
            with closing(SegmentReader(segment.path)) as reader:
                if state := reader.checkpoints().get(observer):
                    return state
        return None

    def bench(self) -> Bench:
        """The bench file that the run was last recorded with."""
        return self._bench

    @cached_property
    def _bench(self) -> Bench:
        return parse_bench(self.header.bench_text, f"the bench file in {self.folder}")

    def length(self, name: str) -> int:
        due = samples_before(self._end_s or 0.0, self.channels[name].rate_hz)
        return max(sum(self._segments[-1].spans[name]), due, self._thinned_lengths.get(name, 0))

    def read(self, name: str, start: int, end: int) -> Floats:
        with closing(self.reader()) as reader:
            return reader.read(name, start, end)

    def reader(self) -> "RunReader":
        """A reader for many reads in one thread. The caller must close it."""
        return RunReader(self)

    def time_range_copy(self, start_s: float, end_s: float) -> "Run":
        """A small copy for reading this time range, with absolute paths and its own `notes`."""
        small, rates = copy(self), {name: c.rate_hz for name, c in self.channels.items()}
        small.notes, small.gaps, small.remarks, small.events, small._snapshots = [], [], [], [], {}
        small.logs = {}
        small._segments = [
            _Segment(segment.path.absolute(), segment.spans)
            for segment in self._segments
            if segment is self._segments[-1]
            or any(
                a < end_s * rates[n] and start_s * rates[n] < a + b
                for n, (a, b) in segment.spans.items()
            )
        ]
        return small

    def blocks(self, names: Sequence[str]) -> Generator[Block, None, None]:
        with closing(self.reader()) as reader:
            yield from self._blocks(names, reader.read, layout.CHUNK_S)

    def _add_segment(self, path: Path, reader: SegmentReader) -> None:
        header, spans = reader.header(), reader.spans()
        gaps, ends = reader.table("gaps"), reader.table("end")
        if not self._segments:
            self.header, self._channels, self._simulated = header, header.channels, header.simulated
        elif (header.started_utc, header.channels) != (self.header.started_utc, self.channels):
            raise InputError(f"belongs to another run; move it out of {self.folder}")
        channels = list(header.channels.values())
        last = self._segments[-1].path if self._segments else None
        follows = last and int(path.stem[-6:]) == int(last.stem[-6:]) + 1
        for channel in channels:
            expected = self.length(channel.name) if last else 0
            # A pause has its own gap, and a thinned channel is mostly not stored.
            explained = follows and (self.stop or channel.name in header.thinned)
            if (lost := spans[channel.name][0] - expected) > 0 and not explained:
                self.gaps.append(Gap.of(channel, expected, lost, "a segment is missing or damaged"))
        for number, first, count, cause in gaps.tolist():
            self.gaps.append(Gap.of(channels[number], first, count, layout.to_text(cause)))
        for time_s, text in reader.table("remarks").tolist():
            self.remarks.append((time_s, layout.to_text(text)))
        for time_s, *texts in reader.table("events").tolist():
            self.events.append((time_s, *map(layout.to_text, texts)))
        for name, rows in self.logs.items():
            rows.extend(reader.table(name))
        for number, first, count in reader.table("snapshots").tolist():
            self._snapshots.setdefault(channels[number].name, []).append((first, first + count))
        self.header = replace(
            self.header, bench_text=header.bench_text, format_version=header.format_version
        )
        self.stop = self._end_s = None
        for time_s, alarm, reason, message in ends.tolist():
            self.stop = Stop(layout.to_text(reason), layout.to_text(message), bool(alarm))
            self._end_s = time_s
        self._segments.append(_Segment(path, spans))

    def _find_thinned_lengths(self) -> None:
        """Find the lengths of an unclosed run's thinned channels from the table `statistics`."""
        names = list(self.channels)
        for row in next(self.table("statistics", backwards=True), ()):
            self._thinned_lengths[names[row["channel"]]] = int(row["first_sample"] + row["samples"])


class RunReader:
    """Reads samples, and keeps the last used segments open."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._open: dict[Path, SegmentReader] = {}

    def read(self, name: str, start: int, end: int, out: Floats | None = None) -> Floats:
        """Like `Run.read`, but into the start of `out` if that is given."""
        run, done = self._run, 0
        end = min(end, run.length(name))
        values = (np.empty(max(end - start, 0)) if out is None else out)[: max(end - start, 0)]
        for path, spans in run._segments:
            first, length = spans[name]
            low, high = max(start, first), min(end, first + length)
            if low >= high:
                continue
            values[done : low - start], done = np.nan, high - start
            target, step = values[low - start : done], run.channels[name].resolution
            if not self._reader(path).read_into(target, name, low - first, step):
                run._note(f"{path.name}: some data of {name} fails its checksum and is a gap")
        values[done:] = np.nan
        return values

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1].close()

    def _reader(self, path: Path) -> SegmentReader:
        if path not in self._open:
            if len(self._open) > 2:
                self.close()
            self._open[path] = SegmentReader(path)
        return self._open[path]


def _merged(spans: list[tuple[_Number, _Number]]) -> list[tuple[_Number, _Number]]:
    merged: list[tuple[_Number, _Number]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return merged


def _joined(gaps: Sequence[Gap], channels: Mapping[str, Channel]) -> list[Gap]:
    """Join adjacent gaps that have the same cause, and sort them by time."""
    joined: list[Gap] = []
    for gap in sorted(gaps, key=lambda gap: (gap.channel, gap.first_sample)):
        last = joined[-1] if joined else None
        ending = last and (last.channel, last.cause, last.first_sample + last.samples)
        if last and ending == (gap.channel, gap.cause, gap.first_sample):
            samples = last.samples + gap.samples
            joined[-1] = Gap.of(channels[gap.channel], last.first_sample, samples, gap.cause)
        else:
            joined.append(gap)
    return sorted(joined, key=lambda gap: gap.start_s)
