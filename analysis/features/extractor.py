"""Stage 1: from blocks of samples to features.

The features of a frame depend only on its own samples and their margin. So any range of frames
can be extracted in another thread or on another computer, with the same result to the last bit.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements, LostLoads, Pulses, measure_pulses
from analysis.features.frames import ENVELOPE_POINTS, Frame, Framer, FrameSamples
from analysis.features.load_points import LoadPointFinder
from analysis.features.load_steps import PulseSums
from analysis.features.statistics import ChannelQuality, ChannelStatistics
from analysis.features.timeline_rows import TimelineRow, timeline_rows
from analysis.features.turning_points import LoadPoints, TurningPointFinder, TurningPoints
from analysis.quality.report import Example, FrameReport, OverloadEvent
from analysis.quality.stage import CheckedFrame
from bench_config.common.arrays import Floats
from daq.blocks import Block
from daq.storage.chunking import as_stored
from daq.storage.layout import CHUNK_S

_EXCERPT_SAMPLES = 8000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The samples around the largest peak-to-peak range of any frame."""

    start_s: float
    rate_hz: float
    strain_um_m: Floats = field(repr=False)
    range_um_m: float


@dataclass
class GaugeFeatures:
    """The features of one root gauge, in order of time.

    `turning_points` are those of the raw samples; all other features come after the
    signal-quality stage. `envelope` has the number of each frame with its minima and maxima.
    `last_pulses` are those of the newest frame, preferably of one at steady load. Of a run in
    endurance storage, `snapshot_reports` are the reports of the frames whose samples were kept.
    """

    turning_points: list[TurningPoints] = field(default_factory=list)
    load_points: list[LoadPoints] = field(default_factory=list)
    reports: list[FrameReport] = field(default_factory=list)
    snapshot_reports: list[FrameReport] = field(default_factory=list)
    overloads: list[OverloadEvent] = field(default_factory=list)
    examples: list[Example] = field(default_factory=list)
    engagements: list[Engagements] = field(default_factory=list)
    lost_loads: list[LostLoads] = field(default_factory=list)  # only as stored; stage 2 finds them
    pulse_sums: list[PulseSums] = field(default_factory=list)
    envelope: list[tuple[int, Floats, Floats]] = field(default_factory=list)
    excerpt: Excerpt | None = None
    last_pulses: Pulses | None = None


@dataclass
class Features:
    """Everything that stage 2 gets from a number of frames. Any member may be empty.

    `quality` replaces the `statistics` of a channel whose samples were not kept. `pauses_s` are
    the times at which the recording was paused; no load is estimated across them.
    """

    frames: int = 0
    gauges: dict[str, GaugeFeatures] = field(default_factory=lambda: defaultdict(GaugeFeatures))
    rows: list[TimelineRow] = field(default_factory=list)
    statistics: dict[str, ChannelStatistics] = field(default_factory=dict)
    quality: dict[str, ChannelQuality] = field(default_factory=dict)
    pauses_s: list[float] = field(default_factory=list)

    def add_statistics(self, context: AnalysisContext, frame: Frame) -> None:
        """Count a frame, and add its samples to the statistics of their channels."""
        self.frames += 1
        for name in frame.channels.keys() & context.channels.keys():
            if name not in self.statistics:
                self.statistics[name] = ChannelStatistics(context.channels[name])
            self.statistics[name].add(frame.channels[name])


