"""Learning a baseline, which is valid for one torque and speed."""

import math
from dataclasses import dataclass

REVOLUTIONS_PER_AVERAGE = 40  # of the monitored gear
_AVERAGES_TO_LEARN, MEMORY_AVERAGES = 6, 60
LEARNING_REVOLUTIONS = REVOLUTIONS_PER_AVERAGE * (_AVERAGES_TO_LEARN + 1)
_TORQUE_TOLERANCE, _SPEED_TOLERANCE = 0.015, 0.005


@dataclass
class BaselineLoad:
    """Counts the averages at one torque and speed. It follows slow drift; a step restarts it."""

    averages: int = 0
    torque_nm: float = math.nan
    speed_rpm: float = math.nan

    def matches(self, torque_nm: float, speed_rpm: float) -> bool:
        """Whether this is the same load. An unknown torque counts as unchanged."""
        same_torque = not abs(torque_nm - self.torque_nm) > _TORQUE_TOLERANCE * self.torque_nm
        return same_torque and abs(speed_rpm - self.speed_rpm) <= _SPEED_TOLERANCE * speed_rpm

    def add(self, torque_nm: float, speed_rpm: float) -> None:
        """Add the load of the next average."""
        self.averages = self.averages + 1 if self.matches(torque_nm, speed_rpm) else 1
        if self.averages == 1 or math.isnan(self.torque_nm):
            self.torque_nm, self.speed_rpm = torque_nm, speed_rpm
        elif not math.isnan(torque_nm):
            self.torque_nm += self.weight * (torque_nm - self.torque_nm)
        self.speed_rpm += self.weight * (speed_rpm - self.speed_rpm)

    def has_returned_to(self, saved: "BaselineLoad") -> bool:
        """Whether the load is steady again, and the same as that of a saved baseline."""
        return self.averages > 1 and saved.matches(self.torque_nm, self.speed_rpm)

    @property
    def weight(self) -> float:
        """The weight of the newest average. The first is dropped, because it may hold a ramp."""
        return 1 / min(max(self.averages - 1, 1), MEMORY_AVERAGES)

    @property
    def learned(self) -> bool:
        """Whether the newest average can be compared with the baseline."""
        return self.averages > _AVERAGES_TO_LEARN + 1
