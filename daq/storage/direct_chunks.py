"""Reading a channel's compressed chunks without HDF5, whose lock lets only one thread work."""

import deflate
import h5py
import numpy as np

from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit_holding_gil
from daq.storage.layout import MISSING

_FLETCHER_BYTES = 4  # zlib's own checksum covers the same samples, and is checked


def inflate_into(values: Floats, dataset: h5py.Dataset, start: int, step: float) -> bool:
    """Fill `values` from sample `start` on. Returns False if a chunk is damaged or missing."""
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
        values[i] = np.nan if code == MISSING else code * step
