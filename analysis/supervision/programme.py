"""Stepping a test through its programme."""

import math
from dataclasses import dataclass
from typing import Literal

from analysis.supervision.readings import Readings
from bench_config.schema.programme import DEFAULT_TORQUE_LOSS, Programme, Step
from daq.interfaces import Stop

State = Literal["waiting", "running in", "running", "out of tolerance", "paused"]
RUN_OUT = Stop("run_out", "the run-out was reached")
PROGRAMME_END = Stop("programme_end", "the last step was completed")
LOAD_NOT_HELD = Stop("load_not_held", "the time out of tolerance exceeded the planned time", True)
_STOPPED_FRACTION = 0.1  # below this fraction of the step's speed, the shaft counts as stopped
_BACK_WITHIN = 0.9  # hysteresis: the load must return to this fraction of the tolerance
_SETTLING = 0.55  # of the median interval; until then the medians include the ramp
_RAMP_S, _RAMP_REVOLUTIONS = 0.5, 4  # the time and the revolutions allowed for an automatic ramp


@dataclass
class ProgrammeProgress:
    """The step (from 0), its seconds and revolutions, and the revolutions of the whole test.

    Of the total, `off_revolutions` were outside the tolerance of a step. `estimated_revolutions`
    were not measured, but estimated from the planned or the last speed.
    """

    step: int = 0
    seconds: float = 0.0
    step_revolutions: float = 0.0
    revolutions: float = 0.0
    off_revolutions: float = 0.0
    estimated_revolutions: float = 0.0

    @property
    def towards_run_out(self) -> float:
        """The revolutions within the tolerances."""
        return self.revolutions - self.off_revolutions

    def elapsed_s(self, programme: Programme) -> float:
        """The programme time that this progress equals at the planned speeds."""
        schedule = programme.schedule()
        before_s = sum(seconds for _, seconds in schedule[: self.step])
        if self.step >= len(schedule):
            return before_s
        step, length_s = schedule[self.step]
        turned_s = 60 * self.step_revolutions / programme.speed_of(step)
        return before_s + min(self.seconds if step.duration_s else turned_s, length_s)


