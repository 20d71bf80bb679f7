"""The torque and the revolutions of the pinion within one frame."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.features.frames import FrameSamples
from bench_config.common.arrays import Flags, Floats, Ints
from bench_config.common.jit import jit, jit_helper, jit_holding_gil

_POINTS_PER_ROW = 100  # at which torque and speed are averaged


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
        cls, samples: FrameSamples | None, factor: float, *, of_steps: bool = False
    ) -> "RunningSums":
        """The sums of the values, or with `of_steps` of the steps of an angle."""
        if samples is None:
            return cls(np.empty(0), np.empty(0, np.int32), 0.0, 0.0, factor)
        sums, valid = _running_sums(samples.values, of_steps)
        return cls(sums, valid, float(samples.start), float(samples.rate_hz), factor)


@jit
def _running_sums(values: Floats, of_steps: bool) -> tuple[Floats, Ints]:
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
    position = np.ceil(time_s * series.rate_hz - series.start - 1e-6)
    return int(min(position, series.sums.size - 1.0)) if position > 0 else 0


@jit_helper
def mean_between(series: RunningSums, start_s: float, end_s: float) -> float:
    """The mean without its sign."""
    return abs(signed_mean_between(series, start_s, end_s))


@jit_helper
def signed_mean_between(series: RunningSums, start_s: float, end_s: float) -> float:
    """The mean. If no sample lies in that time, the sample before it is used."""
    if series.sums.size < 2:
        return np.nan if series.sums.size else series.factor
    end = max(_index(series, end_s), 1)
    first = min(_index(series, start_s), end - 1)
    count = float(series.valid[end] - series.valid[first])
    return float((series.sums[end] - series.sums[first]) / count * series.factor)


@jit_holding_gil
def _loads(
    torque: RunningSums, speed: RunningSums, of_steps: bool, start_s: float, step_s: float
) -> Floats:
    """The mean torque and the revolutions at each point, both with their sign."""
    found = np.zeros((2, _POINTS_PER_ROW))
    for point in range(_POINTS_PER_ROW):
        low, high = start_s + point * step_s, start_s + (point + 1) * step_s
        found[0, point] = signed_mean_between(torque, low, high)
        if speed.sums.size < 2:
            continue
        first, end = _index(speed, low), _index(speed, high)
        if of_steps:
            found[1, point] = (speed.sums[end] - speed.sums[first]) / 360
            continue
        rpm = mean_between(speed, low, high)
        if rpm > 0:
            direction = speed.sums[max(end, 1)] - speed.sums[min(first, max(end, 1) - 1)]
            found[1, point] = rpm * step_s / 60 * (1 if direction > 0 else -1)
    return found


@dataclass(frozen=True, eq=False)
class PinionLoad:
    """The pinion made `revolutions[i]` at `torques_nm[i]`, at a mean speed of `speed_rpm`.

    The torques have no sign; `negative_torque` says where the sensor read below zero.
    """

    torques_nm: Floats
    revolutions: Floats
    speed_rpm: float
    negative_torque: Flags | bool = False


class ShaftSignals:
    """Torque sensor, encoder and tachometer in one frame. Each may be absent."""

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

    def load_between(self, start_s: float, end_s: float) -> PinionLoad:
        """Only the net rotation counts, so that vibration at standstill adds no revolutions."""
        step_s = (end_s - start_s) / _POINTS_PER_ROW
        torques, revolutions = _loads(self.torque, self.speed, self._of_steps, start_s, step_s)
        net, moved = abs(float(revolutions.sum())), np.abs(revolutions)
        if not net:
            return PinionLoad(np.abs(torques), 0 * moved, 0.0, torques < 0)
        total = moved.sum()
        speed_rpm = float((moved * moved).sum() / total) * 60 / step_s
        return PinionLoad(np.abs(torques), moved * net / total, speed_rpm, torques < 0)
