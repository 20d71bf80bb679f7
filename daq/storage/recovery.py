"""Repairing a crashed or damaged run.

Every step replaces one whole file, so an interrupted recovery can be run again.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Ints, true_spans
from bench_config.common.file_retry import retried
from daq.blocks import Channel, samples_before
from daq.errors import DeviceError
from daq.storage import layout
from daq.storage.durable import publish, sync_file
from daq.storage.index import write_index
from daq.storage.lock import claim
from daq.storage.run import Run
from daq.storage.run_writer import free_bytes
from daq.storage.segment_reader import HDF5_ERRORS, SegmentReader
from daq.storage.segment_writer import SegmentWriter, chunk_samples
from daq.storage.superblock_repair import is_closed

_CHUNKS_AT_ONCE, _ROWS_AT_ONCE = 20, 100_000
_DAMAGED = b"damaged on the disk"


def recover(
    folder: Path, progress: Callable[[str, float], None], *, only_unclosed: bool = False
) -> list[str]:
    """Check every segment, repair it if needed, and rebuild the index. Returns what was done."""
    Run(folder)  # refuses a folder that is not a run, before anything is written
    lock, done = claim(folder), []
    try:
        paths = list(layout.segment_paths(folder).values())
        for number, path in enumerate(paths):
            progress("checking", number / len(paths))
            done += [] if only_unclosed and retried(partial(is_closed, path)) else _repair(path)
        run = Run(folder)
        if not run.complete:
            _add_end(run)
            done.append(f"closed the run at {run.duration_s:g} s")
        run = Run(folder)
        write_index(folder, run.header, run.spans)
    except PermissionError as error:
        raise DeviceError(
            f"{folder}: the recovery failed ({error}); nothing was lost. Close every program that "
            "has a file of the run open, and try again"
        ) from None
    except HDF5_ERRORS as error:
        raise DeviceError(f"{folder}: the recovery failed ({error}); nothing was lost") from None
    finally:
        lock.release()
    return done


def _repair(path: Path) -> list[str]:
    try:
        with closing(SegmentReader(path)) as reader:
            channels = reader.header().channels
            damaged = not all(ok for c in channels.values() for *_, ok in _blocks(reader, c))
            tables = reader.damaged_tables() if is_closed(path) else []  # a crash cuts them off
    except PermissionError:  # it is in use, and not damaged
        raise
    except HDF5_ERRORS:
        backup = _backup_path(path)
        retried(lambda: path.rename(backup))
        return [f"{path.name} cannot be read, and has been renamed to {backup.name}"]
    damaged |= bool(tables)
    if not damaged and is_closed(path):
        return []
    if free_bytes(path.parent, reserve=0) < 2.2 * path.stat().st_size:
        raise OSError(f"the disk has no room for two copies of {path.name}")
    copy = path.with_suffix(".mended")
    with closing(SegmentReader(path)) as reader:
        _copy(reader, copy, tables)
    text = f"{path.name} was left open, and has been closed"
    if damaged:
        backup = _backup_path(path)
        shutil.copyfile(path, backup)
        sync_file(backup)
        text = f"{path.name} had damaged data, which are gaps now; the original is {backup.name}"
    publish(copy, path)
    return [text]


def _backup_path(path: Path) -> Path:
    names = (path.with_suffix(f".damaged-{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def _blocks(reader: SegmentReader, channel: Channel) -> Iterator[tuple[int, Ints, bool]]:
    """A channel in blocks of whole chunks: first sample in the run, codes, and whether intact."""
    (first, length), chunk = reader.spans()[channel.name], chunk_samples(channel)
    step = chunk * _CHUNKS_AT_ONCE if chunk > 1 else _ROWS_AT_ONCE
    for start in range(0, length, step):
        yield first + start, *reader.codes(channel.name, start, min(start + step, length))


def _copy(reader: SegmentReader, path: Path, damaged_tables: list[str]) -> None:
    header, tables, states = reader.header(), reader.tables(), reader.checkpoints()
    first_samples = {name: first for name, (first, _) in reader.spans().items()}
    dtypes = {name: rows.dtype for name, rows in tables.items()}
    copy = SegmentWriter(path, header, first_samples, layout.TABLES | dtypes, states)
    with closing(copy):
        for name, rows in tables.items():
            copy.write_rows(name, rows)
        logs = [(0, f"{path.stem} lost damaged rows of {name}".encode()) for name in damaged_tables]
        copy.write_rows("remarks", np.array(logs, layout.REMARK_ROW))
        for observer, state in states.items():
            if state:
                copy.write_checkpoint(observer, state)
        for number, channel in enumerate(header.channels.values()):
            if channel.name in header.thinned:
                _copy_snapshots(reader, copy, channel)
                continue
            known = [(a, a + n) for c, a, n, _ in tables["gaps"].tolist() if c == number]
            lost = _copy_channel(reader, copy, channel, known, trim=not len(tables["end"]))
            rows = np.array([(number, a, b - a, _DAMAGED) for a, b in lost], layout.GAP_ROW)
            copy.write_rows("gaps", rows)


def _copy_snapshots(reader: SegmentReader, copy: SegmentWriter, channel: Channel) -> None:
    """Copy a thinned channel. Its length is kept, because the next segment begins there."""
    size, (first, length) = chunk_samples(channel), reader.spans()[channel.name]
    for start, codes, _ in _blocks(reader, channel):
        for at in range(0, len(codes), size):
            chunk = codes[at : at + size]
            if (chunk != layout.MISSING).any() or start + at + size >= first + length:
                copy.write_samples(channel.name, start + at, chunk)


def _copy_channel(
    reader: SegmentReader,
    copy: SegmentWriter,
    channel: Channel,
    known: list[tuple[int, int]],
    *,
    trim: bool,
) -> list[tuple[int, int]]:
    """Copy a channel and return the gaps that are not `known`. `trim` drops a damaged end."""
    lost, end = list[tuple[int, int]](), 0
    for start, codes, _ in _blocks(reader, channel):
        missing = codes == layout.MISSING
        valid = np.flatnonzero(~missing)
        if len(valid):
            copy.write_samples(channel.name, start, codes[: valid[-1] + 1])
            end = start + int(valid[-1]) + 1
        for a, b in known:
            missing[max(a - start, 0) : max(b - start, 0)] = False
        lost += (start + np.column_stack(true_spans(missing))).tolist()
    return [(a, b) for a, b in lost if a < end or not trim]


def _add_end(run: Run) -> None:
    """Write the end row into a new segment, because a closed segment never changes."""
    number, end_s = max(layout.segment_paths(run.folder)) + 1, run.duration_s
    path = run.folder / layout.segment_name(number)
    lengths = {name: run.length(name) for name in run.channels}
    short = [
        (i, lengths[name], due - lengths[name], b"not written before the crash")
        for i, (name, channel) in enumerate(run.channels.items())
        if (due := samples_before(end_s, channel.rate_hz)) > lengths[name]
    ]
    last = SegmentWriter(path.with_suffix(".mended"), run.header, lengths, layout.TABLES, ())
    with closing(last):
        last.write_rows("gaps", np.array(short, layout.GAP_ROW))
        ending = (end_s, False, b"crashed", b"the recorder crashed, and the run was recovered")
        last.write_rows("end", np.array([ending], layout.END_ROW))
    publish(last.path, path)
