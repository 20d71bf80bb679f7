"""A binary file of another program as a Recording."""

import math
import weakref
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats, Ints
from bench_config.common.errors import InputError
from daq.blocks import Channel
from daq.readers.binary.signals import Content, Signal
from daq.readers.text.numbers import OVERLOAD
from daq.readers.text.time_column import CROWDED, TimeSteps, chosen_rate, seconds_per_unit
from daq.recording import SeekableRecording

_AT_ONCE, _MOST_JUMPS, _MOST_MISSING = 1_000_000, 100_000, 2_000_000_000


class _Rows:
    """Which sample each row of a file is: from `rows` on, they are `samples` and the following."""

    def __init__(self, count: int, rows: Ints | None = None, skipped: Ints | None = None) -> None:
        self.rate_hz, self.rows = math.nan, np.append(0, [] if rows is None else rows).astype(int)
        self.samples = self.rows + np.append(
            0, np.cumsum([] if skipped is None else skipped)
        ).astype(int)
        self.ends = np.append(self.rows[1:], count)
        self.length = int(self.samples[-1] + count - self.rows[-1])

    def spans(self, start: int, end: int) -> Iterator[tuple[int, int, int]]:
        """First row, end row and first sample of each stretch between two samples."""
        first = max(int(np.searchsorted(self.samples, start, "right")) - 1, 0)
        for at in range(first, int(np.searchsorted(self.samples, end))):
            shift = int(self.samples[at] - self.rows[at])
            low, high = max(start - shift, int(self.rows[at])), min(end - shift, int(self.ends[at]))
            if low < high:
                yield low, high, low + shift


class BinaryRecording(SeekableRecording):
    """A signal that counts the seconds is no channel: it gives the rate, and shows the gaps."""

    def __init__(
        self, path: Path, kind: str, fill: Callable[[Path, Content], None], rate_hz: float | None
    ) -> None:
        self.name, self.kind, self._content = str(path), kind, Content()
        self.notes = self._content.notes
        weakref.finalize(self, self._content.cleanup.close)
        with self._explained():
            fill(path, self._content)
            clocks = self._clocks()
        signals = [s for s in self._content.signals if all(s is not c for c, _ in clocks.values())]
        if not signals:
            raise InputError(
                f"{path}: holds no signal" + "".join(f"; {note}" for note in self.notes[:1])
            )
        self._signals: dict[str, tuple[Signal, _Rows]] = {}
        self._channels: dict[str, Channel] = {}
        taken = Counter(signal.name for signal in signals)
        for number, signal in enumerate(signals, 1):
            name = (
                f"{signal.group}/{signal.name}"
                if taken[signal.name] > 1 and signal.group
                else signal.name
            )
            name = f"{name} ({number})" if name in self._signals or not name else name
            keys = ((signal.group, signal.length), ("", signal.length))
            rows = next((clocks[key][1] for key in keys if key in clocks), _Rows(signal.length))
            own = chosen_rate(rate_hz, signal.rate_hz, rows.rate_hz, self._note)
            self._signals[name], self._channels[name] = (
                (signal, rows),
                Channel(name, signal.unit, own),
            )
        starts = [s.start_s for s in signals if math.isfinite(s.start_s)]
        if (
            starts
            and (apart := max(starts) - min(starts))
            * min(c.rate_hz for c in self._channels.values())
            > 1
        ):
            self._note(
                f"its channels start up to {apart:.3g} s apart, but are taken to start together"
            )

    @property
    def channels(self) -> Mapping[str, Channel]:
        """The channels by name."""
        return self._channels

    @property
    def simulated(self) -> bool:
        """Whether it is our export of a simulated run."""
        return self._content.simulated

    def length(self, name: str) -> int:
        """The number of samples of a channel, missing ones included."""
        return self._signals[name][1].length

    def read(self, name: str, start: int, end: int) -> Floats:
        """Samples `start` up to `end` of a channel, in its unit; NaN where they are missing."""
        signal, rows = self._signals[name]
        values = np.full(max(min(end, rows.length) - start, 0), np.nan)
        with self._explained(), np.errstate(invalid="ignore"):
            for low, high, sample in rows.spans(start, end):
                part = np.asarray(signal.read(low, high))
                values[sample - start :][: len(part)] = part
            values[~(np.abs(values) < OVERLOAD)] = np.nan
        return values

    def _note(self, text: str) -> None:
        self.notes += [text] * (text not in self.notes)

    def _clocks(self) -> dict[tuple[str, int], tuple[Signal, _Rows]]:
        clocks: dict[tuple[str, int], tuple[Signal, _Rows]] = {}
        for signal in self._content.signals:
            key = (signal.group, signal.length)
            if key not in clocks and (
                factor := seconds_per_unit(signal.name, signal.unit, False, self._note)
            ):
                first = np.asarray(signal.read(0, min(signal.length, 1000)), float)
                if first[-1] > first[0]:
                    clocks[key] = (signal, self._rows_of(signal, factor))
        return clocks

    def _rows_of(self, clock: Signal, factor: float) -> _Rows:
        steps = TimeSteps(np.asarray(clock.read(0, min(clock.length, 100_000)), float))
        rows, skipped, last = np.empty(0, int), np.empty(0, int), math.nan
        for at in range(0, clock.length, _AT_ONCE):
            stored = np.asarray(clock.read(at, min(at + _AT_ONCE, clock.length)))
            times = stored.astype(float)
            if not np.isfinite(times).all():
                raise InputError(
                    f"{clock.name} lacks the time of row {at + np.isnan(times).argmax() + 1}"
                )
            if (np.diff(times, prepend=last) < 0).any():
                self._note(f"{clock.name} runs backwards; the samples count in the file's order")
            elif steps.crowded(times):
                self._note(CROWDED)
            missing, last = steps.skipped(times, last), times[-1]
            if stored.dtype == np.float32:  # late times are coarser than a step
                missing[missing * steps.step <= 2 * np.spacing(np.abs(stored))] = 0
            rows = np.append(rows, at + np.flatnonzero(missing))
            skipped = np.append(skipped, missing[missing > 0].astype(int))
            if len(rows) > _MOST_JUMPS or skipped.sum() > _MOST_MISSING:
                raise InputError(
                    f"{clock.name} jumps too often or too far to be a time base; split the file"
                )
        if steps.uneven:
            self._note("the time steps are uneven; the samples are taken as evenly spaced")
        found = _Rows(clock.length, rows, skipped)
        found.rate_hz = 1 / (steps.step * factor)
        return found

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except Exception as error:  # the libraries raise all kinds for a damaged file
            cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
            raise InputError(
                f"{self.name}: is cut off or damaged, and cannot be read as {self.kind} ({cause})"
            ) from None
