"""Warnings that the bench does not run as its step says."""

from collections.abc import Iterator

from analysis.supervision.programme import StepSequencer
from analysis.supervision.readings import Readings
from analysis.supervision.torque_loss import CREEPING_RPM
from daq.alarms.alarm import Alarm
from daq.alarms.threshold import Flag

_OPERATOR_S = 60.0  # to reach a step's load


class ToleranceMonitor:
    """Each warning comes once, and clears ten seconds after its cause."""

    def __init__(self, follower: StepSequencer, *, loads_itself: bool) -> None:
        self._follower = follower
        self._left, self._no_pulses = Flag(), Flag(_OPERATOR_S)
        self._not_reached = Flag() if loads_itself else Flag(_OPERATOR_S)
        self._standing: dict[str, str] = {}

    @property
    def standing(self) -> set[str]:
        """The warnings whose cause is still there."""
        return set(self._standing.values())

    def check(self, meters: Readings) -> Iterator[Alarm]:
        """What has begun or ended with this block."""
        follower, turning = self._follower, self._follower.is_turning(meters)
        creeping = not follower.begun and meters.recent_speed.median > CREEPING_RPM
        not_reached = (turning or creeping) and not (follower.begun or follower.ramping)
        no_pulses = (
            meters.by_pulses and meters.speed_rpm <= CREEPING_RPM and follower.has_torque(meters)
        )
        left = follower.state == "out of tolerance" or (creeping and self._left.tripped)
        for key, flag, found in (
            ("tolerance", self._left, left),
            ("step", self._not_reached, not_reached),
            ("pulses", self._no_pulses, no_pulses),
        ):
            if not flag.check(meters.now_s, found):
                continue
            if flag.tripped:
                self._standing[key] = self._words(key, meters)
                yield Alarm("warning", key, self._standing[key])
            else:
                yield Alarm("cleared", key, f"this warning has ended: {self._standing.pop(key)}")

    def _words(self, key: str, meters: Readings) -> str:
        if key == "pulses":
            return (
                "the gauges have shown no pulses for a minute, so no cycles are counted; if the "
                "shaft turns, check the gauges"
            )
        load = [f"{meters.torque_nm:.0f} N·m"] * bool(meters.torque_name)
        load += [f"{meters.speed_rpm:.0f} rpm"] * meters.knows_speed
        return (
            f"the bench runs at {' and '.join(load)}, which does not count towards the run-out; "
            f"{self._follower.task}"
        )
