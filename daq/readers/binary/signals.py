"""The signals that the reader of a binary format finds in a file."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

from bench_config.common import units
from bench_config.common.errors import InputError
from daq.readers.time_base import ReadRows

MAX_CHANNELS, MAX_UNPACKED_BYTES = 4096, 2_000_000_000


@dataclass(frozen=True)
class Signal:
    """A vector in a file. `read(start, end)` returns its values; `end` is at most `length`.

    A time signal applies to the signals of the same `group` and the same length.
    """

    name: str
    length: int
    read: ReadRows
    unit: str = ""
    rate_hz: float = nan
    group: str = ""
    start_s: float = nan


@dataclass
class FileContent:
    """A reader fills this in. Files that must stay open go into `cleanup`."""

    signals: list[Signal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cleanup: ExitStack = field(default_factory=ExitStack)
    simulated: bool = False

    def add(self, signal: Signal) -> None:
        """Add a signal, unless it is empty."""
        if len(self.signals) >= MAX_CHANNELS:
            raise InputError(f"has more than the limit of {MAX_CHANNELS} channels")
        self.signals += [signal] * (signal.length > 0)

    def readable_length(self, name: str, present: int, stated: int) -> int:
        """The length that can be read, with a note if that is less than the header states."""
        if (present := max(present, 0)) < stated:
            self.notes.append(f"the file is cut off: {name} has {present} of {stated} samples")
        return max(min(present, stated), 0)


FormatReader = Callable[[Path, FileContent], None]


def rate_from_step(step: float, unit: object = None) -> float:
    """The sample rate for a time step in `unit`, or else in s; NaN if either is not valid."""
    known = units.conversion(str(unit or units.TIME))
    step_s = step * known.factor if known and known.unit == units.TIME else nan
    return 1 / step_s if 1e-12 < step_s < 1e12 else nan
