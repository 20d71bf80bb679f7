"""HBM catman's .bin, with 2, 4 or 8 bytes to a value."""

import re
import struct
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import FileContent, Signal, per_second, stored_at
from daq.readers.text.dialects import CATMAN_INVALID

_RESERVED_TEXTS, _STORAGE_BYTE, _FULL_SCALE = 32, 140, 32767
_STORAGES = {0: "<f8", 1: "<f4", 2: "<u2"}


class _Cursor:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def take(self, code: str) -> Any:
        return struct.unpack("<" + code, self._file.read(struct.calcsize("<" + code)))

    def block(self, length_code: str = "H") -> bytes:
        (length,) = self.take(length_code)
        return self._file.read(min(length, 10_000_000))


def fill(path: Path, content: FileContent) -> None:
    """The channels' headers come first, and then their values, one channel after the other."""
    with path.open("rb") as file:
        at = _Cursor(file)
        (_, offset), size = at.take("HI"), path.stat().st_size
        for _ in range(1 + _RESERVED_TEXTS):
            at.block()
        count, _ = at.take("HI")
        at.take(f"{4 * count + 4}x")
        for _ in range(count):
            name, unit, length, width, step_ms, dtype = _channel(at)
            scaled = dtype == "<u2" and length > 0
            present = content.cut_off(
                name, (size - offset - 16 * scaled) // (width or np.dtype(dtype).itemsize), length
            )
            # The time channels are as coarse as the storage, so the header's step is used.
            if (
                present
                and not width
                and not (step_ms > 0 and unit == "s" and re.search(r"(?i)\b(time|zeit)", name))
            ):
                read = _reader(path, offset, dtype)
                content.add(Signal(name, present, read, unit, per_second(step_ms / 1000)))
            offset += 16 * scaled + length * (width or np.dtype(dtype).itemsize)


def _channel(at: _Cursor) -> tuple[str, str, int, int, float, str]:
    """Name, unit, length, the width of a value that is no number, the step, and the storage."""
    _, length = at.take("HI")
    name, unit, _ = (decode(at.block()).strip() for _ in range(3))
    kind, width, _ = at.take("HHd")
    extended = at.block("I").ljust(_STORAGE_BYTE + 1, b"\0")
    *_, points = at.take("BBB")
    at.take(f"{8 * points + 2}x")
    at.block()
    at.block("I")
    if extended[_STORAGE_BYTE] not in _STORAGES:
        raise InputError(f"stores {name} in an unknown way; export it with 8 bytes to a value")
    (step_ms,) = struct.unpack_from("<d", extended, 8)
    return name, unit, length, width if kind else 0, step_ms, _STORAGES[extended[_STORAGE_BYTE]]


def _reader(path: Path, offset: int, dtype: str) -> Callable[[int, int], Floats]:
    low, high = stored_at(path, offset, "<f8")(0, 2) if dtype == "<u2" else (0, _FULL_SCALE)
    stored = stored_at(path, offset + 16 * (dtype == "<u2"), dtype)

    def read(start: int, end: int) -> Floats:
        values = low + stored(start, end).astype(float) * ((high - low) / _FULL_SCALE)
        return np.where(values == CATMAN_INVALID, np.nan, values)

    return read
