"""Measuring the loss of the locked-in torque."""

import math

from analysis.supervision.programme import StepSequencer
from analysis.supervision.readings import Readings
from bench_config.schema.bench import Bench
from bench_config.schema.channels import TorqueSensor
from bench_config.schema.programme import DEFAULT_TORQUE_LOSS
from daq.alarms.threshold import Threshold

_MIN_TORQUE_FRACTION = 0.02  # of the sensor's range; below it, a zero error looks like a loss
_JAM_S = 0.5  # a broken tooth may stop the shaft before the torque is seen to fall
_COLLAPSE_S = 0.5
CREEPING_RPM = 10.0  # above this speed the shaft counts as turning, whatever the step's speed


def min_monitored_torque_nm(bench: Bench) -> float:
    """A torque loss is monitored only above this torque."""
    return _MIN_TORQUE_FRACTION * sum(
        sensor.range_nm for sensor in bench.sensors(TorqueSensor).values()
    )


def is_turning(readings: Readings, sequencer: StepSequencer | None) -> bool:
    """Whether the shaft turns. Without a speed measurement it is assumed to turn."""
    if readings.speed_rpm > CREEPING_RPM or readings.may_be_turning:
        return True
    if sequencer:
        return sequencer.begun or sequencer.is_turning(readings)
    return not readings.knows_speed


class TorqueLoss:
    """`fraction` is the loss, or None while the operator may be unloading the loop.

    The reference is the step's torque. Before that is reached, it is the highest torque since the
    shaft began to turn.
    """

    def __init__(self, bench: Bench) -> None:
        self._min_nm = min_monitored_torque_nm(bench)
        self._level = min(bench.limits.torque_loss, DEFAULT_TORQUE_LOSS)
        self._collapse = Threshold(self._level, False, bench.limits.hysteresis, _COLLAPSE_S)
        rates_hz = [sensor.sample_rate_hz for sensor in bench.sensors(TorqueSensor).values()]
        self._slow = any(rate_hz * _COLLAPSE_S <= 1 for rate_hz in rates_hz)
        self._step_nm = math.inf
        self._held_nm = self._expected_nm = 0.0
        self._turned_s = -math.inf
        self.fraction: float | None = None

    @property
    def falling(self) -> bool:
        """Whether the loss is so large that the load may be collapsing."""
        return self.fraction is not None and self.fraction > self._level

    @property
    def collapsed(self) -> bool:
        """Whether such a loss has lasted for half a second."""
        return self.falling and self._collapse.tripped

    def read(self, readings: Readings, sequencer: StepSequencer | None) -> None:
        """Update the loss. Call it after the sequencer has been updated."""
        if sequencer:  # torque above one step's load is not expected at the next
            self._held_nm = min(self._held_nm, self._step_nm)
            self._step_nm = sequencer.step.torque_nm
        recent_nm = readings.recent_torque.median
        if is_turning(readings, sequencer):
            self._turned_s, self._held_nm = readings.now_s, max(self._held_nm, recent_nm)
            begun = sequencer and sequencer.begun
            self._expected_nm = self._step_nm if begun else min(self._step_nm, self._held_nm)
        elif not self.falling and readings.now_s - self._turned_s > _JAM_S:
            self._held_nm = self._expected_nm = 0.0
        fractions = []
        # The median is needed when the torque oscillates after a fracture, and when one wrong
        # reading of a slow sensor would last longer than the delay.
        if (held_nm := min(self._expected_nm, self._held_nm)) > self._min_nm:
            fractions.append(1 - recent_nm / held_nm)
        if readings.torque_name and self._expected_nm > self._min_nm and not self._slow:
            fractions.append(1 - readings.torque_nm / self._expected_nm)
        self.fraction = max(fractions, default=None)
        self._collapse.check(readings.now_s, self.fraction)
