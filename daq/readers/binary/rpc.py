"""MTS's RPC-III."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.encoding import decode
from bench_config.common.errors import InputError
from daq.readers.binary.signals import MAX_CHANNELS, FileContent, Signal, per_second

_RECORD, _KEY, _BLOCK, _MOST_RECORDS = 128, 32, 512, 100_000


def fill(path: Path, content: FileContent) -> None:
    """The data come in groups, each with so many points of one channel after the other."""
    header = _header(path)
    if header["FORMAT"] == "ASCII" or header.get("FILE_TYPE", "TIME_HISTORY") != "TIME_HISTORY":
        raise InputError("is an RPC-III file, but no binary time history")
    channels, group = int(header["CHANNELS"]), int(header["PTS_PER_GROUP"])
    floats = header.get("DATA_TYPE") == "FLOATING_POINT"
    dtype = np.dtype((">" if "BIG" in header["FORMAT"] else "<") + ("f4" if floats else "i2"))
    offset, stated = (
        _BLOCK * int(header["NUM_HEADER_BLOCKS"]),
        int(header["FRAMES"]) * int(header["PTS_PER_FRAME"]),
    )
    stated = min(stated, int(header.get("SAMPLES", stated)))
    groups, rest = divmod(max(path.stat().st_size - offset, 0) // dtype.itemsize, group * channels)

    def reader(number: int, scale: float) -> Callable[[int, int], Floats]:
        def read(start: int, end: int) -> Floats:
            parts = []
            with path.open("rb") as file:
                for at in range(start // group, -(-end // group)):
                    low, high = max(start - at * group, 0), min(end - at * group, group)
                    file.seek(offset + ((at * channels + number) * group + low) * dtype.itemsize)
                    parts.append(file.read((high - low) * dtype.itemsize))
            values: Floats = np.frombuffer(b"".join(parts), dtype).astype(float) * scale
            return values

        return read

    for number in range(min(channels, MAX_CHANNELS + 1)):
        name, unit, scale = (
            header.get(f"{key}.CHAN_{number + 1}", "") for key in ("DESC", "UNITS", "SCALE")
        )
        present = groups * group + min(max(rest - number * group, 0), group)
        read, rate_hz = (
            reader(number, 1.0 if floats else float(scale)),
            per_second(float(header["DELTA_T"])),
        )
        content.add(Signal(name, content.cut_off(name, present, stated), read, unit, rate_hz))


def _header(path: Path) -> dict[str, str]:
    header: dict[str, str] = {}
    with path.open("rb") as file:
        for count in range(_MOST_RECORDS):
            if count >= int(header.get("NUM_PARAMS", 3)) or not (record := file.read(_RECORD)):
                break
            key, value = (
                decode(part.partition(b"\0")[0]).strip() for part in (record[:_KEY], record[_KEY:])
            )
            header[key] = value
    return header
