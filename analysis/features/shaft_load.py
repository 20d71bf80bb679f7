"""The pinion's torque and turning within one frame."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.features.frames import FrameSamples
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit, jit_helper, jit_holding_gil

_MOST_PARTS = 100


class RunningSums(NamedTuple):
    """The sum and the number of a channel's valid values before each sample.

    A mean is multiplied by `factor`. Without samples, every mean is `factor` itself.
    """

    sums: Floats
    valid: Ints
    start: float
    rate_hz: float
    factor: float

    @classmethod
    def of(
        cls, window: FrameSamples | None, factor: float, *, of_steps: bool = False
    ) -> "RunningSums":
        """Of the values, or of an angle's steps."""
        if window is None:
            return cls(np.empty(0), np.empty(0, np.int32), 0.0, 0.0, factor)
        sums, valid = _running(window.values, of_steps)
        return cls(sums, valid, float(window.start), float(window.rate_hz), factor)


@jit
def _running(values: Floats, of_steps: bool) -> tuple[Floats, Ints]:
    size = max(values.size - of_steps, 0)
    sums, valid = np.empty(size + 1), np.empty(size + 1, np.int32)
    total, count = 0.0, 0
    for i in range(size):
        sums[i], valid[i] = total, count
        value = values[i]
        if of_steps:
            value = values[i + 1] - value
            value -= 360 * np.rint(value * (1 / 360))
        if value == value:
            total, count = total + value, count + 1
    sums[size], valid[size] = total, count
    return sums, valid


@jit_helper
def _index(series: RunningSums, time_s: float) -> int:
    place = np.ceil(time_s * series.rate_hz - series.start - 1e-6)
    return int(min(place, series.sums.size - 1.0)) if place > 0 else 0


@jit_helper
def mean_between(series: RunningSums, start_s: float, end_s: float) -> float:
    """Without its sign. An interval that lies between two samples has the earlier one's value."""
    if series.sums.size < 2:
        return np.nan if series.sums.size else series.factor
    end = max(_index(series, end_s), 1)
    first = min(_index(series, start_s), end - 1)
    count = float(series.valid[end] - series.valid[first])
    return float(abs(series.sums[end] - series.sums[first]) / count * series.factor)


@jit_holding_gil
def _by_part(
    torque: RunningSums, speed: RunningSums, of_steps: bool, start_s: float, part_s: float
) -> Floats:
    """The torque and the signed turns in each part."""
    found = np.zeros((2, _MOST_PARTS))
    for part in range(_MOST_PARTS):
        low, high = start_s + part * part_s, start_s + (part + 1) * part_s
        found[0, part] = mean_between(torque, low, high)
        if speed.sums.size < 2:
            continue
        first, end = _index(speed, low), _index(speed, high)
        if of_steps:
            found[1, part] = (speed.sums[end] - speed.sums[first]) / 360
            continue
        rpm = mean_between(speed, low, high)
        if rpm > 0:
            way = speed.sums[max(end, 1)] - speed.sums[min(first, max(end, 1) - 1)]
            found[1, part] = rpm * part_s / 60 * (1 if way > 0 else -1)
    return found


@dataclass(frozen=True, eq=False)
class PinionLoad:
    """The torque and the revolutions in equal parts of a stretch of time, and the speed."""

    torques_nm: Floats
    revolutions: Floats
    speed_rpm: float


class ShaftSignals:
    """What torque sensor, encoder or tachometer say. Each may be absent; signs are dropped."""

    def __init__(
        self,
        torque: FrameSamples | None,
        angle: FrameSamples | None,
        speed: FrameSamples | None,
        fixed_torque_nm: float | None,
    ) -> None:
        fixed = np.nan if fixed_torque_nm is None else float(fixed_torque_nm)
        self.torque, self._of_steps = RunningSums.of(torque, 1.0 if torque else fixed), bool(angle)
        to_rpm = angle.rate_hz / 6 if angle else 1.0 if speed else np.nan
        self.speed = RunningSums.of(angle or speed, to_rpm, of_steps=bool(angle))

    def by_encoder(self, start_s: float, end_s: float) -> PinionLoad:
        """The duty of a stretch. Only the net turn counts, so trembling at rest does not."""
        part_s = (end_s - start_s) / _MOST_PARTS
        torques, turns = _by_part(self.torque, self.speed, self._of_steps, float(start_s), part_s)
        net, moved = abs(float(turns.sum())), np.abs(turns)
        if not net:
            return PinionLoad(torques, 0 * moved, 0.0)
        total = moved.sum()
        return PinionLoad(
            torques, moved * net / total, float((moved * moved).sum() / total) * 60 / part_s
        )
