"""Torque, speed and oil temperature of a bench that follows its programme."""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.programme import Programme
from bench_config.schema.simulation import Simulation
from simulators.physics.faults import wander

RAMP_S = 0.25
START_REVOLUTIONS = 0.25  # so that a run does not begin with tooth 1 half loaded
# A real motor's speed varies, so a tooth is not sampled at the same points in every revolution.
_WANDER_REVOLUTIONS, _WANDER_PERIOD = 0.002, 83.7  # both in revolutions
_WANDER_PARTS = ((0.7, 1.0), (0.3, 0.29))  # of the amplitude and period in the bench file
OIL_START_C, _OIL_TIME_CONSTANT_S = 40.0, 1200.0
_LOSS_FRACTION, _COOLING_W_K, _MAX_OIL_RISE_K = 0.006, 20.0, 60.0

Setpoint = tuple[float, float, float]  # torque, speed and duration


def sine(periods: Floats) -> Floats:
    """Return sin(2π · periods) in fast single precision. The phases must be close together."""
    values: Floats = np.sin((2 * math.pi * (periods - periods[0] // 1)).astype(np.float32))
    return values


class SimulatedDrive:
    """Starts at the first step's torque and speed, and ramps quickly to each following step.

    `elapsed_s` is the time of the programme that has already passed. The times of faults
    count from `run_start_s`.
    """

    def __init__(self, programme: Programme, settings: Simulation, elapsed_s: float = 0.0) -> None:
        self._settings, self.run_start_s = settings, -elapsed_s
        self._wander = [
            (part * settings.speed_wander, period * settings.speed_wander_revolutions)
            for part, period in _WANDER_PARTS
            if settings.speed_wander
        ]
        self._setpoints = [(s.torque_nm, programme.speed_of(s), t) for s, t in programme.schedule()]
        self.max_speed_rpm = max(speed for _, speed, _ in self._setpoints)
        self.oil_c = OIL_START_C
        self._corners: Floats = np.array([[0.0, *self._setpoints_after(elapsed_s)[0][:2]]])
        self.restart(0.0, elapsed_s)

    def restart(self, time_s: float, elapsed_s: float = 0.0) -> None:
        """From `time_s` on, follow the programme, starting at its time `elapsed_s`."""
        self._plan(time_s, self._setpoints_after(elapsed_s))

    def hold(self, time_s: float, torque_nm: float, speed_rpm: float) -> None:
        """Leave the programme at `time_s`, and hold a constant torque and speed."""
        self._plan(time_s, [(torque_nm, speed_rpm, 1.0)])

    def torque_nm(self, times_s: Floats) -> Floats:
        """Return the torque that is set, without ripple or sign."""
        torques: Floats = np.interp(times_s, self._times, self._torques)
        return torques

    def loop_torque_nm(self, times_s: Floats, revolutions: Floats) -> Floats:
        """Return the real torque in the loop. `revolutions` are those at the same times."""
        torques, settings = self.torque_nm(times_s), self._settings
        if settings.torque_ripple:
            periods = settings.torque_ripple_order * revolutions
            torques *= 1 + settings.torque_ripple * sine(periods - np.floor(periods))
        if times_s[-1] > self.reversal_s - RAMP_S / 2:
            torques *= np.clip((self.reversal_s - times_s) / (RAMP_S / 2), -1, 1)
        return torques

    @property
    def reversal_s(self) -> float:
        """When the torque passes through zero on its way to the other sign."""
        at_s = self._settings.torque_reverses_at_s
        return math.inf if at_s is None else self.run_start_s + at_s - RAMP_S / 2

    def speed_rpm(self, times_s: Floats) -> Floats:
        """Return the speed that is set for the pinion."""
        speeds: Floats = np.interp(times_s, self._times, self._speeds)
        return speeds

    def shaft_speed_rpm(self, times_s: Floats) -> Floats:
        """Return the pinion's speed with its wander. The times must be ascending."""
        angles = 2 * math.pi * self._nominal_revolutions(times_s)
        change = sum(amplitude * np.sin(angles / period) for amplitude, period in self._wander)
        return self.speed_rpm(times_s) * (1 + change)

    def revolutions(self, times_s: Floats) -> Floats:
        """Return the pinion's revolutions since the start. The times must be ascending."""
        nominal = self._nominal_revolutions(times_s)
        actual: Floats = nominal + _WANDER_REVOLUTIONS * sine(nominal / _WANDER_PERIOD)
        for amplitude, period in self._wander:
            actual += wander(nominal, amplitude, period)
        return actual

    def _nominal_revolutions(self, times_s: Floats) -> Floats:
        corner = np.searchsorted(self._times, times_s[[0, -1]], side="right") - 1
        if corner[0] == corner[1]:
            corner = corner[:1]
        else:
            corner = np.searchsorted(self._times, times_s, side="right") - 1
        since = times_s - self._times[corner]
        mean_speed = self._speeds[corner] + self._accelerations[corner] / 2 * since
        nominal: Floats = self._revolutions[corner] + mean_speed * since / 60
        return nominal

    def warm_oil(self, time_s: float, seconds: float) -> None:
        """Heat the oil by the power loss for `seconds`. A cooler limits the temperature rise."""
        torque, speed = (np.interp(time_s, self._times, y) for y in (self._torques, self._speeds))
        loss_w = _LOSS_FRACTION * torque * speed * math.pi / 30
        settled = OIL_START_C + min(loss_w / _COOLING_W_K, _MAX_OIL_RISE_K)
        self.oil_c += (settled - self.oil_c) * -math.expm1(-seconds / _OIL_TIME_CONSTANT_S)

    def _setpoints_after(self, elapsed_s: float) -> list[Setpoint]:
        left_s = np.cumsum([seconds for *_, seconds in self._setpoints]) - elapsed_s
        return [
            (torque, speed, min(seconds, float(left)))
            for (torque, speed, seconds), left in zip(self._setpoints, left_s, strict=True)
            if left > 1e-6
        ] or self._setpoints[-1:]

    def _plan(self, start_s: float, setpoints: Sequence[Setpoint]) -> None:
        """Keep the profile before `start_s`, and continue it linearly through the setpoints."""
        times, torques, speeds = self._corners.T
        start = [start_s, np.interp(start_s, times, torques), np.interp(start_s, times, speeds)]
        corners = [*self._corners[times < start_s].tolist(), start]
        for torque, speed, seconds in setpoints:
            ramp = min(RAMP_S, seconds / 2)
            corners += [[start_s + ramp, torque, speed], [start_s + seconds, torque, speed]]
            start_s += seconds
        self._corners = np.array(corners)
        self._times, self._torques, self._speeds = np.ascontiguousarray(self._corners.T)
        lengths = np.maximum(np.diff(self._times), 1e-12)
        self._accelerations = np.append(np.diff(self._speeds) / lengths, 0.0)
        mean_speeds = (self._speeds[1:] + self._speeds[:-1]) / 2
        self._revolutions = np.append(0.0, np.cumsum(mean_speeds * lengths)) / 60