class FeatureExtractor:
    """Takes blocks with the bench file's channel names and units, and collects their features.

    With `frames` it extracts only those, and the blocks must include their margin. With `live`,
    turning points come once for each chunk, and the gauges are read as the run will store them.
    """

    def __init__(
        self, context: AnalysisContext, frames: range | None = None, *, live: bool = False
    ) -> None:
        self._context, self._frames, self._live = context, frames, live
        self._framer = Framer(context.channels, context.frame_s, frames.start if frames else 0)
        gate, row_s = context.bench.analysis.gate_um_m, context.row_s
        self._finders = {
            name: TurningPointFinder(
                context.channels[name], gate, CHUNK_S if live else row_s, row_s
            )
            for name in context.gauges
        }
        self._load_points = {name: LoadPointFinder(context, name) for name in context.gauges}
        self._max_ranges = dict.fromkeys(context.gauges, 0.0)
        self._example_sizes: dict[str, dict[str, float]] = {name: {} for name in context.gauges}
        self.features = Features()

    def feed(self, block: Block) -> None:
        """Add the features that this block completes."""
        block = self._as_stored(block) if self._live else block
        self._find_turning_points(block)
        for frame in self._framer.feed(block, finite=self._frames is not None):
            self._extract(frame)

    def finish(self) -> Features:
        """Complete the last frames at the end of a recording, and `take` the features."""
        self.feed(Block({}, math.inf))
        return self.take()

    def take(self) -> Features:
        """The features that were collected since the last call."""
        features, self.features = self.features, Features()
        return features

    def _as_stored(self, block: Block) -> Block:
        rounded = {
            name: replace(
                each, values=as_stored(each.values, self._context.channels[name].resolution)
            )
            for name, each in block.samples.items()
            if name in self._finders
        }
        return replace(block, samples={**block.samples, **rounded})

    def _find_turning_points(self, block: Block) -> None:
        for name, finder in self._finders.items():
            samples = block.samples.get(name)
            if samples and self._frames:
                rows = self._context.rows_per_frame
                ends = (self._frames.start, self._frames.stop)
                start_s, end_s = (number * rows * self._context.row_s for number in ends)
                samples = samples.between(start_s, end_s, self._context.channels[name].rate_hz)
            points = list(finder.feed(samples, block.end_s))
            self.features.gauges[name].turning_points += points
            self._load_points[name].add_raw(points)

    def _extract(self, frame: Frame) -> None:
        context, engagements = self._context, {}
        self.features.add_statistics(context, frame)
        shaft = context.shaft(frame.channels)
        for name, gear in context.gauged_gears.items():
            gauge, samples = self.features.gauges[name], frame.channels[name]
            checked = context.checked(name, samples)
            if pulses := measure_pulses(samples, checked, gear, shaft):
                engagements[name] = pulses.engagements
                gauge.engagements.append(pulses.engagements)
                gauge.pulse_sums.append(PulseSums(pulses))
                if not gauge.last_pulses or pulses.engagements.steady.any():
                    gauge.last_pulses = pulses
            used = (
                samples
                if checked.values is samples.values
                else replace(samples, values=checked.values)
            )
            if context.bench.analysis.signal_quality:
                self._add_quality(name, frame, checked, used)
            self._add_envelope(name, frame.number, used, pulses)
        self.features.rows += timeline_rows(context, frame, shaft, engagements)

    def _add_quality(
        self, name: str, frame: Frame, checked: CheckedFrame, used: FrameSamples
    ) -> None:
        gauge, sizes, raw = (
            self.features.gauges[name],
            self._example_sizes[name],
            frame.channels[name],
        )
        report, examples = checked.log.report, list(checked.examples(sizes))
        report.missing_s = float(len(raw.core_values) - raw.extremes[2].sum()) / raw.rate_hz
        gauge.reports.append(report)
        gauge.load_points += self._load_points[name].of_frame(frame.number, used, report)
        gauge.overloads += checked.log.overloads
        gauge.examples += examples
        sizes |= {example.kind: example.size for example in examples}

    def _add_envelope(
        self, name: str, number: int, samples: FrameSamples, pulses: Pulses | None
    ) -> None:
        gauge = self.features.gauges[name]
        if not (count := -(-len(samples.core_values) * ENVELOPE_POINTS // samples.frame_length)):
            return
        minima, maxima = samples.extremes[:2, :count]
        gauge.envelope.append((number, minima, maxima))
        low, high = np.fmin.reduce(minima), np.fmax.reduce(maxima)
        if high - low > self._max_ranges[name]:
            self._max_ranges[name] = high - low
            speed_ratio = self._context.gauged_gears[name].speed_ratio
            gauge.excerpt = _excerpt(samples, low, high, pulses, speed_ratio)


def _excerpt(
    samples: FrameSamples, low: float, high: float, pulses: Pulses | None, speed_ratio: float
) -> Excerpt:
    """Three revolutions around the extreme that is furthest from the unloaded level."""
    values, half = samples.core_values, _EXCERPT_SAMPLES // 2
    if pulses:
        revolution = 60 * samples.rate_hz / (pulses.engagements.speeds_rpm[0] * speed_ratio)
        half = min(round(1.5 * revolution), 10 * _EXCERPT_SAMPLES)
    unloaded = pulses.baseline_um_m if pulses else np.nanmedian(values)
    extreme = high if high - unloaded >= unloaded - low else low
    middle = samples.core.start + int(np.argmax(values == extreme))
    first = max(middle - half, 0)
    strains = samples.values[first : middle + half].copy()
    return Excerpt((samples.start + first) / samples.rate_hz, samples.rate_hz, strains, high - low)
