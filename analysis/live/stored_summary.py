"""The dashboard's overview of a stored run."""

from collections.abc import Iterator

import numpy as np

from analysis.condition.history import worst_teeth
from analysis.features.context import AnalysisContext
from analysis.features.engagements import find_engagements
from analysis.features.frames import Framer
from analysis.live.summary import LiveSummary, Overview
from daq.blocks import Block, Samples, samples_before
from daq.storage.run import Run

_LAST_FRAMES = 8


class StoredRunSummary:
    """`read` goes through the run's tables in bounded memory; `glance` may be asked meanwhile."""

    def __init__(self, run: Run) -> None:
        self._run, self._setup = run, AnalysisContext(run.bench(), run.channels)
        self._overview, self._teeth = Overview(self._setup), worst_teeth(run, [])

    def read(self) -> Iterator[float]:
        """Yields the part that is done."""
        run, worst = self._run, []
        self._last_engagements()
        yield from self._overview.catch_up(run)
        for gauge in self._overview.gauges.values():
            gauge.close()
        for rows in run.table("condition"):
            rows = rows[np.argsort(-np.abs(rows["score"]))]
            worst.append(rows[np.unique(rows[["channel", "wheel", "tooth"]], return_index=True)[1]])
            yield 1.0
        self._teeth = worst_teeth(run, worst)

    def glance(self) -> LiveSummary:
        """What has been read so far."""
        return self._overview.glance(self._run.duration_s, self._teeth)

    def _last_engagements(self) -> None:
        """The last steady ones of which the samples are there."""
        run, setup = self._run, self._setup
        last = next(run.table("engagements", backwards=True), None)
        if last is None:
            return
        kept = run.snapshots_s if run.thinned else [(0.0, run.duration_s)]
        turning_s = float(last["time_s"].max())
        first_s, end_s = max((span for span in kept if span[0] < turning_s), default=(0.0, 0.0))
        end_s = min(end_s, turning_s + setup.frame_s)
        first_s = max(first_s, end_s - _LAST_FRAMES * setup.frame_s)
        names = filter(None, [*self._overview.gauges, setup.torque, setup.angle, setup.speed])
        channels = {name: run.channels[name] for name in names}
        framer, samples = Framer(channels, setup.frame_s), {}
        for name, channel in channels.items():
            start, end = (samples_before(time_s, channel.rate_hz) for time_s in (first_s, end_s))
            samples[name] = Samples(start, run.read(name, start, end))
        for frame in framer.feed(Block(samples, np.inf)):
            shaft, gate = setup.shaft(frame.windows), setup.bench.analysis.gate_um_m
            for name, gauge in self._overview.gauges.items():
                found = find_engagements(frame.windows[name], gauge.mounting, shaft, gate)
                if found and (found.steady.any() or name not in self._overview.engagements):
                    self._overview.show(name, found)
