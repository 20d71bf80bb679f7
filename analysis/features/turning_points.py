"""Reducing a gauge's samples to the turning points that a gated rainflow count needs."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from analysis.rainflow.kernel import count_into
from bench_config.common.arrays import Floats
from daq.blocks import Channel, Samples, samples_before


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
    """The first and last valid sample and the turning points, without closed cycles up to `gate`.

    A cycle that the four-point rule closes in these samples also closes in any longer signal. So
    the points of consecutive samples have the same cycles above the gate as the whole signal.
    """
    samples = np.require(samples, float, ["C", "ALIGNED"]).view()
    samples.flags.writeable = False  # the variant that is compiled for the counter
    stack, pairs = np.empty((2, samples.size + 2))
    used, depth, _ = count_into(samples, math.inf, stack, 0, pairs, gate)
    if used < samples.size:
        return gated_points(samples[np.isfinite(samples)], gate)
    return stack[:depth].copy()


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
