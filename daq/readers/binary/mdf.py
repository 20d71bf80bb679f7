"""ASAM's MDF, versions 3 and 4."""

import gc
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bench_config.common.errors import InputError
from daq.readers.binary.signals import FileContent, Signal


def fill(path: Path, content: FileContent) -> None:
    """Converted as the file says. Each group has its own time."""
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError('is an MDF file; install what reads it: pip install ".[mdf]"') from None

    logging.getLogger("asammdf").disabled = True
    with path.open("rb") as start:
        if start.read(7) == b"UnFinMF":
            content.notes.append("the file was not finalised, so its end may be missing")
    file: Any = content.cleanup.enter_context(_opened(MDF, path))
    for number, group in enumerate(file.groups):
        length, name = (
            group.channel_group.cycles_nr,
            group.channel_group.acq_name if file.version >= "4" else "",
        )
        for index, channel in enumerate(group.channels if length else ()):
            first, is_time = (
                file.get(group=number, index=index, record_count=1, ignore_invalidation_bits=True),
                index == file.masters_db.get(number),
            )
            if first.samples.ndim == 1 and first.samples.dtype.kind in "iufb":
                label = (
                    ("time", "s")
                    if is_time and first.unit in ("", "s")
                    else (channel.name, first.unit)
                )
                start_s = float(first.timestamps[0])
                read, own = _values(file, number, index), f"{name or 'group'} {number + 1}"
                content.add(Signal(label[0], length, read, label[1], group=own, start_s=start_s))


def _opened(reader: Callable[[Path], Any], path: Path) -> Any:
    """The library's object of a damaged file prints a traceback when it is collected."""
    try:
        return reader(path)
    except Exception as error:
        usual, sys.unraisablehook = sys.unraisablehook, lambda _: None
        cause = str(error)
    gc.collect()
    sys.unraisablehook = usual
    raise ValueError(cause)


def _values(file: Any, group: int, index: int) -> Callable[[int, int], Any]:
    def read(start: int, end: int) -> Any:
        place = {
            "group": group,
            "index": index,
            "record_offset": start,
            "record_count": end - start,
        }
        values, invalid = file.get(**place, samples_only=True, ignore_invalidation_bits=True)
        return values if invalid is None else np.where(invalid, np.nan, values)

    return read
