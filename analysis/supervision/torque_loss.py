"""How much of the locked-in torque is gone."""

import math

from analysis.supervision.programme import StepSequencer
from analysis.supervision.readings import Readings
from bench_config.schema.bench import Bench
from bench_config.schema.channels import TorqueSensor
from bench_config.schema.programme import DEFAULT_TORQUE_LOSS
from daq.alarms.threshold import Threshold

_LEAST_TORQUE = 0.02  # of the sensor's range; below it, the zero's error looks like a loss
_JAM_S = 0.5  # a broken tooth may stop the shaft before the torque is seen to fall
_COLLAPSE_S = 0.5
CREEPING_RPM = 10.0  # above it a shaft turns, however fast its step is


def least_watched_torque_nm(bench: Bench) -> float:
    """A loss is watched for only above this."""
    return _LEAST_TORQUE * sum(sensor.range_nm for sensor in bench.sensors(TorqueSensor).values())


def is_turning(meters: Readings, follower: StepSequencer | None) -> bool:
    """Whether the shaft turns; where nothing shows that it stands, it is taken to."""
    if meters.speed_rpm > CREEPING_RPM or meters.may_be_turning:
        return True
    return follower.begun or follower.is_turning(meters) if follower else not meters.knows_speed


class TorqueLoss:
    """`share` is what has been lost, or None while the loop may be unloaded on purpose.

    It counts from the step's torque or, before that is reached, from the highest one since the
    shaft began to turn.
    """

    def __init__(self, bench: Bench) -> None:
        self._least_nm = least_watched_torque_nm(bench)
        self._level = min(bench.limits.torque_loss, DEFAULT_TORQUE_LOSS)
        self._collapse = Threshold(self._level, False, bench.limits.hysteresis, _COLLAPSE_S)
        rates_hz = [sensor.sample_rate_hz for sensor in bench.sensors(TorqueSensor).values()]
        self._slow = any(rate_hz * _COLLAPSE_S <= 1 for rate_hz in rates_hz)
        self._step_nm = math.inf
        self._held_nm = self._due_nm = 0.0
        self._turned_s = -math.inf
        self.share: float | None = None

    @property
    def falling(self) -> bool:
        """Whether so much is missing that the load may be collapsing."""
        return self.share is not None and self.share > self._level

    @property
    def collapsed(self) -> bool:
        """Whether that has lasted."""
        return self.falling and self._collapse.tripped

    def read(self, meters: Readings, follower: StepSequencer | None) -> None:
        """Take the next block's readings, after the follower."""
        if follower:  # what was held above one step is not due at the next
            self._held_nm = min(self._held_nm, self._step_nm)
            self._step_nm = follower.step.torque_nm
        recent_nm = meters.recent_torque.median
        if is_turning(meters, follower):
            self._turned_s, self._held_nm = meters.now_s, max(self._held_nm, recent_nm)
            begun = follower and follower.begun
            self._due_nm = self._step_nm if begun else min(self._step_nm, self._held_nm)
        elif not self.falling and meters.now_s - self._turned_s > _JAM_S:
            self._held_nm = self._due_nm = 0.0
        shares = []
        # The median decides where the torque swings after a fracture, and where a single wrong
        # reading of a slow sensor would outlast the delay.
        if (held_nm := min(self._due_nm, self._held_nm)) > self._least_nm:
            shares.append(1 - recent_nm / held_nm)
        if meters.torque_name and self._due_nm > self._least_nm and not self._slow:
            shares.append(1 - meters.torque_nm / self._due_nm)
        self.share = max(shares, default=None)
        self._collapse.check(meters.now_s, self.share)
