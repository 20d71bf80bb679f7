"""Reading one segment, closed or crashed."""

from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import deflate
import h5py
import numpy as np
from numpy.typing import NDArray

from bench_config.common.arrays import Floats, Ints
from bench_config.common.errors import InputError
from bench_config.common.file_retry import retried
from bench_config.common.jit import jit_holding_gil
from daq.storage import layout
from daq.storage.superblock_repair import RepairedFile, is_closed
from daq.storage.tables import CheckedTable, last_checkpoint

HDF5_ERRORS = (OSError, RuntimeError, KeyError, UnicodeDecodeError)
_RETRY_S = 2.0
_FLETCHER_BYTES = 4  # zlib's own checksum covers the same samples, and is checked


class SegmentReader:
    """An open segment. Data that fails its checksum reads as missing."""

    def __init__(self, path: Path) -> None:
        self._datasets: dict[str, h5py.Dataset | CheckedTable] = {}
        try:
            self._open(path)
        except PermissionError:  # not raised as an OSError, which would mark the segment as damaged
            raise InputError(
                f"{path}: may not be read; close the program that has it open, or check its rights"
            ) from None

    def close(self) -> None:
        self._cleanup.close()

    def header(self) -> layout.RunHeader:
        return layout.RunHeader.read(self._file)

    def spans(self) -> dict[str, tuple[int, int]]:
        """First sample and number of samples of each channel."""
        channels = self._file["channels"].items()
        return {name: (int(data.attrs["first_sample"]), len(data)) for name, data in channels}

    def table(self, name: str) -> NDArray[Any]:
        """The intact rows of a table. A lost table is empty, and does not affect the samples."""
        return self.checked_table(name)[0]

    def checked_table(self, name: str) -> tuple[NDArray[Any], bool]:
        """The intact rows of a table, and whether all its rows were intact."""
        try:
            rows, intact = CheckedTable(self._file, f"tables/{name}").read()
        except HDF5_ERRORS:
            return np.empty(0, layout.TABLES.get(name, "u1")), not self._has_table(name)
        return (rows, True) if intact.all() else (rows[intact], False)

    def damaged_tables(self) -> list[str]:
        """The names of the tables with rows that fail their checksum."""
        return sorted(name for name in self._file["tables"] if not self.checked_table(name)[1])

    def tables(self) -> dict[str, NDArray[Any]]:
        return {name: self.table(name) for name in self._file["tables"]}

    def checkpoints(self) -> dict[str, bytes | None]:
        """Each observer's newest checkpoint."""
        states: dict[str, bytes | None] = dict.fromkeys(self._file.get("checkpoints", ()))
        for name in states:
            with suppress(*HDF5_ERRORS):
                states[name] = last_checkpoint(self._file[f"checkpoints/{name}"])
        return states

    def read_into(self, values: Floats, name: str, start: int, step: float) -> bool:
        """Fill `values` from `start` in the segment, in the channel's unit. True if all intact."""
        data = self._dataset(name)
        if not isinstance(data, CheckedTable) and _inflate_into(values, data, start, step):
            return True
        codes, intact = self.codes(name, start, start + len(values))
        np.multiply(codes, step, out=values)
        values[codes == layout.MISSING] = np.nan
        return intact

    def codes(self, name: str, start: int, end: int) -> tuple[Ints, bool]:
        """Stored integers, counted from the segment's start, and whether all were intact."""
        data = self._dataset(name)
        try:
            if not isinstance(data, CheckedTable):
                return data[start:end], True
            codes, intact = data.read(start, end)
        except HDF5_ERRORS:
            chunk = (data.rows if isinstance(data, CheckedTable) else data).chunks[0]
            edges = [start, *range((start // chunk + 1) * chunk, end, chunk), end]
            if len(edges) == 2:
                return np.full(end - start, layout.MISSING, np.int32), False
            chunks = [self.codes(name, a, b)[0] for a, b in pairwise(edges)]
            return np.concatenate(chunks), False
        intact |= codes == layout.MISSING
        return np.where(intact, codes, layout.MISSING), bool(intact.all())

    def _open(self, path: Path) -> None:
        """Open without a lock, because on Windows a lock would make the segment's writer fail."""
        with ExitStack() as stack:
            if retried(lambda: is_closed(path), _RETRY_S):
                file = retried(lambda: h5py.File(path, "r", locking=False), _RETRY_S)
            else:
                view = stack.enter_context(retried(lambda: RepairedFile(path), _RETRY_S))
                file = h5py.File(view, "r")
            self._file = stack.enter_context(file)
            self._cleanup = stack.pop_all()

    def _has_table(self, name: str) -> bool:
        try:
            return name in list(self._file["tables"])
        except HDF5_ERRORS:
            return True

    def _dataset(self, name: str) -> h5py.Dataset | CheckedTable:
        if name not in self._datasets:
            path = f"channels/{name}"
            slow = CheckedTable.exists(self._file, path)
            self._datasets[name] = CheckedTable(self._file, path) if slow else self._file[path]
        return self._datasets[name]


def _inflate_into(values: Floats, dataset: h5py.Dataset, start: int, step: float) -> bool:
    """Fill `values` from sample `start` on. Returns False if a chunk is damaged or missing.

    HDF5 does not decompress the chunks, because its lock lets only one thread work.
    """
    (size,) = dataset.chunks
    for first in range(start - start % size, start + len(values), size):
        try:
            unfiltered, stored = dataset.id.read_direct_chunk((first,))
            planes = deflate.zlib_decompress(memoryview(stored)[:-_FLETCHER_BYTES], 4 * size)
        except (OSError, RuntimeError, ValueError, MemoryError, deflate.DeflateError):
            return False
        if unfiltered or len(planes) != 4 * size:
            return False
        target = values[max(first - start, 0) : first + size - start]
        _unshuffle(np.frombuffer(planes, np.uint8), max(start - first, 0), step, target)
    return True


@jit_holding_gil
def _unshuffle(planes: Ints, skip: int, step: float, values: Floats) -> None:
    """Undo HDF5's shuffle filter, which stores byte 0 of all samples, then byte 1, and so on."""
    size = planes.size // 4
    a, b = planes[skip:], planes[size + skip :]
    c, d = planes[2 * size + skip :], planes[3 * size + skip :]
    for i in range(values.size):
        low, high = np.uint32(a[i]) | np.uint32(b[i]) << 8, np.uint32(c[i]) | np.uint32(d[i]) << 8
        code = np.int32(low | high << 16)
        values[i] = np.nan if code == layout.MISSING else code * step