class StepSequencer:
    """A step and the run-out count only while the bench runs at the step's load and speed.

    A bench that `loads_itself`, such as the simulator, changes steps by the clock.
    `sensor_error_nm` is the allowed error of the torque sensor.
    """

    def __init__(
        self,
        programme: Programme,
        progress: ProgrammeProgress,
        sensor_error_nm: float,
        *,
        loads_itself: bool,
    ) -> None:
        self._programme, self._schedule = programme, programme.schedule()
        self._runs_out, self._duration_s = programme.runs_out, programme.duration_s
        self.progress, self.loads_itself = progress, loads_itself
        self._sensor_error_nm = sensor_error_nm
        self.state: State = "waiting"
        self._begun_s = self._in_step_s = self._off_s = 0.0

    @property
    def step(self) -> Step:
        return self._programme.steps[min(self.progress.step, len(self._programme.steps) - 1)]

    @property
    def speed_rpm(self) -> float:
        """The planned speed of the current step."""
        return self._programme.speed_of(self.step)

    @property
    def running(self) -> bool:
        """Whether load and speed are within the tolerances."""
        return self.state in ("running", "running in")

    @property
    def begun(self) -> bool:
        """Whether the step has reached its load, and the shaft has turned ever since."""
        return self.running or self.state == "out of tolerance"

    @property
    def ramping(self) -> bool:
        """Whether a bench that loads itself is still within the time allowed for its ramp."""
        ramp_s = _RAMP_S + _RAMP_REVOLUTIONS * 60 / self.speed_rpm
        return self.loads_itself and self.state == "waiting" and self._in_step_s <= ramp_s

    @property
    def behind(self) -> bool:
        """Whether the run-out will be reached later than planned."""
        return self._runs_out and bool(self._off_s or self.progress.off_revolutions)

    @property
    def instruction(self) -> str:
        """The operator's instruction for the current step."""
        torque = f"lock in {self.step.torque_nm:g} N·m"
        return f"for step {self.progress.step + 1}, {torque} and run at {self.speed_rpm:g} rpm"

    @property
    def tolerance_nm(self) -> float:
        """The largest torque error at which the step counts."""
        return self._programme.torque_tolerance * self.step.torque_nm + self._sensor_error_nm

    @property
    def left_s(self) -> float:
        """The running time to the end of the programme, at the planned speeds."""
        programme, progress = self._programme, self.progress
        to_run_out, left_s = programme.runout_revolutions - progress.towards_run_out, 0.0
        done_s, done = progress.seconds, progress.step_revolutions
        for step in programme.steps[progress.step :]:
            per_s = programme.speed_of(step) / 60
            left = (step.revolutions or math.inf) - done
            left = (step.duration_s - done_s) * per_s if step.duration_s else left
            left = max(min(left, to_run_out), 0)
            to_run_out, left_s, done_s, done = to_run_out - left, left_s + left / per_s, 0.0, 0.0
        return left_s

    @property
    def end(self) -> Stop | None:
        """The stop at the end of the programme, unless the planned time ends the recording."""
        if self.loads_itself and not self.behind:
            return None
        if self.progress.towards_run_out >= self._programme.runout_revolutions:
            return RUN_OUT
        if self.loads_itself and self._off_s > self._duration_s:
            return LOAD_NOT_HELD
        return PROGRAMME_END if self.progress.step >= len(self._programme.steps) else None

    def is_turning(self, readings: Readings) -> bool:
        """Whether the measured speed is above that of a stopped shaft."""
        return readings.speed_rpm >= _STOPPED_FRACTION * self.speed_rpm

    def has_torque(self, readings: Readings) -> bool:
        """Whether the step's torque is locked in; True without a torque sensor."""
        error_nm = abs(readings.torque_nm - self.step.torque_nm)
        return error_nm <= self.tolerance_nm or not readings.torque_name

    def update(self, readings: Readings) -> None:
        """Advance the state and the progress by one block."""
        self._in_step_s += readings.seconds
        self.state = self._new_state(readings)
        progress, revolutions = self.progress, readings.revolutions
        # The medians lag, so check the newest torque too: no step may end in a load collapse.
        lost = max(DEFAULT_TORQUE_LOSS, self._programme.torque_tolerance)
        min_nm = (1 - lost) * self.step.torque_nm - self._sensor_error_nm
        counts = (self.running and not readings.torque_nm < min_nm) or self.ramping
        if not readings.knows_speed:
            turning = self.begun or self.loads_itself
            revolutions = turning * readings.seconds * self.speed_rpm / 60
        if readings.may_be_turning or not readings.knows_speed:
            progress.estimated_revolutions += revolutions
        progress.revolutions += revolutions
        if not counts:
            progress.off_revolutions += revolutions
            self._off_s += readings.seconds
        if self.loads_itself:
            self._advance_by_clock(readings.seconds)
        elif counts:
            progress.seconds += readings.seconds
            progress.step_revolutions += revolutions
            timed = progress.seconds >= (self.step.duration_s or math.inf) - 1e-9
            if timed or progress.step_revolutions >= (self.step.revolutions or math.inf):
                self._next_step(0.0)

    def _new_state(self, readings: Readings) -> State:
        running: State = "running in" if self.step.running_in else "running"
        if not self.begun:
            at_speed = self._speed_error(readings.speed_rpm) <= 1 or not readings.knows_speed
            if not (self.has_torque(readings) and at_speed):
                return self.state
            self._begun_s = readings.now_s
        if readings.knows_speed and not self.is_turning(readings):
            return "paused"
        if readings.now_s - self._begun_s < _SETTLING * readings.interval_s:
            return running
        fraction = 1 if self.running else _BACK_WITHIN
        error_nm = abs(readings.recent_torque.median - self.step.torque_nm)
        off_torque = error_nm > fraction * self.tolerance_nm
        median_rpm = readings.recent_speed.median
        off_speed = readings.knows_speed and self._speed_error(median_rpm) > fraction
        return "out of tolerance" if off_torque or off_speed else running

    def _speed_error(self, speed_rpm: float) -> float:
        """The speed error as a multiple of its tolerance."""
        return abs(speed_rpm / self.speed_rpm - 1) / self._programme.speed_tolerance

    def _advance_by_clock(self, seconds: float) -> None:
        progress, last = self.progress, len(self._schedule) - 1
        progress.seconds += seconds
        while progress.step < last:
            if (over_s := progress.seconds - self._schedule[progress.step][1]) < -1e-9:
                break
            self._next_step(max(over_s, 0))
        progress.step_revolutions = progress.seconds * self.speed_rpm / 60

    def _next_step(self, seconds: float) -> None:
        self.progress.step += 1
        self.progress.seconds, self.progress.step_revolutions, self.state = seconds, 0.0, "waiting"
        self._in_step_s = 0.0
