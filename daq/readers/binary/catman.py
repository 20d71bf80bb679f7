"""HBM catman .bin files, with 2, 4 or 8 bytes per value."""

import re
import struct
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import FileContent, Signal, rate_from_step
from daq.readers.text.dialects import CATMAN_INVALID

_RESERVED_TEXTS, _STORAGE_BYTE, _FULL_SCALE = 32, 140, 32767
_SCALED, _SCALE_BYTES = "<u2", 16  # two doubles, the min and the max, precede 2-byte values
_DTYPES = {0: "<f8", 1: "<f4", 2: _SCALED}


def read_catman(path: Path, content: FileContent) -> None:
    """The headers of all channels come first, and then their values, channel after channel."""
    with path.open("rb") as file:
        (_, offset), size = _unpack(file, "HI"), path.stat().st_size
        for _ in range(1 + _RESERVED_TEXTS):
            _field(file)
        count, _ = _unpack(file, "HI")
        _unpack(file, f"{4 * count + 4}x")
        for _ in range(count):
            name, unit, length, text_bytes, step_ms, dtype = _channel_header(file)
            offset += _SCALE_BYTES * (dtype == _SCALED and length > 0)
            value_bytes = text_bytes or np.dtype(dtype).itemsize
            present = content.readable_length(name, (size - offset) // value_bytes, length)
            # A time channel is as coarse as its storage, so the header's step is used instead.
            is_time = step_ms > 0 and unit == "s" and re.search(r"(?i)\b(time|zeit)", name)
            if not (text_bytes or is_time):
                read = partial(_values, path, offset, dtype)
                content.add(Signal(name, present, read, unit, rate_from_step(step_ms / 1000)))
            offset += length * value_bytes


def _unpack(file: BinaryIO, code: str) -> Any:
    return struct.unpack("<" + code, file.read(struct.calcsize("<" + code)))


def _field(file: BinaryIO, length_code: str = "H") -> bytes:
    """A field that begins with its length."""
    return file.read(min(_unpack(file, length_code)[0], 10_000_000))


def _channel_header(file: BinaryIO) -> tuple[str, str, int, int, float, str]:
    """Name, unit, length, the size of a value if it is not a number, step in ms, and dtype."""
    _, length = _unpack(file, "HI")
    name, unit, _ = (decode(_field(file)).strip() for _ in range(3))
    kind, width, _ = _unpack(file, "HHd")
    extended = _field(file, "I").ljust(_STORAGE_BYTE + 1, b"\0")
    *_, points = _unpack(file, "BBB")
    _unpack(file, f"{8 * points + 2}x")
    _field(file)
    _field(file, "I")
    if extended[_STORAGE_BYTE] not in _DTYPES:
        raise InputError(f"stores {name} in an unknown way; export it with 8 bytes per value")
    (step_ms,) = struct.unpack_from("<d", extended, 8)
    return name, unit, length, width if kind else 0, step_ms, _DTYPES[extended[_STORAGE_BYTE]]


def _values(path: Path, offset: int, dtype: str, start: int, end: int) -> Floats:
    first = offset + start * np.dtype(dtype).itemsize
    values = np.fromfile(path, dtype, end - start, offset=first).astype(float)
    if dtype == _SCALED:
        low, high = np.fromfile(path, "<f8", 2, offset=offset - _SCALE_BYTES)
        values = low + values * ((high - low) / _FULL_SCALE)
    return np.where(values == CATMAN_INVALID, np.nan, values)
