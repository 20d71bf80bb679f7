"""Writing blocks into the segments of a run."""

import math
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.schema.storage import Storage
from daq.blocks import Block, Channel, Samples, samples_before
from daq.errors import DeviceError
from daq.interfaces import Observer, Response, Stop
from daq.storage import layout
from daq.storage.chunking import ChunkBuffer
from daq.storage.index import Spans, write_index
from daq.storage.lock import claim
from daq.storage.run import Run
from daq.storage.segment_writer import SegmentWriter, chunk_samples
from daq.storage.snapshots import SnapshotSelector

SEGMENT_S = 600.0
# HDF5 does not survive a full disk, so the run ends while there is still room.
RESERVE_BYTES = 500_000_000
_MAX_LAG_S = 1.5  # a channel that is further behind at the end has a gap
_TABLE_BYTES_PER_S = 3800  # per strain channel
_INDEX_TIMEOUT_S = 0.5  # enough for a virus scanner; a viewer may hold the index for days
_ROUNDING_S = 0.01  # a block ends on a whole sample


def check_new_run(folder: Path) -> None:
    """Refuse a path that exists, unless it is an empty folder."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: already exists, and is never overwritten; choose a new name")


def resumed_sample(run: Run, channel: Channel) -> int:
    """The first sample of a channel after a resume, which is on a chunk boundary."""
    size = chunk_samples(channel)
    return -(-run.length(channel.name) // size) * size


def expected_bytes(
    channels: Mapping[str, Channel], thinned: Sequence[str], settings: Storage, seconds: float
) -> float:
    """The approximate size of a run, based on how well simulated signals compress."""
    kept = settings.snapshot_s / settings.snapshot_every_s
    kept = min(kept + (settings.snapshot_s + settings.before_alarm_s) / seconds, 1)
    per_second = 0.0
    for name, channel in channels.items():
        sample_bytes = _bytes_per_sample(channel) if chunk_samples(channel) > 1 else 8
        per_second += channel.rate_hz * sample_bytes * (kept if name in thinned else 1)
        per_second += _TABLE_BYTES_PER_S if channel.unit == units.STRAIN else 0
    return per_second * seconds


def _bytes_per_sample(channel: Channel) -> float:
    """A finer resolution stores more of the noise, which does not compress."""
    return 2.0 if 1e5 < channel.high / channel.resolution < math.inf else 1.5


@dataclass(frozen=True)
class ResumePoint:
    """A closed run that continues at `start_s`. `pause` is the cause of the gap before that."""

    run: Run
    start_s: float
    pause: str


def free_bytes(folder: Path, reserve: int = RESERVE_BYTES) -> int:
    """The free disk space for a run. The folder need not exist yet."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    return max(shutil.disk_usage(existing).free - reserve, 0)


