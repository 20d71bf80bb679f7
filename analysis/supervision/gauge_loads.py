"""The load at all gauges of a bench, without the faults of their signals."""

import math
from collections.abc import Collection, Mapping

from analysis.supervision.gauge_signal import GaugeSignal
from analysis.supervision.pulses import GaugePulses
from analysis.supervision.rail import DropoutMonitor
from analysis.supervision.readings import Readings
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from daq.blocks import Block, Channel


class GaugeLoads:
    """`block` has the gauges' newest samples, cleaned. They are up to three pitches behind."""

    def __init__(
        self, bench: Bench, channels: Mapping[str, Channel], pulses: Mapping[str, GaugePulses]
    ) -> None:
        self._teeth = bench.gears.pinion.teeth
        gate_um_m = bench.analysis.gate_um_m
        self._signals = {
            name: GaugeSignal(channels[name], pulses[name], gauge.zero_um_m, gate_um_m)
            for name, gauge in bench.sensors(RootGauge).items()
        }
        self.dropouts = DropoutMonitor(bench, self._signals)
        self.block = Block({}, 0.0)

    def clean(self, block: Block, speed_rpm: float) -> Block:
        """The cleaned samples, for the pulse counter. The speed may be too high, never too low."""
        pitch_s, samples = 60 / speed_rpm / self._teeth, {}
        for name, signal in self._signals.items():
            samples[name] = signal.clean(block.samples.get(name), block.end_s, pitch_s)
        self.block = Block(samples, block.end_s)
        return self.block

    def update(self, readings: Readings, failed: Collection[str], watched: Collection[str]) -> None:
        """Call it after the pulses are found. `watched` are the gauges that `pulse_loss` uses."""
        for signal in self._signals.values():
            signal.update_level(readings.now_s)
        witness = readings.torque_varies or not math.isnan(readings.vibration_m_s2)
        self.dropouts.read(readings.now_s, failed, watched, witness=witness)

    def level_um_m(self, name: str) -> float:
        """The reading of a gauge without load."""
        return self._signals[name].level_um_m
