"""Any time range of a recording at screen resolution, from days down to single samples."""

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

_MAX_BINS = 2**18
_MIN_BINS_SHOWN = 100
_BLOCK_SAMPLES = 1_000_000


@dataclass(frozen=True, eq=False)
class ZoomView:
    """One channel in a time range.

    `samples` is computed from the samples. `summary` is coarser, and is used where they were not
    read or not stored.
    """

    samples: Trace | None
    summary: Trace | None


class _MinMaxBins:
    def __init__(self, start_s: float, step_s: float, steps: int) -> None:
        self.trace = Trace(start_s, step_s, np.full(steps, np.nan), np.full(steps, np.nan))

    def add(self, times_s: Floats, lows: Floats, highs: Floats) -> None:
        trace = self.trace
        steps = ((times_s - trace.start_s) / trace.step_s + 1e-6).astype(np.intp)
        steps = np.minimum(steps, len(trace.minimum) - 1)
        np.fmin.at(trace.minimum, steps, lows)
        np.fmax.at(trace.maximum, steps, highs)

    def add_samples(self, samples: Samples, rate_hz: float) -> None:
        if not len(samples.values):
            return
        trace, per_step = self.trace, self.trace.step_s * rate_hz
        offset = samples.start - trace.start_s * rate_hz
        steps = np.arange(offset // per_step, (offset + len(samples.values)) // per_step + 1)
        cuts = np.unique(np.ceil(steps * per_step - offset - 1e-4).clip(0).astype(np.intp))
        cuts = cuts[cuts < len(samples.values)]
        lows, highs = (extreme.reduceat(samples.values, cuts) for extreme in (np.fmin, np.fmax))
        self.add((samples.start + cuts) / rate_hz, lows, highs)


class ZoomReader:
    """Long time ranges come from a summary of bounded size, which `build_summary` fills."""

    def __init__(self, run: SeekableRecording) -> None:
        self._run, self.channels, self.duration_s = run, run.channels, run.duration_s
        self._snapshot_only = run.thinned if isinstance(run, Run) else ()
        max_bins = min(_MAX_BINS, 16 * _MAX_BINS / len(self.channels))
        self._bin_s = CHUNK_S * max(math.ceil(self.duration_s / CHUNK_S / max_bins), 1)
        bins = int(self.duration_s / self._bin_s) + 1
        self._summaries = {name: _MinMaxBins(0, self._bin_s, bins) for name in self.channels}

    def build_summary(self) -> Iterator[float]:
        """Read the recording once to fill the summary. Yield the fraction that is done."""
        run, names = self._run, list(self.channels)
        stored = [name for name in names if name not in self._snapshot_only]
        share = 0.5 if self._snapshot_only and stored else 1.0
        for rows in run.table("statistics") if isinstance(run, Run) and self._snapshot_only else ():
            for number in np.unique(rows["channel"]).tolist():
                own, name = rows[rows["channel"] == number], names[number]
                times_s = own["first_sample"] / self.channels[name].rate_hz
                self._summaries[name].add(times_s, own["minimum"], own["maximum"])
            yield share * float(times_s[-1]) / self.duration_s
        if not stored:
            return
        with closing(run.blocks(stored)) as blocks:
            for block in blocks:
                for name, samples in block.samples.items():
                    self._summaries[name].add_samples(samples, self.channels[name].rate_hz)
                yield 1 - share + share * block.progress

    def views(
        self, names: Sequence[str], start_s: float, end_s: float, columns: int
    ) -> Mapping[str, ZoomView]:
        """Some channels in a time range, each in about `columns` steps or sample by sample."""
        start_s, end_s = max(start_s, 0), min(end_s, self.duration_s)
        return {name: self._view(name, start_s, max(end_s, start_s), columns) for name in names}

    def _view(self, name: str, start_s: float, end_s: float, columns: int) -> ZoomView:
        rate_hz = self.channels[name].rate_hz
        wide = end_s - start_s > _MIN_BINS_SHOWN * self._bin_s
        if wide and (end_s - start_s) * rate_hz > _BLOCK_SAMPLES / 10:
            return ZoomView(None, self._summary(name, start_s, end_s, columns))
        first = max(samples_before(start_s, rate_hz) - 1, 0)
        end = min(samples_before(end_s, rate_hz) + 1, self._run.length(name))
        size = max(math.ceil((end - first) / columns), 1)
        steps = max(math.ceil((end - first) / size), 0)
        found = _MinMaxBins(first / rate_hz, size / rate_hz, steps)
        for at in range(first, end, _BLOCK_SAMPLES):
            values = self._run.read(name, at, min(at + _BLOCK_SAMPLES, end))
            found.add_samples(Samples(at, values), rate_hz)
        if name in self._snapshot_only:
            return ZoomView(found.trace, self._summary(name, start_s, end_s, columns))
        return ZoomView(found.trace, None)

    def _summary(self, name: str, start_s: float, end_s: float, columns: int) -> Trace:
        trace = self._summaries[name].trace
        shown = slice(int(start_s / self._bin_s), int(end_s / self._bin_s) + 1)
        size = max(math.ceil((shown.stop - shown.start) / columns), 1)
        lows, highs = trace.minimum[shown], trace.maximum[shown]
        _, lows, highs = by_column(np.arange(len(lows), dtype=float), lows, highs, size)
        return Trace(shown.start * self._bin_s, size * self._bin_s, lows, highs)
