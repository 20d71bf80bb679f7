"""When what a healthy specimen showed is still something to compare with."""

import math

TURNS = 40  # of a gear, averaged into one record
_LEARNING, MEMORY = 6, 60  # records
LEARNING_TURNS = TURNS * (_LEARNING + 1)
_SAME_TORQUE, _SAME_SPEED = 0.015, 0.005


class BaselineLoad:
    """Counts the records at one torque and speed. Slow drift is followed; a step starts anew."""

    def __init__(self) -> None:
        self.records, self._torque_nm, self._speed_rpm = 0, math.nan, math.nan

    def take(self, torque_nm: float, speed_rpm: float) -> None:
        """Enter a record's load. An unknown torque counts as unchanged."""
        same_torque = not abs(torque_nm - self._torque_nm) > _SAME_TORQUE * self._torque_nm
        same_speed = abs(speed_rpm - self._speed_rpm) <= _SAME_SPEED * speed_rpm
        self.records = self.records + 1 if same_torque and same_speed else 1
        if self.records == 1 or math.isnan(self._torque_nm):
            self._torque_nm, self._speed_rpm = torque_nm, speed_rpm
        elif not math.isnan(torque_nm):
            self._torque_nm += self.weight * (torque_nm - self._torque_nm)
        self._speed_rpm += self.weight * (speed_rpm - self._speed_rpm)

    @property
    def weight(self) -> float:
        """The share of the newest record in a baseline. The first may hold a ramp, so it goes."""
        return 1 / min(max(self.records - 1, 1), MEMORY)

    @property
    def learnt(self) -> bool:
        """Whether the newest record can be judged."""
        return self.records > _LEARNING + 1
