"""Warnings that the bench does not run at the load and speed of its step."""

from collections.abc import Iterator

from analysis.supervision.programme import StepSequencer
from analysis.supervision.readings import Readings
from analysis.supervision.torque_loss import CREEPING_RPM
from daq.alarms.alarm import Alarm
from daq.alarms.threshold import Flag

_OPERATOR_S = 60.0  # the time that the operator has to reach a step's load


class ToleranceMonitor:
    """Each warning is raised once, and clears ten seconds after its cause has ended."""

    def __init__(self, sequencer: StepSequencer) -> None:
        self._sequencer = sequencer
        self._out_of_tolerance, self._no_pulses = Flag(), Flag(_OPERATOR_S)
        self._not_reached = Flag() if sequencer.loads_itself else Flag(_OPERATOR_S)
        self.active: dict[str, str] = {}  # the message of each active warning

    def check(self, readings: Readings) -> Iterator[Alarm]:
        """The warnings that began or ended in this block."""
        sequencer, turning = self._sequencer, self._sequencer.is_turning(readings)
        creeping = not sequencer.begun and readings.recent_speed.median > CREEPING_RPM
        not_reached = (turning or creeping) and not (sequencer.begun or sequencer.ramping)
        stopped = readings.speed_rpm <= CREEPING_RPM
        no_pulses = readings.by_pulses and stopped and sequencer.has_torque(readings)
        outside = sequencer.state == "out of tolerance" or (
            creeping and self._out_of_tolerance.tripped
        )
        for key, flag, present in (
            ("tolerance", self._out_of_tolerance, outside),
            ("step", self._not_reached, not_reached),
            ("pulses", self._no_pulses, no_pulses),
        ):
            if not flag.check(readings.now_s, present):
                continue
            if flag.tripped:
                self.active[key] = self._message(key, readings)
                yield Alarm("warning", key, self.active[key])
            else:
                yield Alarm("cleared", key, f"this warning has ended: {self.active.pop(key)}")

    def _message(self, key: str, readings: Readings) -> str:
        if key == "pulses":
            return (
                "the gauges have shown no pulses for a minute, so no cycles are counted; if the "
                "shaft turns, check the gauges"
            )
        load = [f"{readings.torque_nm:.0f} N·m"] * bool(readings.torque_name)
        load += [f"{readings.speed_rpm:.0f} rpm"] * readings.knows_speed
        return (
            f"the bench runs at {' and '.join(load)}, which does not count towards the run-out; "
            f"{self._sequencer.instruction}"
        )
