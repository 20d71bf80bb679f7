"""NI's TDMS."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from daq.readers.binary.signals import FileContent, Signal, per_step


class _Notes(logging.Filter):
    """The library would print its warnings."""

    def __init__(self, notes: list[str]) -> None:
        super().__init__()
        self._notes = notes

    def filter(self, record: logging.LogRecord) -> bool:
        if (text := record.getMessage()) not in self._notes:
            self._notes.append(text)
        return False


@contextmanager
def _silenced() -> Iterator[list[str]]:
    from nptdms.log import log_manager

    log_manager.console_handler.addFilter(notes := _Notes(said := list[str]()))
    try:
        yield said
    finally:
        log_manager.console_handler.removeFilter(notes)


def fill(path: Path, content: FileContent) -> None:
    """Scaled as the file says."""
    from nptdms import TdmsFile

    with _silenced() as said:
        file = TdmsFile.open(content.cleanup.enter_context(path.open("rb")))
    cut_off = file.file_status.incomplete_final_segment
    content.notes += ["the file is cut off: its last segment is not whole"] if cut_off else said
    content.simulated = bool(file.properties.get("simulated"))
    for channel in (channel for group in file.groups() for channel in group.channels()):
        about, kind = channel.properties, channel.dtype.kind if len(channel) else ""
        if kind == "M":
            content.add(
                Signal("time", len(channel), _seconds(channel), "s", group=channel.group_name)
            )
        elif kind in ("i", "u", "f", "b"):
            signal = Signal(
                channel.name,
                len(channel),
                _values(channel),
                str(about.get("unit_string", "")),
                per_step(float(about.get("wf_increment", math.nan)), about.get("wf_xunit_string")),
                channel.group_name,
                float(about.get("wf_start_offset", math.nan)),
            )
            content.add(signal)


def _values(channel: Any) -> Callable[[int, int], Any]:
    def read(start: int, end: int) -> Any:
        with _silenced():
            return channel.read_data(start, end - start)

    return read


def _seconds(channel: Any) -> Callable[[int, int], Any]:
    first = (read := _values(channel))(0, 1)[0]
    return lambda start, end: (read(start, end) - first) / np.timedelta64(1, "s")
