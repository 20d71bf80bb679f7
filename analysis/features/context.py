"""The constants of one analysis: the bench, the role of each channel and the frame length."""

from collections.abc import Mapping
from dataclasses import replace

from analysis.features.engagements import GaugedGear
from analysis.features.frames import FrameSamples
from analysis.features.shaft_load import ShaftSignals
from analysis.quality.pulse_table import ToothShape
from analysis.quality.stage import CheckedFrame, CheckedGauge
from bench_config.schema.bench import DEFAULT_SPEED_RPM, Bench, planned_speed_rpm
from bench_config.schema.channels import Encoder, RootGauge, Tachometer, Thermometer, TorqueSensor
from calc_core.gears.rating import rate
from daq.blocks import Channel

_REVOLUTIONS_PER_FRAME, _MIN_ROW_SAMPLES, _MAX_FRAME_SAMPLES = 8, 2048, 2_000_000
_SAMPLES_AT_ONCE, _MAX_FRAMES_AT_ONCE = 3_000_000, 64


class AnalysisContext:
    """`torque`, `angle`, `speed` and `oil` are channel names, or None without that sensor.

    The timeline has a row for each second; for slow channels `row_s` is longer, to hold enough
    samples. A frame covers one row, or as many as hold eight revolutions at the lowest speed and
    eight torque readings. `frames_at_once` only affects speed and memory, never a result.
    """

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], torque_nm: float | None = None
    ) -> None:
        self.bench, self.channels, self._fixed_torque_nm = bench, dict(channels), torque_nm
        self.torque, self.angle, self.speed, self.oil = (
            name if (name := bench.channel_of(kind)) in channels else None
            for kind in (TorqueSensor, Encoder, Tachometer, Thermometer)
        )
        max_nm = max(step.torque_nm for step in bench.programme.steps) if bench.programme else 0
        self.rating = rate(bench, max_nm or torque_nm or 100.0, planned_speed_rpm(bench))
        self.contact_ratio = max(self.rating.geometry.virtual_contact_ratio, 1.0)
        self.row_s, self.rows_per_frame = self._frame_length()
        self.frame_s = self.row_s * self.rows_per_frame
        per_frame = self.frame_s * sum(channel.rate_hz for channel in channels.values())
        self.frames_at_once = min(max(round(_SAMPLES_AT_ONCE / per_frame), 1), _MAX_FRAMES_AT_ONCE)
        self.gauges = {n: g for n, g in bench.sensors(RootGauge).items() if n in channels}
        self.gauged_gears = {name: self._gauged_gear(name) for name in self.gauges}
        self._torque_delay_s = (
            bench.sensors(TorqueSensor)[self.torque].delay_s if self.torque else 0
        )

    def shaft(
        self, samples: Mapping[str, FrameSamples], stored_speed: FrameSamples | None = None
    ) -> ShaftSignals:
        """The pinion's torque and speed in a frame. `stored_speed` replaces the encoder."""
        torque, angle, speed = (samples.get(n or "") for n in (self.torque, self.angle, self.speed))
        if torque and self._torque_delay_s:
            torque = replace(
                torque, start=torque.start - round(self._torque_delay_s * torque.rate_hz)
            )
        return ShaftSignals(torque, angle, stored_speed or speed, self._fixed_torque_nm)

    def checked(self, name: str, samples: FrameSamples) -> CheckedFrame:
        """A gauge's frame after the signal-quality stage."""
        signal, on = self.gauged_gears[name].signal, self.bench.analysis.signal_quality
        return CheckedFrame(samples.values, samples.start, samples.core, signal, on=on)

    def _gauged_gear(self, name: str) -> GaugedGear:
        gauge, channel, gears = self.gauges[name], self.channels[name], self.bench.gears
        shape = ToothShape.of(gears.gear(gauge.gear).teeth, self.contact_ratio)
        gate = self.bench.analysis.gate_um_m
        signal = CheckedGauge(
            shape, float(channel.rate_hz), gauge.zero_um_m, gate, channel.clips_at
        )
        return GaugedGear(signal, gears.speed_ratio(gauge.gear), gauge.delay_s)

    def _frame_length(self) -> tuple[float, int]:
        programme, gears = self.bench.programme, self.bench.gears
        min_rpm = min(map(programme.speed_of, programme.steps)) if programme else DEFAULT_SPEED_RPM
        revolution_s = 60 / min_rpm * max(gears.wheel.teeth / gears.pinion.teeth, 1)
        torque_s = 1 / self.channels[self.torque].rate_hz if self.torque else 0
        max_hz = max(channel.rate_hz for channel in self.channels.values())
        max_s = _MAX_FRAME_SAMPLES / max_hz
        row_s = min(max(1.0, _MIN_ROW_SAMPLES / max_hz), max_s)
        frame_s = min(_REVOLUTIONS_PER_FRAME * max(revolution_s, torque_s), max_s)
        return row_s, max(round(frame_s / row_s), 1)
