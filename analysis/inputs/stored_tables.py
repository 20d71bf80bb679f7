"""Analysing a run in endurance storage."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from analysis.evaluation.evaluator import RunAnalysis
from analysis.features import tables
from analysis.features.context import AnalysisContext
from analysis.features.extractor import pulses_of
from analysis.features.frames import Frame, Framer, FrameSamples
from analysis.features.statistics import ChannelQuality
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.stored_statistics import thinned_quality
from bench_config.common.arrays import Floats
from daq.blocks import Block, Channel, Samples, samples_before
from daq.interfaces import Rows
from daq.storage.layout import THINNING_TABLES
from daq.storage.run import Run
from daq.storage.segment_writer import chunk_samples

_SPEED = "speed from the encoder"  # no channel's name has a space
_SNAPSHOT_BLOCK_S, _BLOCK_S = 5.0, 60.0


class EnduranceAnalysis(RunAnalysis):
    """Cycles, damage and revolutions from the tables; pulse shapes from the snapshots."""

    def __init__(self, setup: AnalysisContext, run: Run, mapped: MappedRecording) -> None:
        super().__init__(setup)
        self._run, self._origins = run, mapped.origins
        self._thinned = {n for n, (column, _) in self._origins.items() if column in run.thinned}
        self._thin_angle = self._setup.angle if self._setup.angle in self._thinned else None
        self._points = self._queue("turning_points", tables.POINT_ROW)
        self._statistics = self._queue("statistics", THINNING_TABLES["statistics"])
        self._engagements = tables.RowQueue(
            run, "engagements", tables.ENGAGEMENT_ROW, lambda rows: rows["time_s"]
        )
        self._signs = {name: Counter[int]() for name in self._gauges}

    def read(self, progress: Callable[[str, float], None]) -> None:
        """Go through the whole run."""
        for block in self._snapshots():
            self.feed(block)
            progress("reading the snapshots", block.end_s / self._run.duration_s)
        for frame in self._framer.finish():
            self._take(frame)
        whole = {n: c for n, c in self._setup.channels.items() if n not in self._thinned}
        speed = Channel(_SPEED, "rpm", self._speed_rate_hz())
        framer = Framer(whole | {_SPEED: speed}, self._setup.frame_s)
        for block in self._slow_blocks(list(whole), speed.rate_hz):
            for frame in framer.feed(block):
                self._take_slow(frame)
            progress("analysing", block.progress)
        for frame in framer.finish():
            self._take_slow(frame)
        del self._points, self._statistics, self._engagements  # a result copies the rest

    def _constants(self) -> list[object]:
        return [*super()._constants(), self._run]

    def _lengths(self) -> Mapping[str, int]:
        return {name: self._run.length(column) for name, (column, _) in self._origins.items()}

    def _quality(self, name: str, length: int) -> ChannelQuality:
        if name in self._thinned:
            return thinned_quality(self._run, *self._origins[name])
        return super()._quality(name, length)

    def _pulses(self, name: str) -> Counter[int]:
        return self._signs[name]

    def _take(self, frame: Frame) -> None:
        self._piece_of(frame).inspect(self._setup, frame, self._setup.shaft(frame.windows))

    def _points_until(self, windows: Mapping[str, FrameSamples], end_s: float) -> dict[str, Floats]:
        # The run's last chunk may begin in a slot that is too short to be taken.
        rows = self._points.until(end_s if end_s + 0.02 < self._run.duration_s else np.inf)
        points = {}
        for name in self._gauges:
            column, factor = self._origins[name]
            codes = tables.unpacked(rows, self._run.number(column))
            points[name] = codes * self._run.channels[column].resolution * factor
        return points

    def _take_slow(self, frame: Frame) -> None:
        windows, end_s = frame.windows, (frame.number + 1) * self._setup.frame_s
        piece, pulses = self._piece_of(frame), []
        for name in windows.keys() & piece.watches.keys():
            piece.watches[name].feed(windows[name])
        found, statistics = self._engagements.until(end_s), self._statistics.until(end_s)
        for name, gauge in piece.gauges.items():
            column, factor = self._origins[name]
            own = statistics[statistics["channel"] == self._run.number(column)]
            gauge.draw_flat(frame.number, own["minimum"] * factor, own["maximum"] * factor)
            if len(own := found[found["channel"] == self._run.number(column)]):
                self._signs[name].update(own["sign"].tolist())
                loads = own["torque_nm"].astype(float), own["speed_rpm"].astype(float)
                pulses.append(pulses_of(own["time_s"], *loads, gauge.mounting))
        shaft = self._setup.shaft(windows, windows[_SPEED] if self._thin_angle else None)
        piece.take_slots(self._setup, frame, shaft, pulses, self._points_until)

    def _queue(self, table: str, dtype: np.dtype) -> tables.RowQueue:
        rates = np.array([channel.rate_hz for channel in self._run.channels.values()])

        def times(rows: Rows) -> Floats:
            seconds: Floats = rows["first_sample"] / rates[rows["channel"]]
            return seconds

        return tables.RowQueue(self._run, table, dtype, times)

    def _snapshots(self) -> Iterator[Block]:
        for first_s, last_s in self._run.snapshots_s:
            for start_s in np.arange(first_s, last_s, _SNAPSHOT_BLOCK_S).tolist():
                end_s = min(start_s + _SNAPSHOT_BLOCK_S, last_s)
                yield Block({n: self._samples(n, start_s, end_s) for n in self._origins}, end_s)

    def _samples(self, name: str, start_s: float, end_s: float) -> Samples:
        (column, factor), rate_hz = self._origins[name], self._setup.channels[name].rate_hz
        start, end = samples_before(start_s, rate_hz), samples_before(end_s, rate_hz)
        return Samples(start, self._run.read(column, start, end) * factor)

    def _speed_rate_hz(self) -> float:
        if not self._thin_angle:
            return 100.0
        encoder = self._setup.channels[self._thin_angle]
        return tables.SPEEDS_PER_CHUNK * encoder.rate_hz / chunk_samples(encoder)

    def _slow_blocks(self, names: list[str], rate_hz: float) -> Iterator[Block]:
        """The speed is there even without an encoder, because it also marks the run's length."""
        total_s = max(n / self._setup.channels[name].rate_hz for name, n in self._lengths().items())
        total_s = min(total_s, self._run.duration_s + 2)
        encoder = self._setup.channels[self._thin_angle] if self._thin_angle else None
        per_s, size = (encoder.rate_hz, chunk_samples(encoder)) if encoder else (1.0, 1)
        queue = tables.RowQueue(
            self._run, "speeds", tables.SPEED_ROW, lambda rows: rows["first_sample"] / per_s
        )
        rest = np.empty(0, tables.SPEED_ROW)
        for start_s in np.arange(0, total_s, _BLOCK_S).tolist():
            end_s = min(start_s + _BLOCK_S, total_s)
            start, end = samples_before(start_s, rate_hz), samples_before(end_s, rate_hz)
            speeds = np.full(end - start, np.nan)
            if encoder:
                rows = np.concatenate([rest, queue.until(end_s)])
                firsts = rows["first_sample"][:, None] // size * tables.SPEEDS_PER_CHUNK
                places = firsts + np.arange(tables.SPEEDS_PER_CHUNK) - start
                inside = (places >= 0) & (places < len(speeds))
                speeds[places[inside]], rest = rows["speeds_rpm"][inside], rows[-1:]
            samples = {name: self._samples(name, start_s, end_s) for name in names}
            yield Block(samples | {_SPEED: Samples(start, speeds)}, end_s, end_s / total_s)
