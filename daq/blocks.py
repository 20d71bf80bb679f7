"""Samples on their way from a source or a file."""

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
        """A value at or beyond these is clipped; they allow for the rounding to a step."""
        slack = self.resolution / 2
        return self.low + slack, self.high - slack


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


@dataclass(frozen=True, eq=False)
class Block:
    """New samples by channel. No later block brings a sample from before `end_s`.

    `progress` runs from 0 to 1 where the end is known.
    """

    samples: Mapping[str, Samples]
    end_s: float
    progress: float = 0.0

    def newest_s(self, channels: Mapping[str, Channel]) -> float:
        """How far the acquisition has come; a slow or silent sensor holds `end_s` back."""
        fastest = max(channel.rate_hz for channel in channels.values())
        leaders = (p for n, p in self.samples.items() if channels[n].rate_hz == fastest)
        return max([self.end_s, *((part.end - 1) / fastest for part in leaders)])

    def until(self, time_s: float, channels: Mapping[str, Channel]) -> "Block":
        """The block without the samples from `time_s` on."""
        kept = {}
        for name, part in self.samples.items():
            end = samples_before(time_s, channels[name].rate_hz)
            if end >= part.start:
                kept[name] = Samples(part.start, part.values[: end - part.start], part.cause)
        return Block(kept, min(self.end_s, time_s), self.progress)


@dataclass(frozen=True)
class Gap:
    """A stretch of one channel without data."""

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
