"""NI TDMS files."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from daq.readers.binary.signals import FileContent, Signal, rate_from_step


def read_tdms(path: Path, content: FileContent) -> None:
    """The file's scaling is applied. A channel of timestamps is the time signal of its group."""
    from nptdms import TdmsFile

    with _captured_warnings() as warnings:
        file = TdmsFile.open(content.cleanup.enter_context(path.open("rb")))
    if file.file_status.incomplete_final_segment:
        warnings = ["the file is cut off: its last segment is incomplete"]
    content.notes += warnings
    content.simulated = bool(file.properties.get("simulated"))
    for channel in (channel for group in file.groups() for channel in group.channels()):
        get, kind = channel.properties.get, channel.dtype.kind if len(channel) else ""
        read, group = partial(_values, channel), channel.group_name
        if kind == "M":
            seconds = partial(_seconds, channel, read(0, 1)[0])
            content.add(Signal("time", len(channel), seconds, "s", group=group))
        elif kind in ("i", "u", "f", "b"):
            rate_hz = rate_from_step(float(get("wf_increment", math.nan)), get("wf_xunit_string"))
            unit, start_s = str(get("unit_string", "")), float(get("wf_start_offset", math.nan))
            content.add(Signal(channel.name, len(channel), read, unit, rate_hz, group, start_s))


@contextmanager
def _captured_warnings() -> Iterator[list[str]]:
    """Collect the warnings that npTDMS would print."""
    from nptdms.log import log_manager

    warnings: list[str] = []

    def capture(record: logging.LogRecord) -> bool:
        if record.getMessage() not in warnings:
            warnings.append(record.getMessage())
        return False

    log_manager.console_handler.addFilter(capture)
    try:
        yield warnings
    finally:
        log_manager.console_handler.removeFilter(capture)


def _values(channel: Any, start: int, end: int) -> Any:
    with _captured_warnings():
        return channel.read_data(start, end - start)


def _seconds(channel: Any, first: np.datetime64, start: int, end: int) -> Any:
    return (_values(channel, start, end) - first) / np.timedelta64(1, "s")
