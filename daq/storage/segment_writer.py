"""Writing one segment so that a crash at any moment leaves the earlier data intact."""

import math
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bench_config.common.arrays import Ints
from bench_config.common.file_retry import retried
from daq.blocks import Channel
from daq.interfaces import Rows
from daq.storage import layout
from daq.storage.durable import publish, sync_file
from daq.storage.lock import without_locking_readers
from daq.storage.tables import CheckedTable, append_checkpoint, create_checked, create_log, put

_MIN_CHUNK_SAMPLES = 1024


def chunk_samples(channel: Channel) -> int:
    """The number of samples in a compressed chunk, or 1 for a slow, uncompressed channel."""
    samples = math.ceil(channel.rate_hz * layout.CHUNK_S)
    return samples if samples >= _MIN_CHUNK_SAMPLES else 1


def open_to_write(path: Path, mode: str, **settings: Any) -> h5py.File:
    """Open without HDF5's lock, which a reader could hold already. The run has its own lock."""
    return retried(lambda: h5py.File(path, mode, locking=False, **settings))


class SegmentWriter:
    """An open segment in HDF5's single-writer mode, in which no new dataset may be created."""

    def __init__(
        self,
        path: Path,
        header: layout.RunHeader,
        first_samples: Mapping[str, int],
        tables: Mapping[str, np.dtype[Any]],
        observers: Iterable[str],
    ) -> None:
        self.path, self.first_samples = path, dict(first_samples)
        draft = path.with_suffix(".draft")
        with open_to_write(draft, "w", **layout.FILE_SETTINGS) as file:
            header.write(file)
            for number, channel in enumerate(header.channels.values()):
                dataset = _create_channel(file, channel)
                layout.describe_channel(dataset, channel, number)
                dataset.attrs["first_sample"] = first_samples[channel.name]
            for name, dtype in tables.items():
                create_checked(file, f"tables/{name}", dtype)
            for name in observers:
                create_log(file, name)
        publish(draft, path)
        self._file = file = open_to_write(path, "r+", **layout.FILE_SETTINGS)
        file.swmr_mode = True
        self._guard = ExitStack()
        self._guard.enter_context(without_locking_readers(path))
        self._channels = dict(file["channels"].items())
        self._logs = dict(file.get("checkpoints", {}).items())
        self._tables = {name: CheckedTable(file, f"tables/{name}") for name in tables}
        self._slow = {
            name: CheckedTable(file, f"channels/{name}")
            for name, channel in header.channels.items()
            if chunk_samples(channel) == 1
        }

    @property
    def spans(self) -> dict[str, tuple[int, int]]:
        """First sample and number of samples of each channel."""
        return {n: (self.first_samples[n], len(dataset)) for n, dataset in self._channels.items()}

    def write_samples(self, name: str, start: int, codes: Ints) -> None:
        """Write whole chunks; only the run's last may be short. A chunk is never written twice."""
        at = start - self.first_samples[name]
        if name in self._slow:
            self._slow[name].append(codes, at)
        else:
            put(self._channels[name], at, codes)

    def write_rows(self, table: str, rows: Rows) -> None:
        self._tables[table].append(rows)

    def write_checkpoint(self, observer: str, state: bytes) -> None:
        append_checkpoint(self._logs[observer], state)

    def commit(self) -> None:
        """Put everything written so far on the disk."""
        self._file.flush()
        sync_file(self.path)

    def close(self) -> None:
        """Close the segment. It is never written again."""
        with self._guard:
            self._file.close()
        sync_file(self.path)


def _create_channel(file: h5py.File, channel: Channel) -> h5py.Dataset:
    path, chunk = f"channels/{channel.name}", chunk_samples(channel)
    if chunk == 1:
        return create_checked(file, path, np.dtype("<i4"), layout.MISSING)
    return file.create_dataset(
        path,
        (0,),
        "<i4",
        maxshape=(None,),
        chunks=(chunk,),
        fillvalue=layout.MISSING,
        shuffle=True,
        compression="gzip",
        compression_opts=1,
        fletcher32=True,
    )
