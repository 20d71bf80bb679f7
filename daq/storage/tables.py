"""Tables and checkpoint logs, with a checksum for each entry. No write moves an old entry."""

import struct
import zlib
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

_PAGE_BYTES = 4096
_CHECKS = "checksums"
_HEAD = struct.Struct("<II")  # the length and the checksum of a checkpoint


def row_checksums(rows: NDArray[Any]) -> NDArray[np.uint32]:
    """The CRC-32 of each row's bytes."""
    data, size = memoryview(rows.tobytes()), rows.dtype.itemsize
    return np.array([zlib.crc32(data[i : i + size]) for i in range(0, len(data), size)], np.uint32)


def create_checked(
    file: h5py.File, path: str, dtype: np.dtype[Any], fill: int | None = None
) -> h5py.Dataset:
    """Create an empty table, and its checksums under the same path in /checksums."""
    file.create_dataset(f"{_CHECKS}/{path}", (0,), "<u4", maxshape=(None,), chunks=(1024,))
    rows = max(_PAGE_BYTES // dtype.itemsize, 1)
    return file.create_dataset(path, (0,), dtype, maxshape=(None,), chunks=(rows,), fillvalue=fill)


def put(dataset: h5py.Dataset, at: int, values: NDArray[Any]) -> None:
    """Extend a dataset and write `values` at its new end."""
    # h5py's low-level API takes a fifth of the time.
    dataset.id.set_extent((at + len(values),))
    if len(values):
        space = dataset.id.get_space()
        space.select_hyperslab((at,), values.shape)
        source = h5py.h5s.create_simple(values.shape)
        stored = np.ascontiguousarray(values, dataset.dtype)
        dataset.id.write(source, space, stored, dataset.id.get_type())


class CheckedTable:
    """A table without an HDF5 filter, which would rewrite old rows, and its checksums."""

    def __init__(self, file: h5py.File, path: str) -> None:
        self.rows, self._checks = file[path], file[f"{_CHECKS}/{path}"]

    @staticmethod
    def exists(file: h5py.File, path: str) -> bool:
        """Whether the dataset at `path` has checksums by row."""
        return f"{_CHECKS}/{path}" in file

    def append(self, rows: NDArray[Any], at: int | None = None) -> None:
        """Add rows at the end, or at a position beyond the end."""
        at = len(self.rows) if at is None else at
        rows = rows.astype(self.rows.dtype, copy=False)
        put(self.rows, at, rows)
        put(self._checks, at, row_checksums(rows))

    def read(
        self, start: int = 0, end: int | None = None
    ) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Rows, and which of them are intact."""
        rows = self.rows[start:end]
        checks = self._checks[start : start + len(rows)]
        intact = np.zeros(len(rows), bool)
        intact[: len(checks)] = row_checksums(rows[: len(checks)]) == checks
        return rows, intact


def create_log(file: h5py.File, observer: str) -> None:
    """Create an empty log for an observer's checkpoints."""
    file.create_dataset(f"checkpoints/{observer}", (0,), "u1", maxshape=(None,), chunks=(4096,))


def append_checkpoint(log: h5py.Dataset, state: bytes) -> None:
    """Add a checkpoint; older ones stay, in case a crash interrupts this write."""
    entry = _HEAD.pack(len(state), zlib.crc32(state)) + state
    put(log, len(log), np.frombuffer(entry, np.uint8))


def last_checkpoint(log: h5py.Dataset) -> bytes | None:
    """The newest checkpoint that is intact."""
    data, at, newest = log[()].tobytes(), 0, None
    while at + _HEAD.size <= len(data):
        length, checksum = _HEAD.unpack_from(data, at)
        state: bytes = data[at + _HEAD.size : at + _HEAD.size + length]
        if not length or zlib.crc32(state) != checksum:
            break
        newest, at = state, at + _HEAD.size + length
    return newest
