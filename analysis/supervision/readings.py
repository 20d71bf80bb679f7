"""The torque, speed, temperature and vibration of each block."""

import math
from collections.abc import Mapping

import numpy as np

from analysis.supervision.pulses import PulseCounter
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import (
    Accelerometer,
    Encoder,
    Tachometer,
    Thermometer,
    TorqueSensor,
)
from daq.alarms.recent_readings import RecentReadings
from daq.blocks import Block, Channel
from daq.drivers.encoder import AngleSteps

_FRESH_S, _MAX_INTERVAL_S, _MIN_READINGS = 1.0, 6.0, 3


class Readings:
    """The newest torque and speed (both without sign) and temperature; NaN until there is one.

    `seconds`, `revolutions` and the RMS value `vibration_m_s2` are for the last block.
    `revolutions` is NaN if nothing measures it. The recent readings cover `interval_s`: a second,
    or longer if one revolution or three torque readings take longer.
    """

    def __init__(self, bench: Bench, channels: Mapping[str, Channel], start_s: float) -> None:
        self._channels = channels
        self.torque_name = bench.channel_of(TorqueSensor)
        self.oil_name = bench.channel_of(Thermometer)
        self._encoder = bench.channel_of(Encoder)
        self._accelerometer = bench.channel_of(Accelerometer)
        self.speed_name = self._encoder or bench.channel_of(Tachometer)
        self.now_s, self.seconds, self.revolutions = start_s, 0.0, math.nan
        self.torque_nm = self.peak_torque_nm = self.speed_rpm = self.oil_c = math.nan
        self.vibration_m_s2 = math.nan
        speeds = map(bench.programme.speed_of, bench.programme.steps) if bench.programme else ()
        torque_s = _MIN_READINGS / channels[self.torque_name].rate_hz if self.torque_name else 0
        longest_s = max(_FRESH_S, torque_s, *(60 / rpm for rpm in speeds))
        self.interval_s = min(longest_s, _MAX_INTERVAL_S)
        self.recent_torque, self.recent_speed, self.recent_vibration = (
            RecentReadings(self.interval_s) for _ in range(3)
        )
        self.by_pulses = False  # speed and revolutions come from the gauges' pulses
        self.may_be_turning = False  # the pulses have vanished, but the shaft may still turn
        self.last_valid_s = dict.fromkeys(channels, start_s)
        self._angle_steps = AngleSteps()

    @property
    def knows_speed(self) -> bool:
        """Whether a sensor or the gauges measure the speed."""
        return not math.isnan(self.revolutions)

    @property
    def torque_varies(self) -> bool:
        """Whether the torque sensor works: a silent or frozen one repeats its reading."""
        earlier = self.recent_torque.earlier
        return min(earlier) < max(earlier)

    def read(self, block: Block, pulses: PulseCounter | None = None) -> None:
        """Read a block. `pulses` replace a missing or silent speed sensor."""
        now_s = max(block.newest_s(self._channels), self.now_s)
        self.seconds, self.now_s = now_s - self.now_s, now_s
        valid = (name for name, each in block.samples.items() if _has_valid(each.values))
        self.last_valid_s |= dict.fromkeys(valid, now_s)
        if len(torques := _valid(block, self.torque_name)):
            self.torque_nm, self.peak_torque_nm = abs(torques.mean()), np.abs(torques).max()
        if len(temperatures := _valid(block, self.oil_name)):
            self.oil_c = temperatures.max()
        vibration = _valid(block, self._accelerometer)
        self.vibration_m_s2 = float(vibration.std()) if len(vibration) else math.nan
        if self.speed_name:
            steps = self._steps(block) if self._encoder else _valid(block, self.speed_name) / 60
            rate_hz = self._channels[self.speed_name].rate_hz
            self.revolutions = abs(float(steps.sum())) / (1 if self._encoder else rate_hz)
            if len(steps):
                self.speed_rpm = 60 * self.revolutions * rate_hz / len(steps)
        if pulses:
            self._use_pulses(pulses)
        self.recent_torque.add(now_s, self.torque_nm)
        self.recent_speed.add(now_s, self.speed_rpm)
        self.recent_vibration.add(now_s, self.vibration_m_s2)

    def is_silent(self, name: str | None) -> bool:
        """Whether a sensor is missing, or its last reading is too old."""
        if name is None:
            return True
        return self.now_s - self.last_valid_s[name] > _FRESH_S + 2 / self._channels[name].rate_hz

    def fresh(self, name: str | None, value: float) -> float:
        """The value, or NaN if the sensor is silent."""
        return math.nan if self.is_silent(name) else float(value)

    def _use_pulses(self, pulses: PulseCounter) -> None:
        silent = self.is_silent(self.speed_name)
        self.by_pulses = silent and not math.isnan(pulses.revolutions)
        self.may_be_turning = self.by_pulses and pulses.vanished
        if self.by_pulses or not self.speed_name:
            self.revolutions, self.speed_rpm = pulses.revolutions, pulses.speed_rpm
        elif silent and not math.isnan(self.speed_rpm):  # wait for a sensor's first reading
            self.revolutions = math.nan

    def _steps(self, block: Block) -> Floats:
        """The revolutions from each encoder sample to the next."""
        angles = block.samples.get(self._encoder or "")
        if angles is None or not len(angles.values):
            return np.empty(0)
        steps = self._angle_steps.feed(angles.start, angles.values)
        return _finite(steps) / 360


def _has_valid(values: Floats) -> bool:
    return bool(len(values) and (math.isfinite(values[-1]) or np.isfinite(values).any()))


def _valid(block: Block, name: str | None) -> Floats:
    values = block.samples[name].values if name and name in block.samples else np.empty(0)
    return _finite(values)


def _finite(values: Floats) -> Floats:
    finite = np.isfinite(values)
    return values if np.count_nonzero(finite) == len(values) else values[finite]
