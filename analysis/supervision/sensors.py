"""Detecting frozen sensors, and a speed sensor that reads zero while the shaft turns."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.supervision.readings import Readings
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, TorqueSensor
from daq.alarms.alarm import Alarm
from daq.blocks import Block

_FROZEN_S = 60.0
_STILL_RPM, _PULSE_UM_M, _PULSES, _PULSE_PAUSE_S = 1.0, 300.0, 20, 5.0


class SensorMonitor:
    """Condition monitoring needs these sensors, even if no limit does."""

    def __init__(self, bench: Bench, start_s: float) -> None:
        names = [*bench.sensors(TorqueSensor), *bench.sensors(Accelerometer)]
        self._last_change = dict.fromkeys(names, (start_s, np.nan))
        self._pulse_um_m = max(_PULSE_UM_M, 5 * bench.analysis.gate_um_m)
        self._pulses, self._pulse_s = 0, start_s
        self.frozen: set[str] = set()

    def check(
        self, block: Block, readings: Readings, max_range_um_m: float, *, running: bool
    ) -> Iterator[Alarm]:
        """The alarms of this block. `max_range_um_m` is the largest range of a working gauge."""
        for name, (since_s, level) in self._last_change.items():
            values = block.samples[name].values if name in block.samples else np.empty(0)
            if len(values) and abs(values[-1] - level) > 0 and math.isfinite(values[-1]):
                values = values[-1:]  # saves the search in most blocks
            changed = values[(values != level) & np.isfinite(values)]
            if len(changed) or not running:
                self._last_change[name] = (readings.now_s, changed[-1] if len(changed) else level)
                self.frozen.discard(name)
            elif readings.now_s - since_s > _FROZEN_S and name not in self.frozen:
                self.frozen.add(name)
                text = f"{name} has not changed for a minute, so a failing tooth may be missed"
                yield Alarm("warning", "sensor", text)
        still = readings.speed_rpm < _STILL_RPM and not readings.by_pulses
        if not still or readings.now_s - self._pulse_s > _PULSE_PAUSE_S:
            self._pulses = 0
        if max_range_um_m > self._pulse_um_m:
            self._pulses, self._pulse_s = self._pulses + 1, readings.now_s
            if self._pulses == _PULSES:
                text = f"the gauges show a turning shaft, but {readings.speed_name} stands still"
                yield Alarm("stop", "sensor", text)
