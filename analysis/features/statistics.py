"""Gaps, clipping and extremes of one channel."""

from dataclasses import dataclass, field

import numpy as np

from analysis.features.frames import FrameSamples
from bench_config.common.arrays import Floats, true_spans
from bench_config.common.jit import jit_holding_gil
from daq.blocks import Channel, Gap

MAX_LISTED_GAPS = 1000


@dataclass(frozen=True)
class ChannelQuality:
    """`samples` counts the valid ones. `gaps` lists the first thousand of `gap_count`.

    `flat_at_...` count the samples at that extreme that are followed by the same value.
    `length` is the number of samples that the channel should have.
    """

    unit: str
    rate_hz: float
    samples: int
    missing: int
    clipped: int
    minimum: float
    maximum: float
    flat_at_minimum: int
    flat_at_maximum: int
    gap_count: int
    gaps: tuple[Gap, ...] = field(repr=False)
    length: int

    @property
    def constant(self) -> bool:
        """Whether the channel never changed, which suggests a dead sensor."""
        return self.samples > 1 and self.minimum == self.maximum


@jit_holding_gil
def _pairs_at(values: Floats, level: float) -> int:
    pairs, following = 0, values[1:]
    for i in range(following.size):
        pairs += (values[i] == level) & (following[i] == level)
    return pairs


class ChannelStatistics:
    """Collects the statistics from sample `first` on, or else from the first sample it gets."""

    def __init__(self, channel: Channel, first: int | None = None) -> None:
        self._channel = channel
        self._seen = self._valid = self._clipped = self._gap_count = 0
        self._gap_end = -1
        self._first = first
        self._minimum = self._maximum = np.nan
        self._flat = [0, 0]
        self._gaps: list[list[int]] = []

    @property
    def length(self) -> int:
        """The number of the sample after the last one seen."""
        return self._seen

    def add(self, samples: FrameSamples) -> None:
        """Add the next frame."""
        values, first = samples.core_values, samples.start + samples.core.start
        if not len(values):
            return
        if self._first is None:
            self._first = self._seen = first
        self._add_gap(self._seen, first)
        self._seen = first + len(values)
        lows, highs, counts = samples.extremes
        self._valid += (valid := int(counts.sum()))
        if valid < len(values):
            for start, end in zip(*true_spans(np.isnan(values)), strict=True):
                self._add_gap(first + int(start), first + int(end))
        self._minimum = self._extreme(0, values, lows, self._minimum, np.fmin)
        self._maximum = self._extreme(1, values, highs, self._maximum, np.fmax)
        low, high = self._channel.clips_at
        if self._minimum <= low or self._maximum >= high:
            self._clipped += int(np.count_nonzero((values <= low) | (values >= high)))

    def merge(self, later: "ChannelStatistics") -> None:
        """Add the statistics of the frames that follow."""
        if later._first is None:
            return
        self._add_gap(self._seen, later._first)
        for start, end in later._gaps:
            self._add_gap(start, end)
        self._gap_count += later._gap_count - len(later._gaps)
        self._gap_end = max(self._gap_end, later._gap_end)
        self._seen, self._valid = later._seen, self._valid + later._valid
        self._clipped += later._clipped
        own, other = (self._minimum, self._maximum), (later._minimum, later._maximum)
        self._minimum, self._maximum = np.fmin(own[0], other[0]), np.fmax(own[1], other[1])
        for side, extreme in enumerate((self._minimum, self._maximum)):
            self._flat[side] *= int(own[side] == extreme)
            self._flat[side] += later._flat[side] * int(other[side] == extreme)

    def result(self, length: int) -> ChannelQuality:
        """The quality of a channel that should have had `length` samples."""
        self._add_gap(self._seen, length)
        self._seen = max(self._seen, length)
        return ChannelQuality(
            unit=self._channel.unit,
            rate_hz=self._channel.rate_hz,
            samples=self._valid,
            missing=self._seen - self._valid,
            clipped=self._clipped,
            minimum=float(self._minimum),
            maximum=float(self._maximum),
            flat_at_minimum=self._flat[0],
            flat_at_maximum=self._flat[1],
            gap_count=self._gap_count,
            gaps=tuple(Gap.of(self._channel, a, b - a, "no valid sample") for a, b in self._gaps),
            length=self._seen,
        )

    def _extreme(
        self, side: int, values: Floats, extremes: Floats, before: float, pick: np.ufunc
    ) -> float:
        here = float(pick.reduce(extremes))
        if (extreme := float(pick(here, before))) == here:
            self._flat[side] *= extreme == before
            self._flat[side] += _pairs_at(values, extreme)
        return extreme

    def _add_gap(self, start: int, end: int) -> None:
        if end <= start:
            return
        if start != self._gap_end:
            self._gap_count += 1
            self._gaps += [[start, end]] if self._gap_count <= MAX_LISTED_GAPS else []
        elif self._gap_count <= MAX_LISTED_GAPS:
            self._gaps[-1][1] = end
        self._gap_end = end