class RunWriter:
    """Creates or continues a run, and commits to the disk every half second of bench time."""

    def __init__(
        self,
        folder: Path,
        header: layout.RunHeader,
        observers: Sequence[Observer] = (),
        segment_s: float = SEGMENT_S,
        reserve_bytes: int = RESERVE_BYTES,
        *,
        storage: Storage | None = None,
        resume_point: ResumePoint | None = None,
    ) -> None:
        self._folder, self._header = folder, header
        self._segment_s, self._reserve_bytes = segment_s, reserve_bytes
        self._names = [observer.name for observer in observers]
        self._tables = layout.TABLES | {
            name: dtype for observer in observers for name, dtype in observer.tables.items()
        }
        self._tables |= layout.THINNING_TABLES if header.thinned else {}
        self._first_samples = {
            name: resumed_sample(resume_point.run, channel) if resume_point else 0
            for name, channel in header.channels.items()
        }
        self._buffers = {
            n: ChunkBuffer(c, self._first_samples[n]) for n, c in header.channels.items()
        }
        fastest = max(channel.rate_hz for channel in header.channels.values())
        self._fastest = [b for b in self._buffers.values() if b.channel.rate_hz == fastest]
        self._checkpoints: dict[str, bytes] = {}
        self._closed: dict[str, Spans] = resume_point.run.spans if resume_point else {}
        self._end_s = self._committed_s = self._segment_start_s = (
            resume_point.start_s if resume_point else 0.0
        )
        self._snapshots = SnapshotSelector(header, storage or Storage(), self._end_s)
        self._failed = False
        if resume_point:
            self._continue(resume_point)
        else:
            self._create()
            with self._disk_errors():
                self._segment = self._open_segment()

    def append(self, block: Block) -> None:
        """Add the next block."""
        with self._disk_errors():
            self._add(block.samples)
            # The block's end is not used, because a slow or silent sensor delays it.
            acquired_s = max(buffer.end / buffer.channel.rate_hz for buffer in self._fastest)
            newest_s = block.newest_s(self._header.channels)
            self._end_s = max(self._end_s, block.end_s, newest_s - _MAX_LAG_S)
            whole_chunk = any(buffer.has_chunk for buffer in self._buffers.values())
            if whole_chunk or acquired_s - self._committed_s >= layout.CHUNK_S - _ROUNDING_S:
                self._commit(acquired_s)

    def store(self, observer: str, response: Response) -> None:
        """Store an observer's rows and checkpoint."""
        if self._failed:
            return
        for time_range in response.keep_s:
            self._snapshots.keep(*time_range)
        with self._disk_errors():
            for table, rows in response.rows.items():
                self._segment.write_rows(table, rows)
            if response.checkpoint:
                self._checkpoints[observer] = response.checkpoint
                self._segment.write_checkpoint(observer, response.checkpoint)

    def add_warning(self, text: str) -> None:
        """Add a line to the run's log."""
        if not self._failed:
            with self._disk_errors():
                row = (self._end_s, text.encode())
                self._segment.write_rows("remarks", np.array([row], layout.REMARK_ROW))

    def space_shortage(self) -> str | None:
        """A message if the free disk space is below the reserve, else None."""
        free = shutil.disk_usage(self._folder).free
        if free >= self._reserve_bytes:
            return None
        return (
            f"the disk of {self._folder} has {free / 1e6:.0f} MB left, less than the reserve of "
            f"{self._reserve_bytes / 1e6:.0f} MB; free some space"
        )

    def close(self, stop: Stop) -> None:
        """Write the last samples and the reason. After a disk failure nothing more is written."""
        try:
            if not self._failed:
                self._finish(stop)
        finally:
            self._lock.release()

    def _finish(self, stop: Stop) -> None:
        with self._disk_errors():
            self._add(self._missing_ends())
            self._write_chunks(everything=True)
            self._segment.commit()  # the end must never be on the disk before the samples are
            end = (self._end_s, stop.alarm, stop.reason.encode(), stop.message.encode())
            self._segment.write_rows("end", np.array([end], layout.END_ROW))
            self._close_segment()

    def _add(self, samples: Mapping[str, Samples]) -> None:
        for number, (name, buffer) in enumerate(self._buffers.items()):
            if name in samples and (gaps := buffer.add(samples[name])):
                rows = [(number, g.first_sample, g.samples, g.cause.encode()) for g in gaps]
                self._segment.write_rows("gaps", np.array(rows, layout.GAP_ROW))

    def _missing_ends(self) -> dict[str, Samples]:
        """Empty samples at the end of the run, which turn each channel's missing end into a gap."""
        return {
            name: Samples(due, np.empty(0), "silent until the end")
            for name, buffer in self._buffers.items()
            if (due := samples_before(self._end_s, buffer.channel.rate_hz)) > buffer.end
        }

    def _create(self) -> None:
        try:
            check_new_run(self._folder)
            self._folder.mkdir(parents=True, exist_ok=True)
            if shortage := self.space_shortage():
                raise DeviceError(shortage)
            # Of two recorders that start at once, only one can create this.
            (self._folder / layout.INDEX_NAME).touch(exist_ok=False)
        except OSError as error:
            raise InputError(f"{self._folder}: cannot hold a run: {error.strerror}") from None
        self._lock = claim(self._folder)
        with self._disk_errors():
            write_index(self._folder, self._header, {})

    def _continue(self, point: ResumePoint) -> None:
        if shortage := self.space_shortage():
            raise DeviceError(shortage)
        self._lock, run = claim(self._folder), point.run
        if Run(self._folder).spans != run.spans:
            self._lock.release()
            raise InputError(f"{self._folder}: another process has just written it; try again")
        rows = [
            (number, run.length(name), first - run.length(name), point.pause.encode())
            for number, (name, first) in enumerate(self._first_samples.items())
            if first > run.length(name)
        ]
        with self._disk_errors():
            self._segment = self._open_segment()
            self._segment.write_rows("gaps", np.array(rows, layout.GAP_ROW))

    def _commit(self, acquired_s: float) -> None:
        # Start a segment only when there is data for it, so that no run ends in an empty one.
        if self._committed_s - self._segment_start_s >= self._segment_s - 1e-6:
            self._close_segment()
            self._segment = self._open_segment()
            self._segment_start_s = self._committed_s
        self._write_chunks(everything=False)
        self._segment.commit()
        self._committed_s = acquired_s

    def _write_chunks(self, *, everything: bool) -> None:
        for name, buffer in self._buffers.items():
            chunks = buffer.take(everything=everything)
            if name in self._header.thinned:
                chunks = list(self._snapshots.select(name, chunks, ending=everything))
            for start, codes in chunks:
                self._segment.write_samples(name, start, codes)
        for table, rows in self._snapshots.rows().items():
            self._segment.write_rows(table, rows)

    def _open_segment(self) -> SegmentWriter:
        number = max(layout.segment_paths(self._folder), default=0) + 1
        path = self._folder / layout.segment_name(number)
        segment = SegmentWriter(path, self._header, self._first_samples, self._tables, self._names)
        for observer, state in self._checkpoints.items():
            segment.write_checkpoint(observer, state)
        return segment

    def _close_segment(self) -> None:
        self._closed[self._segment.path.name] = self._segment.spans
        self._first_samples = {name: sum(span) for name, span in self._segment.spans.items()}
        self._segment.close()
        # On Windows an open viewer blocks the index. That must not stop the recording.
        with suppress(PermissionError):
            write_index(self._folder, self._header, self._closed, _INDEX_TIMEOUT_S)

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            self._failed = True
            raise DeviceError(
                f"{self._folder}: writing failed ({error}); the first {self._committed_s:g} s "
                "were on the disk before"
            ) from None
