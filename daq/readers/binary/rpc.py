"""MTS RPC-III files."""

from functools import partial
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import MAX_CHANNELS, FileContent, Signal, rate_from_step

_RECORD_BYTES, _KEY_BYTES, _BLOCK_BYTES, _MAX_RECORDS = 128, 32, 512, 100_000


def read_rpc(path: Path, content: FileContent) -> None:
    """The data come in groups. A group has the same number of points of each channel in turn."""
    header = _header(path)
    if header["FORMAT"] == "ASCII" or header.get("FILE_TYPE", "TIME_HISTORY") != "TIME_HISTORY":
        raise InputError("is an RPC-III file, but not a binary time history")
    channels, group = int(header["CHANNELS"]), int(header["PTS_PER_GROUP"])
    floats = header.get("DATA_TYPE") == "FLOATING_POINT"
    dtype = np.dtype((">" if "BIG" in header["FORMAT"] else "<") + ("f4" if floats else "i2"))
    offset = _BLOCK_BYTES * int(header["NUM_HEADER_BLOCKS"])
    stated = int(header["FRAMES"]) * int(header["PTS_PER_FRAME"])
    stated = min(stated, int(header.get("SAMPLES", stated)))
    groups, rest = divmod(max(path.stat().st_size - offset, 0) // dtype.itemsize, group * channels)

    def values(number: int, scale: float, start: int, end: int) -> Floats:
        data = bytearray()
        with path.open("rb") as file:
            for at in range(start // group, -(-end // group)):
                low, high = max(start - at * group, 0), min(end - at * group, group)
                file.seek(offset + ((at * channels + number) * group + low) * dtype.itemsize)
                data += file.read((high - low) * dtype.itemsize)
        scaled: Floats = np.frombuffer(data, dtype).astype(float) * scale
        return scaled

    for i in range(min(channels, MAX_CHANNELS + 1)):
        name, unit, scale = (
            header.get(f"{k}.CHAN_{i + 1}", "") for k in ("DESC", "UNITS", "SCALE")
        )
        present = groups * group + min(max(rest - i * group, 0), group)
        length = content.readable_length(name, present, stated)
        read = partial(values, i, 1.0 if floats else float(scale))
        content.add(Signal(name, length, read, unit, rate_from_step(float(header["DELTA_T"]))))


def _header(path: Path) -> dict[str, str]:
    header: dict[str, str] = {}
    with path.open("rb") as file:
        for count in range(_MAX_RECORDS):
            record = file.read(_RECORD_BYTES)
            if not record or count >= int(header.get("NUM_PARAMS", 3)):
                break
            fields = record[:_KEY_BYTES], record[_KEY_BYTES:]
            key, value = (decode(field.partition(b"\0")[0]).strip() for field in fields)
            header[key] = value
    return header
