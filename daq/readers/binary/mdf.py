"""ASAM MDF files, versions 3 and 4."""

import gc
import logging
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench_config.common.errors import InputError
from daq.readers.binary.signals import FileContent, Signal


def read_mdf(path: Path, content: FileContent) -> None:
    """The file's conversions are applied. Each group has its own time signal."""
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError('is an MDF file, which needs asammdf: pip install ".[mdf]"') from None

    logging.getLogger("asammdf").disabled = True
    with path.open("rb") as start:
        if start.read(7) == b"UnFinMF":
            content.notes.append("the file was not finalised, so its end may be missing")
    file: Any = content.cleanup.enter_context(_open_quietly(MDF, path))
    for number, group in enumerate(file.groups):
        length = group.channel_group.cycles_nr
        label = f"{(file.version >= '4' and group.channel_group.acq_name) or 'group'} {number + 1}"
        for index, channel in enumerate(group.channels if length else ()):
            get = partial(file.get, group=number, index=index, ignore_invalidation_bits=True)
            first = get(record_count=1)
            if first.samples.ndim == 1 and first.samples.dtype.kind in "iufb":
                is_time = index == file.masters_db.get(number) and first.unit in ("", "s")
                name, unit = ("time", "s") if is_time else (channel.name, first.unit)
                read, start_s = partial(_values, get), float(first.timestamps[0])
                content.add(Signal(name, length, read, unit, group=label, start_s=start_s))


def _open_quietly(reader: Callable[[Path], Any], path: Path) -> Any:
    """Hide the traceback that asammdf prints when the object of a damaged file is collected."""
    try:
        return reader(path)
    except Exception as error:
        previous_hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        cause = str(error)
    gc.collect()
    sys.unraisablehook = previous_hook
    raise ValueError(cause)


def _values(get: Callable[..., Any], start: int, end: int) -> Any:
    values, invalid = get(record_offset=start, record_count=end - start, samples_only=True)
    return values if invalid is None else np.where(invalid, np.nan, values)
