"""What each format's reader gives."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from math import nan
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bench_config.common import units
from bench_config.common.errors import InputError

MAX_CHANNELS, MAX_UNPACKED_BYTES = 4096, 2_000_000_000


@dataclass(frozen=True)
class Signal:
    """`read` gives the values from one index up to another, which lie within `length`.

    A time vector serves the signals of its `group` that are as long.
    """

    name: str
    length: int
    read: Callable[[int, int], ArrayLike]
    unit: str = ""
    rate_hz: float = nan
    group: str = ""
    start_s: float = nan


@dataclass
class FileContent:
    """A reader fills it in, and leaves in `cleanup` what has to stay open."""

    signals: list[Signal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    cleanup: ExitStack = field(default_factory=ExitStack)
    simulated: bool = False

    def add(self, signal: Signal) -> None:
        """Unless it is empty."""
        if len(self.signals) >= MAX_CHANNELS:
            raise InputError(f"has more than the limit of {MAX_CHANNELS} channels")
        self.signals += [signal] * (signal.length > 0)

    def cut_off(self, name: str, present: int, stated: int) -> int:
        """The length that can be read, with a note if that is less than the header says."""
        if present < stated:
            self.notes.append(
                f"the file is cut off: {name} has {max(present, 0)} of {stated} samples"
            )
        return max(min(present, stated), 0)


def stored_at(path: Path, offset: int, dtype: DTypeLike) -> Callable[[int, int], np.ndarray]:
    """Reads values that lie one after the other in a file."""
    size = np.dtype(dtype).itemsize
    return lambda start, end: np.fromfile(path, dtype, end - start, offset=offset + start * size)


def per_second(step_s: float) -> float:
    """NaN unless the step is a positive number."""
    return 1 / step_s if 1e-12 < step_s < 1e12 else nan


def per_step(step: float, unit: object) -> float:
    """The same in any unit of time; without one, in seconds."""
    known = units.conversion(str(unit or units.TIME))
    return per_second(step * known.factor) if known and known.unit == units.TIME else nan
