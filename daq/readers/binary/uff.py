"""Data set 58 of the Universal File Format, as text or binary.

pyuff is about as fast, but it returns nothing for a data set that is cut off, without a warning.
"""

import re
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import MAX_UNPACKED_BYTES, FileContent, Signal, rate_from_step

_END, _MAX_LINE_BYTES = b"    -1", 1000
_NUMBER = re.compile(rb"[-+]?\d*\.\d+(?:[ED][-+]?\d+)?|[-+]?(?:NAN|INF)")
_TIME_FUNCTIONS, _REAL = ("0", "1"), {"2": "f4", "4": "f8"}


def read_uff(path: Path, content: FileContent) -> None:
    """Only real-valued functions of time become signals."""
    if path.stat().st_size > MAX_UNPACKED_BYTES / 2:
        raise InputError(f"is larger than the limit of {MAX_UNPACKED_BYTES / 2e9:g} GB for UFF")
    others = 0
    with path.open("rb") as file:
        while line := file.readline(_MAX_LINE_BYTES):
            if line.rstrip() != _END:
                continue
            kind = file.readline(_MAX_LINE_BYTES).split()
            if kind[:1] in ([b"58"], [b"58b"]):
                others += not _read_function(file, kind, content)
            else:
                _rest_of_data_set(file)
    if others:
        content.notes.append(f"{others} function(s) are not time histories, and are left out")


def _rest_of_data_set(file: BinaryIO) -> bytes:
    """The lines up to the end of a data set, without a last line that is cut off."""
    lines = []
    while (line := file.readline(_MAX_LINE_BYTES)).endswith(b"\n") and line.rstrip() != _END:
        lines.append(line)
    return b"".join(lines)


def _read_function(file: BinaryIO, kind: list[bytes], content: FileContent) -> bool:
    """Read one data set 58. Return False if it is not a real-valued function of time."""
    records = [decode(file.readline(_MAX_LINE_BYTES)).rstrip("\r\n") for _ in range(11)]
    if not records[-1]:
        content.notes.append("the file is cut off in a header")
        return True
    precision, stated, even, first, step = records[6].replace("D", "E").split()[:5]
    stored = file.read(int(kind[4])) if kind[0] == b"58b" else b""
    text = _rest_of_data_set(file)
    if records[5].split()[0] not in _TIME_FUNCTIONS or precision not in _REAL:
        return False
    values: Floats
    if kind[0] == b"58b":
        dtype = np.dtype((">" if kind[1] == b"2" else "<") + _REAL[precision])
        values = np.frombuffer(stored, dtype, len(stored) // dtype.itemsize)
    else:
        found = _NUMBER.finditer(text.upper())
        values = np.fromiter((float(each[0].replace(b"D", b"E")) for each in found), float)
    name, unit = records[0].strip(), records[8][47:].strip().replace("NONE", "")
    name = records[8][26:46].strip() if name in ("", "NONE") else name.removesuffix(f" : {unit}")
    width, group = 1 if even == "1" else 2, f"function {len(content.signals) + 1}"
    length = content.readable_length(name, len(values) // width, int(stated))
    if width == 2:
        content.add(Signal("time", length, lambda a, b: values[::2][a:b], "s", group=group))
    rate_hz = rate_from_step(float(step)) if width == 1 else np.nan
    data = values[width - 1 :: width]
    content.add(Signal(name, length, lambda a, b: data[a:b], unit, rate_hz, group, float(first)))
    return True
