"""A binary file of another program as a Recording."""

import math
import weakref
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.blocks import Channel
from daq.readers.binary.signals import FileContent, FormatReader, Signal
from daq.readers.time_base import RowMap, choose_rate, find_gaps, seconds_per_unit
from daq.recording import SeekableRecording


class _TimeBase(NamedTuple):
    signal: Signal | None
    rate_hz: float
    rows: RowMap


class BinaryRecording(SeekableRecording):
    """A time signal is not a channel: it gives the sample rate and the gaps of the others."""

    def __init__(self, path: Path, kind: str, reader: FormatReader, rate_hz: float | None) -> None:
        self.name, self.kind, self._content = str(path), kind, FileContent()
        self.notes = self._content.notes
        weakref.finalize(self, self._content.cleanup.close)
        with self._input_errors():
            reader(path, self._content)
            bases = self._time_bases()
        self._simulated = self._content.simulated
        times = [base.signal for base in bases.values()]
        signals = [signal for signal in self._content.signals if signal not in times]
        if not signals:
            raise InputError("; ".join([f"{path}: contains no signal", *self.notes[:1]]))
        self._signals: dict[str, tuple[Signal, RowMap]] = {}
        channels = self._channels = {}
        uses = Counter(signal.name for signal in signals)
        for number, signal in enumerate(signals, 1):
            name, length = signal.name, signal.length
            name = f"{signal.group}/{name}" if uses[name] > 1 and signal.group else name
            name = f"{name} ({number})" if name in self._signals or not name else name
            base = bases.get((signal.group, length)) or bases.get(("", length))
            base = base or _TimeBase(None, math.nan, RowMap(length))
            rate = choose_rate(rate_hz, signal.rate_hz, base.rate_hz, self._note)
            self._signals[name] = signal, base.rows
            channels[name] = Channel(name, signal.unit, rate)
        starts = [signal.start_s for signal in signals if math.isfinite(signal.start_s)]
        spread_s = max(starts, default=0) - min(starts, default=0)
        if spread_s * min(channel.rate_hz for channel in channels.values()) > 1:
            self._note(
                f"its channels start up to {spread_s:.3g} s apart, but are aligned at their start"
            )

    def length(self, name: str) -> int:
        return self._signals[name][1].length

    def read(self, name: str, start: int, end: int) -> Floats:
        signal, rows = self._signals[name]
        with self._input_errors():
            return rows.read(signal.read, start, end)

    def _time_bases(self) -> dict[tuple[str, int], _TimeBase]:
        """The first time signal for each group and length."""
        bases: dict[tuple[str, int], _TimeBase] = {}
        for signal in self._content.signals:
            name, length, key = signal.name, signal.length, (signal.group, signal.length)
            factor = key not in bases and seconds_per_unit(name, signal.unit, False, self._note)
            first = np.asarray(signal.read(0, min(length, 1000)) if factor else [0], float)
            if factor and first[-1] > first[0]:
                step, *gaps = find_gaps(name, signal.read, length, self._note)
                bases[key] = _TimeBase(signal, 1 / (step * factor), RowMap(length, *gaps))
        return bases

    @contextmanager
    def _input_errors(self) -> Iterator[None]:
        """Turn any error into an InputError that names the file."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except Exception as error:  # the libraries raise many types for a damaged file
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            raise InputError(
                f"{self.name}: is cut off or damaged, and cannot be read as {self.kind} ({cause})"
            ) from None
