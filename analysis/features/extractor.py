"""Stage 1: from blocks of samples to features.

The features of a frame depend only on its own samples and their margin. So any range of frames
can be extracted in another thread or on another computer, with the same result to the last bit.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements, Pulses, find_pulses
from analysis.features.frames import ENVELOPE_POINTS, Frame, Framer, FrameSamples
from analysis.features.load_steps import PulseSums
from analysis.features.statistics import ChannelQuality, ChannelStatistics
from analysis.features.timeline_rows import TimelineRow, timeline_rows
from analysis.features.turning_points import TurningPointFinder, TurningPoints
from bench_config.common.arrays import Floats
from daq.blocks import Block
from daq.storage.layout import CHUNK_S

_EXCERPT_SAMPLES = 8000


@dataclass(frozen=True, eq=False)
class Excerpt:
    """The raw samples around the largest peak-to-peak range of any frame."""

    start_s: float
    rate_hz: float
    strain_um_m: Floats = field(repr=False)
    range_um_m: float


@dataclass
class GaugeFeatures:
    """The features of one root gauge, in order of time.

    `envelope` has the number of each frame with its minima and maxima. `last_pulses` are those
    of the newest frame, preferably of one at steady load.
    """

    turning_points: list[TurningPoints] = field(default_factory=list)
    engagements: list[Engagements] = field(default_factory=list)
    pulse_sums: list[PulseSums] = field(default_factory=list)
    envelope: list[tuple[int, Floats, Floats]] = field(default_factory=list)
    excerpt: Excerpt | None = None
    last_pulses: Pulses | None = None


@dataclass
class Features:
    """Everything that stage 2 gets from a number of frames. Any member may be empty.

    `quality` replaces the `statistics` of a channel whose samples were not kept.
    """

    frames: int = 0
    gauges: dict[str, GaugeFeatures] = field(default_factory=lambda: defaultdict(GaugeFeatures))
    rows: list[TimelineRow] = field(default_factory=list)
    statistics: dict[str, ChannelStatistics] = field(default_factory=dict)
    quality: dict[str, ChannelQuality] = field(default_factory=dict)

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
    turning points come once for each chunk, and as the run will store them.
    """

    def __init__(
        self, context: AnalysisContext, frames: range | None = None, *, live: bool = False
    ) -> None:
        self._context, self._frames = context, frames
        self._framer = Framer(context.channels, context.frame_s, frames.start if frames else 0)
        self._gate, row_s = context.bench.analysis.gate_um_m, context.row_s
        self._finders = {
            name: TurningPointFinder(
                context.channels[name], self._gate, CHUNK_S if live else row_s, row_s, rounded=live
            )
            for name in context.gauges
        }
        self._max_ranges = dict.fromkeys(context.gauges, 0.0)
        self.features = Features()

    def feed(self, block: Block) -> None:
        """Add the features that this block completes."""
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

    def _find_turning_points(self, block: Block) -> None:
        for name, finder in self._finders.items():
            samples = block.samples.get(name)
            if samples and self._frames:
                rows = self._context.rows_per_frame
                ends = (self._frames.start, self._frames.stop)
                start_s, end_s = (number * rows * self._context.row_s for number in ends)
                samples = samples.between(start_s, end_s, self._context.channels[name].rate_hz)
            self.features.gauges[name].turning_points += finder.feed(samples, block.end_s)

    def _extract(self, frame: Frame) -> None:
        context, engagements = self._context, {}
        self.features.add_statistics(context, frame)
        shaft = context.shaft(frame.channels)
        for name, gear in context.gauged_gears.items():
            gauge = self.features.gauges[name]
            if pulses := find_pulses(frame.channels[name], gear, shaft, self._gate):
                engagements[name] = pulses.engagements
                gauge.engagements.append(pulses.engagements)
                gauge.pulse_sums.append(PulseSums(pulses))
                if not gauge.last_pulses or pulses.engagements.steady.any():
                    gauge.last_pulses = pulses
            self._add_envelope(name, frame, pulses)
        self.features.rows += timeline_rows(context, frame, shaft, engagements)

    def _add_envelope(self, name: str, frame: Frame, pulses: Pulses | None) -> None:
        samples, gauge = frame.channels[name], self.features.gauges[name]
        if not (count := -(-len(samples.core_values) * ENVELOPE_POINTS // samples.frame_length)):
            return
        minima, maxima = samples.extremes[:2, :count]
        gauge.envelope.append((frame.number, minima, maxima))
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
