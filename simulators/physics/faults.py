"""Faults of the measuring chain between a gauge and the converter.

Each takes a signal in consecutive blocks, and its result does not depend on their size. `first`
is the number of a block's first sample.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench_config.common.arrays import Floats

DropoutKind = Literal["held", "zero", "rail", "missing"]
_SPIKE_DECAY = 3.0  # time constants within a decaying spike


@dataclass(frozen=True)
class Stretch:
    """Consecutive samples, from sample number `start` on."""

    start: int
    samples: int

    def overlap(self, first: int, count: int) -> tuple[slice, slice]:
        """Return the samples shared with a block: as a slice of the block, and of this stretch."""
        low = max(self.start, first)
        high = max(min(self.start + self.samples, first + count), low)
        return slice(low - first, high - first), slice(low - self.start, high - self.start)


@dataclass(frozen=True)
class Spike(Stretch):
    """A rectangular pulse, or a jump that decays, as from a spark at a slip ring."""

    height: float
    decaying: bool = False

    def shape(self) -> Floats:
        """Return what is added to the signal."""
        decay = _SPIKE_DECAY / self.samples if self.decaying else 0.0
        return self.height * np.exp(-decay * np.arange(self.samples, dtype=float))


@dataclass(frozen=True)
class Burst(Stretch):
    """White noise for a short time, as from a brush that bounces."""

    rms: float
    seed: Sequence[int]

    def shape(self) -> Floats:
        """Return what is added to the signal."""
        return np.random.default_rng(self.seed).normal(0, self.rms, self.samples)


@dataclass(frozen=True)
class Dropout(Stretch):
    """A time without signal. `rail` is what a dropout of that kind reads."""

    kind: DropoutKind
    rail: float = math.inf


def add_disturbances(values: Floats, first: int, events: Iterable[Spike | Burst]) -> None:
    """Add spikes and bursts to a block, in place."""
    for event in events:
        in_block, in_event = event.overlap(first, len(values))
        if in_block.stop > in_block.start:
            values[in_block] += event.shape()[in_event]


class Receiver:
    """The end of a telemetry link. It remembers its last output, which it may have to hold."""

    def __init__(self) -> None:
        self._last: float | None = None
        self._held: dict[Dropout, float] = {}

    def drop(self, values: Floats, first: int, dropouts: Iterable[Dropout]) -> None:
        """Apply dropouts to a block, in place. Where they overlap, the later one wins."""
        if not len(values):
            return
        last = float(values[0]) if self._last is None else self._last
        held_before, self._held = self._held, {}
        for dropout in sorted(dropouts, key=lambda each: each.start):
            in_block, _ = dropout.overlap(first, len(values))
            if in_block.stop > in_block.start:
                before = float(values[in_block.start - 1]) if in_block.start else last
                held = self._held[dropout] = held_before.get(dropout, before)
                levels = {"held": held, "zero": 0.0, "rail": dropout.rail, "missing": math.nan}
                values[in_block] = levels[dropout.kind]
        self._last = float(values[-1])


def hum(periods: Floats, amplitudes: Sequence[float], phases: Sequence[float]) -> Floats:
    """Return the sum of the harmonics 1, 2, 3 … after so many mains periods. Phases are in rad."""
    angle, total = (2 * math.pi * (periods - np.floor(periods))), np.zeros(len(periods))
    for order, (amplitude, phase) in enumerate(zip(amplitudes, phases, strict=True), 1):
        if amplitude:
            total += amplitude * np.sin((order * angle + phase).astype(np.float32))
    return total


def wander(elapsed: Floats, amplitude: float, period: float, phase: float = 0.0) -> Floats:
    """Return the integral from 0 of amplitude · sin(2π t / period + phase).

    This is the phase that a frequency or a speed gains when it wanders by `amplitude`. The time
    may be in seconds or in revolutions.
    """
    rate = 2 * math.pi / period
    gained: Floats = amplitude / rate * (math.cos(phase) - np.cos(rate * elapsed + phase))
    return gained


def warm_up(times_s: Floats, final: float, time_constant_s: float) -> Floats:
    """Return a zero drift that approaches `final`."""
    drift: Floats = -final * np.expm1(-times_s / time_constant_s)
    return drift


class LowPass:
    """A Butterworth or Bessel filter that is 3 dB down at its corner, and starts at rest.

    It acts like an analogue filter if `rate_hz` is far above the corner.
    """

    def __init__(
        self, corner_hz: float, order: int, rate_hz: float, kind: str = "butterworth"
    ) -> None:
        from scipy import signal

        if kind == "bessel":
            self._sections = signal.bessel(order, corner_hz, norm="mag", output="sos", fs=rate_hz)
        else:
            self._sections = signal.butter(order, corner_hz, output="sos", fs=rate_hz)
        self._state = np.zeros((len(self._sections), 2))

    def feed(self, values: Floats) -> Floats:
        """Return the filtered block."""
        from scipy import signal

        if not len(values):
            return values
        # The tiny constant keeps a decaying state from becoming a slow subnormal number.
        filtered, self._state = signal.sosfilt(self._sections, values + 1e-100, zi=self._state)
        return np.asarray(filtered, float)


class Delay:
    """A delay by any number of samples, with linear interpolation. It starts with zeros."""

    def __init__(self, samples: float) -> None:
        self._fraction = samples % 1
        self._waiting: Floats = np.zeros(math.floor(samples) + 1)

    def feed(self, values: Floats) -> Floats:
        """Return the delayed block."""
        line, count = np.concatenate([self._waiting, values]), len(values)
        self._waiting = line[count:]
        return self._fraction * line[:count] + (1 - self._fraction) * line[1 : count + 1]
