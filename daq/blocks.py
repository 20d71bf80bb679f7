"""Channels, samples and blocks, as sources and readers hand them over."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from bench_config.common.arrays import Floats
from bench_config.schema.channels import Encoder, Sensor


def samples_before(time_s: float, rate_hz: float) -> int:
    """How many samples lie before a time; sample i is at i / rate_hz."""
    position = time_s * rate_hz
    return math.ceil(position - 1e-7 - 1e-15 * abs(position))


@dataclass(frozen=True)
class Channel:
    """A signal. `resolution` is its smallest step; at `low` or `high` it is clipped.

    A file may leave the unit empty and the rate unknown (NaN).
    """

    name: str
    unit: str
    rate_hz: float
    resolution: float = 0.0
    low: float = -math.inf
    high: float = math.inf

    @property
    def clips_at(self) -> tuple[float, float]:
        """The values at or beyond which a sample is clipped, allowing for rounding to a step."""
        margin = self.resolution / 2
        return self.low + margin, self.high - margin


@dataclass(frozen=True, eq=False)
class Samples:
    """Values from sample number `start` on.

    A NaN is a missing sample, and so is any that `start` skips; `cause` says why.
    """

    start: int
    values: Floats
    cause: str = ""

    @property
    def end(self) -> int:
        """The number of the first sample after these."""
        return self.start + len(self.values)

    def between(self, start_s: float, end_s: float, rate_hz: float) -> "Samples":
        """Only the samples from `start_s` up to `end_s`."""
        first, end = (max(samples_before(s, rate_hz) - self.start, 0) for s in (start_s, end_s))
        return Samples(self.start + first, self.values[first:end], self.cause)


@dataclass(frozen=True, eq=False)
class Block:
    """New samples by channel. No later block brings a sample from before `end_s`.

    `progress` runs from 0 to 1 where the end is known.
    """

    samples: Mapping[str, Samples]
    end_s: float
    progress: float = 0.0

    def newest_s(self, channels: Mapping[str, Channel]) -> float:
        """The time of the newest sample. `end_s` lags behind it if a sensor is slow or silent."""
        fastest = max(channel.rate_hz for channel in channels.values())
        fast = (samples for n, samples in self.samples.items() if channels[n].rate_hz == fastest)
        return max([self.end_s, *((samples.end - 1) / fastest for samples in fast)])

    def until(self, time_s: float, channels: Mapping[str, Channel]) -> "Block":
        """The block without the samples from `time_s` on."""
        kept = {
            name: samples.between(0, time_s, channels[name].rate_hz)
            for name, samples in self.samples.items()
            if samples.start <= samples_before(time_s, channels[name].rate_hz)
        }
        return Block(kept, min(self.end_s, time_s), self.progress)


@dataclass(frozen=True)
class Gap:
    """Consecutive missing samples of one channel."""

    channel: str
    first_sample: int
    samples: int
    start_s: float
    duration_s: float
    cause: str

    @classmethod
    def of(cls, channel: Channel, first_sample: int, samples: int, cause: str) -> "Gap":
        """The gap of `samples` samples in a channel."""
        rate = channel.rate_hz
        return cls(channel.name, first_sample, samples, first_sample / rate, samples / rate, cause)


def storage_step(sensor: Sensor) -> float:
    """The step in which a driver's values are stored: well below any sensor's noise."""
    if isinstance(sensor, Encoder):
        return 360 / sensor.counts_per_revolution
    return sensor.span / 2**19
