"""Any stretch of a recording at the resolution of a screen, from days down to single samples."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples, samples_before
from daq.readers.decimation import Trace, by_column
from daq.recording import SeekableRecording
from daq.storage.layout import CHUNK_S
from daq.storage.run import Run

_MOST_SLOTS = 2**18
_LEAST_SLOTS_SHOWN = 100
_READ_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class ZoomView:
    """What there is of a channel in a stretch of time.

    `samples` is from the samples. `summary` is coarser, and stands where they were not read or
    not kept.
    """

    samples: Trace | None
    summary: Trace | None


class _Extremes:
    def __init__(self, start_s: float, step_s: float, steps: int) -> None:
        self.trace = Trace(start_s, step_s, np.full(steps, np.nan), np.full(steps, np.nan))

    def add(self, times_s: Floats, lows: Floats, highs: Floats) -> None:
        trace = self.trace
        steps = ((times_s - trace.start_s) / trace.step_s + 1e-6).astype(np.intp)
        steps = np.minimum(steps, len(trace.minimum) - 1)
        np.fmin.at(trace.minimum, steps, lows)
        np.fmax.at(trace.maximum, steps, highs)

    def add_samples(self, part: Samples, rate_hz: float) -> None:
        if not len(part.values):
            return
        trace, per_step = self.trace, self.trace.step_s * rate_hz
        offset = part.start - trace.start_s * rate_hz
        steps = np.arange(offset // per_step, (offset + len(part.values)) // per_step + 1)
        cuts = np.unique(np.ceil(steps * per_step - offset - 1e-4).clip(0).astype(np.intp))
        cuts = cuts[cuts < len(part.values)]
        lows, highs = (join.reduceat(part.values, cuts) for join in (np.fmin, np.fmax))
        self.add((part.start + cuts) / rate_hz, lows, highs)


class ZoomReader:
    """Wide stretches come from a summary of bounded size, which `survey` fills bit by bit."""

    def __init__(self, run: SeekableRecording) -> None:
        self._run, self.channels, self.duration_s = run, run.channels, run.duration_s
        self._thinned = run.thinned if isinstance(run, Run) else ()
        most = min(_MOST_SLOTS, 16 * _MOST_SLOTS / len(self.channels))
        self._slot_s = CHUNK_S * max(math.ceil(self.duration_s / CHUNK_S / most), 1)
        slots = int(self.duration_s / self._slot_s) + 1
        self._summaries = {name: _Extremes(0, self._slot_s, slots) for name in self.channels}

    def survey(self) -> Iterator[float]:
        """Go through the run once; yields the part that is done."""
        run, names = self._run, list(self.channels)
        whole = [name for name in names if name not in self._thinned]
        share = 0.5 if self._thinned and whole else 1.0
        for rows in run.table("statistics") if isinstance(run, Run) and self._thinned else ():
            for number in np.unique(rows["channel"]).tolist():
                own, name = rows[rows["channel"] == number], names[number]
                times_s = own["first_sample"] / self.channels[name].rate_hz
                self._summaries[name].add(times_s, own["minimum"], own["maximum"])
            yield share * float(times_s[-1]) / self.duration_s
        if not whole:
            return
        with closing(run.blocks(whole)) as blocks:
            for block in blocks:
                for name, part in block.samples.items():
                    self._summaries[name].add_samples(part, self.channels[name].rate_hz)
                yield 1 - share + share * block.progress

    def stretches(
        self, names: Sequence[str], start_s: float, end_s: float, columns: int
    ) -> Mapping[str, ZoomView]:
        """Some channels, each in about `columns` steps or sample by sample."""
        start_s, end_s = max(start_s, 0), min(end_s, self.duration_s)
        return {name: self._stretch(name, start_s, max(end_s, start_s), columns) for name in names}

    def _stretch(self, name: str, start_s: float, end_s: float, columns: int) -> ZoomView:
        rate_hz = self.channels[name].rate_hz
        wide = end_s - start_s > _LEAST_SLOTS_SHOWN * self._slot_s
        if wide and (end_s - start_s) * rate_hz > _READ_AT_ONCE / 10:
            return ZoomView(None, self._summary(name, start_s, end_s, columns))
        first = max(samples_before(start_s, rate_hz) - 1, 0)
        end = min(samples_before(end_s, rate_hz) + 1, self._run.length(name))
        size = max(math.ceil((end - first) / columns), 1)
        found = _Extremes(first / rate_hz, size / rate_hz, max(math.ceil((end - first) / size), 0))
        for at in range(first, end, _READ_AT_ONCE):
            values = self._run.read(name, at, min(at + _READ_AT_ONCE, end))
            found.add_samples(Samples(at, values), rate_hz)
        thinned = name in self._thinned
        return ZoomView(
            found.trace, self._summary(name, start_s, end_s, columns) if thinned else None
        )

    def _summary(self, name: str, start_s: float, end_s: float, columns: int) -> Trace:
        whole = self._summaries[name].trace
        shown = slice(int(start_s / self._slot_s), int(end_s / self._slot_s) + 1)
        size = max(math.ceil((shown.stop - shown.start) / columns), 1)
        lows, highs = whole.minimum[shown], whole.maximum[shown]
        _, lows, highs = by_column(np.arange(len(lows), dtype=float), lows, highs, size)
        return Trace(shown.start * self._slot_s, size * self._slot_s, lows, highs)
