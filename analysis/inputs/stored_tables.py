"""A run in endurance storage as the input of the analysis.

Its turning points, engagements and statistics were extracted during the test, and are read from
its tables. Only the pulse shapes and the slow channels still come from samples.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from analysis.features import tables
from analysis.features.context import AnalysisContext
from analysis.features.extractor import FeatureExtractor, Features
from analysis.features.frames import ENVELOPE_POINTS, Frame, Framer
from analysis.features.statistics import MAX_LISTED_GAPS, ChannelQuality
from analysis.features.stored import RowQueue, StoredGauges, pauses_s, raw_points
from analysis.features.tables import SPEEDS_PER_CHUNK
from analysis.features.timeline_rows import timeline_rows
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.stored_samples import StoredSamplesInput
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.workers import Workers
from daq.blocks import Block, Channel, Gap, Samples, samples_before
from daq.storage.run import Run
from daq.storage.segment_writer import chunk_samples

_SPEED = "speed from the encoder"  # no channel's name has a space
_SNAPSHOT_BLOCK_S, _BLOCK_S = 5.0, 60.0


class StoredTablesInput(StoredSamplesInput):
    """Gives the same features as full storage, except that shapes come from the snapshots."""

    @property
    def assumptions(self) -> Sequence[str]:
        seconds = sum(end - start for start, end in self.recording.snapshots_s)
        return [
            "Endurance storage: cycles and damage cover the whole run. The comparison with the "
            f"calculation and the figure of the largest cycle use {seconds:.0f} s of snapshots."
        ]

    def usable_gate(self, gate: float, column: str | None = None) -> float:
        run, stored = self.recording, self.bench.analysis.gate_um_m
        if column and column not in run.thinned:
            return gate
        if column and run.channels[column].unit != units.STRAIN:
            raise InputError(f"{run.name}: endurance storage keeps only snapshots of {column}")
        note = f"its endurance storage has no cycles up to {stored:g} µm/m, so that is the gate"
        if gate < stored and note not in run.notes:
            run.notes.append(note)
        return max(gate, stored)

    def stored_quality(self, column: str, factor: float = 1.0) -> ChannelQuality | None:
        run = self.recording
        return _quality(run, column, factor) if column in run.thinned else None

    def signal(self, column: str) -> Iterator[tuple[Samples, float]]:
        run = self.recording
        if column not in run.thinned:
            yield from super().signal(column)
            return
        for done, points in enumerate(raw_points(run, column), 1):
            yield Samples(0, points), done / run.segment_count

    def features(
        self, context: AnalysisContext, mapped: MappedRecording, workers: Workers | None = None
    ) -> Iterator[tuple[Features, float]]:
        reader = _TableReader(self.recording, context, mapped)
        yield Features(pauses_s=pauses_s(self.recording)), 0.0
        yield from ((features, done / 10) for features, done in reader.from_snapshots())
        yield from ((features, 0.1 + 0.9 * done) for features, done in reader.from_tables())
        stored = {name: self.stored_quality(*origin) for name, origin in mapped.origins.items()}
        yield Features(quality={name: each for name, each in stored.items() if each}), 1.0


class _TableReader:
    def __init__(self, run: Run, context: AnalysisContext, mapped: MappedRecording) -> None:
        self._run, self._context, self._origins = run, context, mapped.origins
        self._slow = [n for n, (column, _) in self._origins.items() if column not in run.thinned]
        angle = context.angle
        self._encoder = context.channels[angle] if angle and angle not in self._slow else None
        rates = np.array([channel.rate_hz for channel in run.channels.values()])
        self._statistics = RowQueue(
            run, "statistics", lambda r: r["first_sample"] / rates[r["channel"]]
        )
        self._gauges = StoredGauges(run, {name: self._origins[name] for name in context.gauges})

    def from_snapshots(self) -> Iterator[tuple[Features, float]]:
        """The pulse shapes, the noise and the excerpt."""
        extractor = FeatureExtractor(self._context)
        for first_s, last_s in self._run.snapshots_s:
            for start_s in np.arange(first_s, last_s, _SNAPSHOT_BLOCK_S).tolist():
                end_s = min(start_s + _SNAPSHOT_BLOCK_S, last_s)
                samples = {name: self._samples(name, start_s, end_s) for name in self._origins}
                extractor.feed(Block(samples, end_s))
                yield _only_shapes(extractor.take()), end_s / self._run.duration_s
        yield _only_shapes(extractor.finish()), 1.0

    def from_tables(self) -> Iterator[tuple[Features, float]]:
        """All other features."""
        encoder, context = self._encoder, self._context
        rate_hz = SPEEDS_PER_CHUNK * encoder.rate_hz / chunk_samples(encoder) if encoder else 100.0
        channels = {name: context.channels[name] for name in self._slow}
        framer = Framer(channels | {_SPEED: Channel(_SPEED, "rpm", rate_hz)}, context.frame_s)
        for block in self._slow_blocks(rate_hz):
            features = Features()
            for frame in framer.feed(block):
                self._add_frame(features, frame)
            yield features, block.progress

    def _add_frame(self, features: Features, frame: Frame) -> None:
        run, context, engagements = self._run, self._context, {}
        features.add_statistics(context, frame)
        end_s = (frame.number + 1) * context.frame_s
        statistics, known = (
            self._statistics.until(end_s),
            {n: len(g.engagements) for n, g in features.gauges.items()},
        )
        self._gauges.add_frames(features.gauges, end_s)
        for name in context.gauges:
            (column, factor), gauge = self._origins[name], features.gauges[name]
            own = statistics[statistics["channel"] == run.number(column)]
            low = np.fmin.reduce(own["minimum"] * factor, initial=np.nan)
            high = np.fmax.reduce(own["maximum"] * factor, initial=np.nan)
            minima, maxima = np.full(ENVELOPE_POINTS, low), np.full(ENVELOPE_POINTS, high)
            gauge.envelope.append((frame.number, minima, maxima))
            if len(gauge.engagements) > known.get(name, 0):
                engagements[name] = gauge.engagements[-1]
        shaft = context.shaft(frame.channels, frame.channels[_SPEED] if self._encoder else None)
        for row in timeline_rows(context, frame, shaft, engagements):
            features.rows.append(row)
            end_s = (row.number + 1) * context.row_s
            # The last turning points may begin in a row that is too short to exist.
            end_s = end_s if end_s + 0.02 < run.duration_s else math.inf
            self._gauges.add_points(features.gauges, end_s, row.number)

    def _samples(self, name: str, start_s: float, end_s: float) -> Samples:
        (column, factor), rate_hz = self._origins[name], self._context.channels[name].rate_hz
        start, end = samples_before(start_s, rate_hz), samples_before(end_s, rate_hz)
        return Samples(start, self._run.read(column, start, end) * factor)

    def _slow_blocks(self, rate_hz: float) -> Iterator[Block]:
        """The slow channels and the stored speed. Without an encoder it only marks the length."""
        run, encoder = self._run, self._encoder
        total_s = max(run.length(c) / run.channels[c].rate_hz for c, _ in self._origins.values())
        total_s = min(total_s, run.duration_s + 2)
        per_s, size = (encoder.rate_hz, chunk_samples(encoder)) if encoder else (1.0, 1)
        queue = RowQueue(run, "speeds", lambda rows: rows["first_sample"] / per_s)
        previous = np.empty(0, tables.SPEED_ROW)
        for start_s in np.arange(0, total_s, _BLOCK_S).tolist():
            end_s = min(start_s + _BLOCK_S, total_s)
            start, end = samples_before(start_s, rate_hz), samples_before(end_s, rate_hz)
            speeds = np.full(end - start, np.nan)
            if encoder:
                rows = np.concatenate([previous, queue.until(end_s)])
                firsts = rows["first_sample"][:, None] // size * SPEEDS_PER_CHUNK
                indices = firsts + np.arange(SPEEDS_PER_CHUNK) - start
                inside = (indices >= 0) & (indices < len(speeds))
                speeds[indices[inside]], previous = rows["speeds_rpm"][inside], rows[-1:]
            samples = {name: self._samples(name, start_s, end_s) for name in self._slow}
            yield Block(samples | {_SPEED: Samples(start, speeds)}, end_s, end_s / total_s)
        yield Block({}, math.inf, 1.0)


def _only_shapes(features: Features) -> Features:
    """Without what the tables hold for the whole run."""
    for gauge in features.gauges.values():
        gauge.snapshot_reports, gauge.reports, gauge.overloads = gauge.reports, [], []
        gauge.turning_points, gauge.load_points, gauge.engagements = [], [], []
    return Features(gauges=features.gauges)


def _quality(run: Run, name: str, factor: float) -> ChannelQuality:
    """From the statistics of each chunk. They do not show flat tops."""
    channel, length = run.channels[name], run.length(name)
    gaps = [gap for gap in run.gaps if gap.channel == name]
    valid = clipped = covered = 0
    minimum = maximum = np.nan
    uncovered: list[tuple[int, int]] = []
    for rows in run.table("statistics"):
        if not len(own := rows[rows["channel"] == run.number(name)]):
            continue
        valid, clipped = valid + int(own["valid"].sum()), clipped + int(own["clipped"].sum())
        minimum = np.fmin.reduce(own["minimum"], initial=minimum)
        maximum = np.fmax.reduce(own["maximum"], initial=maximum)
        starts = own["first_sample"].tolist()
        ends = np.append(covered, own["first_sample"] + own["samples"]).tolist()
        uncovered += [(a, b) for a, b in zip(ends, starts, strict=False) if b > a]
        covered = ends[-1]
    gaps += [
        Gap.of(channel, a, b - a, "no statistics")
        for a, b in [*uncovered, (covered, length)]
        if b > a and not any(g.first_sample < b and a < g.first_sample + g.samples for g in gaps)
    ]
    gaps.sort(key=lambda gap: gap.first_sample)
    return ChannelQuality(
        unit=channel.unit,
        rate_hz=channel.rate_hz,
        samples=valid,
        missing=length - valid if gaps else 0,
        clipped=clipped,
        minimum=float(minimum) * factor,
        maximum=float(maximum) * factor,
        flat_at_minimum=0,
        flat_at_maximum=0,
        gap_count=len(gaps),
        gaps=tuple(gaps[:MAX_LISTED_GAPS]),
        length=length,
    )
