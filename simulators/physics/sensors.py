"""Sensor models: true values with noise, hum, drift, clipping and quantisation."""

import math

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.jit import jit
from bench_config.schema.bench import Bench
from bench_config.schema.channels import (
    Accelerometer,
    Encoder,
    RootGauge,
    Sensor,
    Tachometer,
    TorqueSensor,
)
from daq.blocks import Channel
from simulators.physics.chain import MeasuringChain
from simulators.physics.drive import START_REVOLUTIONS, SimulatedDrive, sine
from simulators.physics.faults import hum, wander
from simulators.physics.mesh import MeshHistory

_DRIFT_TIME_CONSTANT_S = 900.0
_MAINS_DRIFT_PERIOD_S = 60.0
_TORQUE_RIPPLE, _TORQUE_NOISE_OF_RANGE = 0.002, 2e-4
_HOUSING_KG = 40.0
_THERMOMETER_NOISE_C = 0.03


class SimulatedSensor:
    """One channel, with its own random number generator."""

    def __init__(self, name: str, bench: Bench, seed: int) -> None:
        sensor, settings = bench.channels[name], bench.simulation
        random = np.random.default_rng([seed, *name.encode()])
        self._sensor, self._settings, self._random = sensor, settings, random
        self.channel = _channel(name, sensor, settings.adc_bits)
        self._phase = random.uniform(0, 2 * math.pi)
        self._drift_um_m = random.normal(0, settings.drift_um_m)
        is_gauge = isinstance(sensor, RootGauge)
        self._chain = MeasuringChain(bench, self.channel, seed) if is_gauge else None

    def read(self, times_s: Floats, drive: SimulatedDrive, mesh: MeshHistory) -> Floats:
        """Return the readings at these times, which must lie within the mesh history."""
        channel, sensor = self.channel, self._sensor
        if not len(times_s):
            return times_s
        if isinstance(sensor, Encoder):
            counts = (drive.revolutions(times_s) + START_REVOLUTIONS) * sensor.counts_per_revolution
            return counts.astype(np.int64) % sensor.counts_per_revolution * channel.resolution
        values, noise = self._analogue(times_s, drive, mesh)
        if self._chain:
            self._chain.disturb(values, times_s, drive)
        values = _digitise(values, noise, self._random, channel.resolution, channel.high)
        if self._chain:
            self._chain.transmit(values, times_s, drive)
        return values

    def _analogue(
        self, times_s: Floats, drive: SimulatedDrive, mesh: MeshHistory
    ) -> tuple[Floats, float]:
        """Return the signal at the ADC, and the standard deviation of its noise."""
        sensor, settings = self._sensor, self._settings
        if isinstance(sensor, RootGauge):
            strain = mesh.sample(mesh.strains_um_m[self.channel.name], times_s)
            fault = settings.gauges.get(self.channel.name)
            if fault and fault.dies_at_s is not None and times_s[-1] >= fault.dies_at_s:
                debonded = np.maximum(times_s - fault.dies_at_s, 0) / max(fault.dying_s, 1e-9)
                strain = np.where(debonded < 1, strain * (1 - debonded / 2), 10 * sensor.span)
            strain += self._hum(times_s)
            drift = self._drift_um_m * -math.expm1(-times_s[0] / _DRIFT_TIME_CONSTANT_S)
            return strain + (drift + sensor.zero_um_m), settings.noise_um_m
        if isinstance(sensor, TorqueSensor):
            times_s = np.maximum(times_s - sensor.delay_s, 0)
            revolutions = drive.revolutions(times_s)
            ripple = _TORQUE_RIPPLE * np.sin(2 * math.pi * revolutions + self._phase)
            torque = (
                drive.loop_torque_nm(times_s, revolutions) * (1 + ripple) * settings.torque_gain
            )
            return torque + settings.torque_offset_nm, _TORQUE_NOISE_OF_RANGE * sensor.range_nm
        if isinstance(sensor, Tachometer):
            return drive.shaft_speed_rpm(times_s), 0.0
        if isinstance(sensor, Accelerometer):
            force_n = mesh.sample(mesh.dynamic_force_n, times_s)
            return force_n / _HOUSING_KG, settings.vibration_noise_m_s2
        return np.full(len(times_s), drive.oil_c), _THERMOMETER_NOISE_C

    def _hum(self, times_s: Floats) -> Floats:
        settings = self._settings
        periods = settings.mains_hz * times_s + self._phase / (2 * math.pi)
        if settings.mains_drift_hz:
            periods += wander(times_s, settings.mains_drift_hz, _MAINS_DRIFT_PERIOD_S)
        if harmonics := settings.hum_harmonics:
            return settings.hum_um_m * hum(periods, [1, *harmonics], [0] * (len(harmonics) + 1))
        return settings.hum_um_m * sine(periods)


@jit
def _digitise(
    values: Floats, noise: float, random: np.random.Generator, step: float, span: float
) -> Floats:
    for i in range(values.size):
        reading = np.rint((values[i] + noise * random.standard_normal()) / step) * step
        values[i] = min(max(reading, -span), span)
    return values


def _channel(name: str, sensor: Sensor, bits: int) -> Channel:
    if isinstance(sensor, Encoder):
        return Channel(name, sensor.unit, sensor.sample_rate_hz, 360 / sensor.counts_per_revolution)
    span = sensor.span
    return Channel(name, sensor.unit, sensor.sample_rate_hz, span / 2 ** (bits - 1), -span, span)
