"""Following a test through its steps."""

import math
from dataclasses import dataclass
from typing import Literal

from analysis.supervision.readings import Readings
from bench_config.schema.programme import DEFAULT_TORQUE_LOSS, Programme, Step
from daq.interfaces import Stop

State = Literal["waiting", "running in", "running", "out of tolerance", "paused"]
RUN_OUT = Stop("run_out", "the run-out was reached")
PROGRAMME_END = Stop("programme_end", "the last step was completed")
LOAD_NOT_HELD = Stop(
    "load_not_held", "the bench was off its load or speed for longer than its programme takes", True
)
_STANDING = 0.1  # of the step's speed
_BACK_WITHIN = 0.9  # of the tolerance, so that a load at its edge does not go in and out
_SETTLING = 0.55  # of their window, until the medians are of the step, and not of the way to it
_RAMP_S, _RAMP_TURNS = 0.5, 4  # that a bench which loads itself may take to reach a step


@dataclass
class ProgrammeProgress:
    """How far a test has come: the step from 0, its seconds and turns, and all revolutions.

    Of these, `off_revolutions` were not at a step's load and speed, and `reckoned_revolutions`
    come from the planned or the last speed, because nothing measured them.
    """

    step: int = 0
    seconds: float = 0.0
    turns: float = 0.0
    revolutions: float = 0.0
    off_revolutions: float = 0.0
    reckoned_revolutions: float = 0.0

    @property
    def towards_run_out(self) -> float:
        """The revolutions within the tolerances."""
        return self.revolutions - self.off_revolutions

    def elapsed_s(self, programme: Programme) -> float:
        """The time that this takes at the planned speeds."""
        schedule = programme.schedule()
        before_s = sum(seconds for _, seconds in schedule[: self.step])
        if self.step >= len(schedule):
            return before_s
        step, length_s = schedule[self.step]
        done_s = self.seconds if step.duration_s else 60 * self.turns / programme.speed_of(step)
        return before_s + min(done_s, length_s)


