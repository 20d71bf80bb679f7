"""Torque, speed and oil temperature of a bench that follows its programme."""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.programme import Programme

RAMP_S = 0.25
# No motor holds its speed exactly, so the samples do not meet a tooth at the same place each turn.
_WANDER_TURNS, _WANDER_PERIOD_TURNS = 0.002, 83.7
OIL_START_C, _OIL_TIME_CONSTANT_S = 40.0, 1200.0
_LOSS_SHARE, _COOLING_W_K, _MOST_OIL_RISE_K = 0.006, 20.0, 60.0

Level = tuple[float, float, float]  # torque, speed, and for how long


def sine(periods: Floats) -> Floats:
    """Of nearby phases, in single precision, which is many times faster."""
    values: Floats = np.sin((2 * math.pi * (periods - periods[0] // 1)).astype(np.float32))
    return values


class SimulatedDrive:
    """Starts at the first step's load and speed, and moves to each next one in a short ramp.

    `elapsed_s` of the programme are behind it already.
    """

    def __init__(self, programme: Programme, elapsed_s: float = 0.0) -> None:
        self._levels = [(s.torque_nm, programme.speed_of(s), t) for s, t in programme.schedule()]
        self.most_speed_rpm = max(speed for _, speed, _ in self._levels)
        self.oil_c = OIL_START_C
        self._corners: Floats = np.array([[0.0, *self._levels_after(elapsed_s)[0][:2]]])
        self.restart(0.0, elapsed_s)

    def restart(self, time_s: float, elapsed_s: float = 0.0) -> None:
        """From this time on, follow the programme from its beginning or from `elapsed_s`."""
        self._plan(time_s, self._levels_after(elapsed_s))

    def hold(self, time_s: float, torque_nm: float, speed_rpm: float) -> None:
        """Leave the programme at this time, and stay at one load."""
        self._plan(time_s, [(torque_nm, speed_rpm, 1.0)])

    def torque_nm(self, times_s: Floats) -> Floats:
        """The loop torque."""
        torques: Floats = np.interp(times_s, self._times, self._torques)
        return torques

    def speed_rpm(self, times_s: Floats) -> Floats:
        """The pinion's speed."""
        speeds: Floats = np.interp(times_s, self._times, self._speeds)
        return speeds

    def revolutions(self, times_s: Floats) -> Floats:
        """The turns of the pinion since the start, at times that ascend."""
        corner = np.searchsorted(self._times, times_s[[0, -1]], side="right") - 1
        if corner[0] == corner[1]:
            corner = corner[:1]
        else:
            corner = np.searchsorted(self._times, times_s, side="right") - 1
        since = times_s - self._times[corner]
        mean_speed = self._speeds[corner] + self._rates[corner] / 2 * since
        turns = self._turns[corner] + mean_speed * since / 60
        wandering: Floats = turns + _WANDER_TURNS * sine(turns / _WANDER_PERIOD_TURNS)
        return wandering

    def warm_oil(self, time_s: float, seconds: float) -> None:
        """Let the losses heat the oil for a while; a cooler caps the rise."""
        torque, speed = (np.interp(time_s, self._times, y) for y in (self._torques, self._speeds))
        loss_w = _LOSS_SHARE * torque * speed * math.pi / 30
        settled = OIL_START_C + min(loss_w / _COOLING_W_K, _MOST_OIL_RISE_K)
        self.oil_c += (settled - self.oil_c) * -math.expm1(-seconds / _OIL_TIME_CONSTANT_S)

    def _levels_after(self, elapsed_s: float) -> list[Level]:
        left_s = np.cumsum([seconds for *_, seconds in self._levels]) - elapsed_s
        return [
            (torque, speed, min(seconds, float(left)))
            for (torque, speed, seconds), left in zip(self._levels, left_s, strict=True)
            if left > 1e-6
        ] or self._levels[-1:]

    def _plan(self, start_s: float, levels: Sequence[Level]) -> None:
        """Keep the past, and lay straight lines through the levels from `start_s` on."""
        times, torques, speeds = self._corners.T
        corners = [*self._corners[times < start_s].tolist()]
        corners.append(
            [start_s, np.interp(start_s, times, torques), np.interp(start_s, times, speeds)]
        )
        for torque, speed, seconds in levels:
            ramp = min(RAMP_S, seconds / 2)
            corners += [[start_s + ramp, torque, speed], [start_s + seconds, torque, speed]]
            start_s += seconds
        self._corners = np.array(corners)
        self._times, self._torques, self._speeds = np.ascontiguousarray(self._corners.T)
        lengths = np.maximum(np.diff(self._times), 1e-12)
        self._rates = np.append(np.diff(self._speeds) / lengths, 0.0)
        mean_speeds = (self._speeds[1:] + self._speeds[:-1]) / 2
        self._turns = np.append(0.0, np.cumsum(mean_speeds * lengths)) / 60
