"""Reducing a gauge's samples to the turning points that a gated rainflow count needs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.rainflow.kernel import count_into
from bench_config.common.arrays import Floats
from bench_config.common.jit import jit
from daq.blocks import Channel, Samples, samples_before

_QUIET_SAMPLES = 64


class TurningPoints(NamedTuple):
    """The points from `first_sample` on. Their damage goes to the timeline's `row`, if any."""

    first_sample: int
    row: int | None
    strains_um_m: Floats


class LoadPoints(NamedTuple):
    """The turning points of one row of the timeline, after the signal-quality stage.

    `offset_um_m` has been subtracted from them. It is NaN if their frame does not show it.
    They are `changed` unless they are those of the raw samples.
    """

    first_sample: int
    row: int | None
    strains_um_m: Floats
    offset_um_m: float
    changed: bool


def gated_points(samples: Floats, gate: float) -> Floats:
    """The first and last sample and the turning points, without closed cycles up to `gate`.

    A cycle that the four-point rule closes in these samples also closes in any longer signal. So
    the points of consecutive samples have the same cycles above the gate as the whole signal.
    """
    kept = _without_quiet_samples(np.require(samples, float, ["C", "A", "W"]), float(gate))
    kept.flags.writeable = False  # the variant that is compiled for the counter
    stack, pairs = np.empty((2, kept.size + 2))
    _, depth, _ = count_into(kept, math.inf, stack, 0, pairs, gate)
    return stack[:depth].copy()


@jit
def _without_quiet_samples(samples: Floats, gate: float) -> Floats:
    """The finite samples. Of each few that stay within the gate, only the min and the max.

    Most of a revolution is quiet, and this is several times as quick as counting it.
    """
    kept, count = np.empty(samples.size), 0
    for start in range(0, samples.size, _QUIET_SAMPLES):
        own = samples[start : start + _QUIET_SAMPLES]
        low = high = other_low = other_high = own[0]
        total = 0.0
        for i in range(own.size // 2):
            a, b = own[2 * i], own[2 * i + 1]
            low, high, total = a if a < low else low, a if a > high else high, total + (a + b)
            other_low, other_high = (
                b if b < other_low else other_low,
                b if b > other_high else other_high,
            )
        low, high = min(low, other_low), max(high, other_high)
        inner = count and start + _QUIET_SAMPLES < samples.size
        if inner and high - low <= gate and total == total:
            kept[count], kept[count + 1], count = low, high, count + 2
            continue
        for value in own:
            kept[count] = value
            count += abs(value) < np.inf
    return kept[:count]


class TurningPointFinder:
    """Reduces one gauge's samples every `every_s` seconds, whatever the size of the blocks."""

    def __init__(self, channel: Channel, gate: float, every_s: float, row_s: float) -> None:
        self._channel, self._gate = channel, gate
        self._every_s, self._row_s = every_s, row_s
        self._number, self._waiting = 0, list[Floats]()

    def feed(self, samples: Samples | None, complete_s: float) -> Iterator[TurningPoints]:
        """Take new samples. No later call brings a sample from before `complete_s`."""
        at = samples.start if samples else 0
        while samples and at < samples.end:
            if at >= self._start_of(self._number + 1):
                yield from self._reduce()
                self._number = max(int(at / self._channel.rate_hz / self._every_s) - 1, 0)
                while at >= self._start_of(self._number + 1):
                    self._number += 1
            end = self._start_of(self._number + 1)
            self._waiting.append(samples.values[at - samples.start : end - samples.start])
            at = min(end, samples.end)
        following = self._number + 1
        if at >= self._start_of(following) or complete_s >= following * self._every_s:
            yield from self._reduce()

    def _start_of(self, number: int) -> int:
        return samples_before(number * self._every_s, self._channel.rate_hz)

    def _reduce(self) -> Iterator[TurningPoints]:
        if not self._waiting:
            return
        waiting, self._waiting = self._waiting, []
        values = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
        row = int(self._number * self._every_s / self._row_s + 1e-6)
        yield TurningPoints(self._start_of(self._number), row, gated_points(values, self._gate))