class StepSequencer:
    """A step and the run-out count only while the bench runs at the step's load and speed.

    A bench that `loads_itself`, as a simulated one does, goes through the steps by the clock.
    `slack_nm` is how far the torque sensor may be off.
    """

    def __init__(
        self,
        programme: Programme,
        progress: ProgrammeProgress,
        slack_nm: float,
        *,
        loads_itself: bool,
    ) -> None:
        self._programme, self._schedule = programme, programme.schedule()
        self._runs_out, self._duration_s = programme.runs_out, programme.duration_s
        self.progress, self._slack_nm, self._loads_itself = progress, slack_nm, loads_itself
        self.state: State = "waiting"
        self._begun_s = self._due_s = self._off_s = 0.0

    @property
    def step(self) -> Step:
        """The step that is due."""
        return self._programme.steps[min(self.progress.step, len(self._programme.steps) - 1)]

    @property
    def speed_rpm(self) -> float:
        """The speed that is due."""
        return self._programme.speed_of(self.step)

    @property
    def running(self) -> bool:
        """Whether the step counts."""
        return self.state in ("running", "running in")

    @property
    def begun(self) -> bool:
        """Whether the step has reached its load, and the shaft has turned ever since."""
        return self.running or self.state == "out of tolerance"

    @property
    def ramping(self) -> bool:
        """Whether a bench that loads itself may still be on its way to the step."""
        ramp_s = _RAMP_S + _RAMP_TURNS * 60 / self.speed_rpm
        return self._loads_itself and self.state == "waiting" and self._due_s <= ramp_s

    @property
    def behind(self) -> bool:
        """Whether the run-out is no longer reached in the planned time."""
        return self._runs_out and bool(self._off_s or self.progress.off_revolutions)

    @property
    def task(self) -> str:
        """What the operator has to do for the step."""
        torque = f"lock in {self.step.torque_nm:g} N·m"
        return f"for step {self.progress.step + 1}, {torque} and run at {self.speed_rpm:g} rpm"

    @property
    def tolerance_nm(self) -> float:
        """How near the torque must be for the step to count."""
        return self._programme.torque_tolerance * self.step.torque_nm + self._slack_nm

    @property
    def left_s(self) -> float:
        """The running time to the end of the programme, at the planned speeds."""
        programme, progress = self._programme, self.progress
        turns, left_s = programme.runout_revolutions - progress.towards_run_out, 0.0
        done_s, done_turns = progress.seconds, progress.turns
        for step in programme.steps[progress.step :]:
            per_s = programme.speed_of(step) / 60
            own = (step.revolutions or math.inf) - done_turns
            own = (step.duration_s - done_s) * per_s if step.duration_s else own
            own = max(min(own, turns), 0)
            turns, left_s, done_s, done_turns = turns - own, left_s + own / per_s, 0.0, 0.0
        return left_s

    @property
    def end(self) -> Stop | None:
        """The end of the programme. The clock ends that of a bench which loads itself on time."""
        if self._loads_itself and not self.behind:
            return None
        if self.progress.towards_run_out >= self._programme.runout_revolutions:
            return RUN_OUT
        if self._loads_itself and self._off_s > self._duration_s:
            return LOAD_NOT_HELD
        return PROGRAMME_END if self.progress.step >= len(self._programme.steps) else None

    def is_turning(self, meters: Readings) -> bool:
        """Whether the shaft is seen to turn."""
        return meters.speed_rpm >= _STANDING * self.speed_rpm

    def has_torque(self, meters: Readings) -> bool:
        """Whether the step's torque is locked in, as far as a sensor tells."""
        error_nm = abs(meters.torque_nm - self.step.torque_nm)
        return error_nm <= self.tolerance_nm or not meters.torque_name

    def follow(self, meters: Readings) -> None:
        """Take the next block's readings."""
        self._due_s += meters.seconds
        self.state = self._new_state(meters)
        progress, turns = self.progress, meters.turns
        # The medians lag, and no step or test may end while its load is collapsing.
        lost = max(DEFAULT_TORQUE_LOSS, self._programme.torque_tolerance)
        least_nm = (1 - lost) * self.step.torque_nm - self._slack_nm
        counts = (self.running and not meters.torque_nm < least_nm) or self.ramping
        if not meters.knows_speed:
            turns = (self.begun or self._loads_itself) * meters.seconds * self.speed_rpm / 60
        if meters.may_be_turning or not meters.knows_speed:
            progress.reckoned_revolutions += turns
        progress.revolutions += turns
        if not counts:
            progress.off_revolutions += turns
            self._off_s += meters.seconds
        if self._loads_itself:
            self._by_the_clock(meters.seconds)
        elif counts:
            progress.seconds += meters.seconds
            progress.turns += turns
            timed = progress.seconds >= (self.step.duration_s or math.inf) - 1e-9
            if timed or progress.turns >= (self.step.revolutions or math.inf):
                self._next(0.0)

    def _new_state(self, meters: Readings) -> State:
        running: State = "running in" if self.step.running_in else "running"
        if not self.begun:
            at_speed = self._speed_error(meters.speed_rpm) <= 1 or not meters.knows_speed
            if not (self.has_torque(meters) and at_speed):
                return self.state
            self._begun_s = meters.now_s
        if meters.knows_speed and not self.is_turning(meters):
            return "paused"
        if meters.now_s - self._begun_s < _SETTLING * meters.window_s:
            return running
        share = 1 if self.running else _BACK_WITHIN
        error_nm = abs(meters.recent_torque.median - self.step.torque_nm)
        off_torque = error_nm > share * self.tolerance_nm
        off_speed = meters.knows_speed and self._speed_error(meters.recent_speed.median) > share
        return "out of tolerance" if off_torque or off_speed else running

    def _speed_error(self, speed_rpm: float) -> float:
        """In tolerances."""
        return abs(speed_rpm / self.speed_rpm - 1) / self._programme.speed_tolerance

    def _by_the_clock(self, seconds: float) -> None:
        progress, last = self.progress, len(self._schedule) - 1
        progress.seconds += seconds
        while progress.step < last:
            if (over_s := progress.seconds - self._schedule[progress.step][1]) < -1e-9:
                break
            self._next(max(over_s, 0))
        progress.turns = progress.seconds * self.speed_rpm / 60

    def _next(self, seconds: float) -> None:
        self.progress.step += 1
        self.progress.seconds, self.progress.turns, self.state = seconds, 0.0, "waiting"
        self._due_s = 0.0
