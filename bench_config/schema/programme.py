"""The test programme, and the limits that stop a test."""

from statistics import fmean
from typing import Annotated, Any, NamedTuple

from pydantic import Field, model_validator

from bench_config.schema.section import Section

# The pinion torque of the FZG load stages 1 to 12, taken from the program GEARpie.
FZG_STAGES_NM = dict(
    enumerate([3.3, 13.7, 35.25, 60.75, 94.1, 135.3, 183.35, 239.25, 302.0, 372.6, 450.1, 534.5], 1)
)


class LoadLevel(NamedTuple):
    """One level of a load spectrum, at the pinion."""

    torque_nm: float
    speed_rpm: float
    revolutions: float


def with_stage_torque(step: Any) -> Any:
    """Add `torque_nm` to the raw TOML of a step that gives an FZG load stage."""
    if not isinstance(step, dict) or "fzg_stage" not in step:
        return step
    stage = step["fzg_stage"]
    return {"torque_nm": FZG_STAGES_NM.get(stage, 0.0) if isinstance(stage, int) else 0.0} | step


class Step(Section):
    """One torque level. Only the last step may have no duration."""

    torque_nm: float = Field(ge=0, le=1e8, description="the loop torque at the pinion")
    fzg_stage: int | None = Field(None, ge=1, le=12, description="instead of torque_nm")
    speed_rpm: float | None = Field(None, gt=0, le=1e5, description="default: programme.speed_rpm")
    duration_s: float | None = Field(None, gt=0, le=1e10, description="the length of the step")
    revolutions: float | None = Field(None, gt=0, le=1e12, description="instead of duration_s")
    running_in: bool = Field(False, description='shown as "running in"; its cycles still count')

    @model_validator(mode="before")
    @classmethod
    def _from_stage(cls, step: Any) -> Any:
        return with_stage_torque(step)


class Programme(Section):
    """The test ends after its last step or at the run-out, whichever comes first."""

    speed_rpm: float = Field(gt=0, le=1e5, description="the speed of the pinion")
    runout_revolutions: float = Field(
        1e7, ge=1, le=1e12, description="the run-out: pinion revolutions within the tolerances"
    )
    steps: list[Step] = Field(min_length=1, max_length=1000, description="[[programme.steps]]")
    target_damage: float | None = Field(
        None, gt=0, le=1e6, description="ends the test when a gauge's damage sum reaches it"
    )
    torque_tolerance: float = Field(
        0.05, gt=0, le=1, description="a step counts only within this tolerance; 0.05 for ±5 %"
    )
    speed_tolerance: float = Field(0.1, gt=0, le=0.8, description="the same for the speed")

    def speed_of(self, step: Step) -> float:
        """The speed of a step in rpm."""
        return step.speed_rpm or self.speed_rpm

    def schedule(self) -> list[tuple[Step, float]]:
        """Each step that the test reaches, with its length in seconds."""
        steps = []
        remaining = self.runout_revolutions
        for step in self.steps:
            per_second = self.speed_of(step) / 60
            seconds = step.duration_s or (step.revolutions or remaining) / per_second
            steps.append((step, min(seconds, remaining / per_second)))
            remaining -= seconds * per_second
            if remaining <= 1e-9 * self.runout_revolutions:
                break
        return steps

    def levels(self) -> list[LoadLevel]:
        """The programme as a load spectrum."""
        return [
            LoadLevel(step.torque_nm, self.speed_of(step), seconds * self.speed_of(step) / 60)
            for step, seconds in self.schedule()
        ]

    @property
    def mean_speed_rpm(self) -> float:
        """The mean speed, weighted by revolutions."""
        levels = self.levels()
        return fmean([level.speed_rpm for level in levels], [level.revolutions for level in levels])

    @property
    def runs_out(self) -> bool:
        """Whether the test reaches the run-out before its last step ends."""
        revolutions = sum(level.revolutions for level in self.levels())
        return revolutions >= self.runout_revolutions * (1 - 1e-9)

    @property
    def duration_s(self) -> float:
        """How long the whole test takes at the planned speeds."""
        return sum(seconds for _, seconds in self.schedule())


class Thresholds(Section):
    """The readings for which a limit can be set."""

    max_torque_nm: float | None = Field(None, gt=0, description="applies to both signs")
    max_torque_loss: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="0.2 for 20 % below the step's torque; as a stop, 0.2 applies by default "
        "unless `protection.torque_loss = false`",
    )
    max_speed_rpm: float | None = Field(None, gt=0, description="needs an angle or speed channel")
    min_speed_rpm: float | None = Field(
        None, gt=0, description="active once a step or this speed is reached; a pause also trips it"
    )
    max_strain_um_m: float | None = Field(None, gt=0, description="at any root gauge, both signs")
    max_stress_mpa: float | None = Field(
        None, gt=0, description="at any root gauge, converted to the stress of ISO 6336"
    )
    max_oil_temperature_c: float | None = Field(None, gt=0, le=400, description="in °C")
    max_damage: float | None = Field(None, gt=0, description="the damage sum at any root gauge")


DEFAULT_TORQUE_LOSS = 0.2
_Delay = Annotated[float, Field(ge=0, le=3600)]


class Delays(Section):
    """How many seconds a reading must stay beyond each limit."""

    max_torque_nm: _Delay = 0
    max_torque_loss: _Delay = 0.5
    max_speed_rpm: _Delay = 0
    min_speed_rpm: _Delay = 0.5
    max_strain_um_m: _Delay = 0
    max_stress_mpa: _Delay = 0
    max_oil_temperature_c: _Delay = 0
    max_damage: _Delay = 0


class Limits(Thresholds):
    """A reading beyond a limit stops the test."""

    warn: Thresholds = Field(
        Thresholds(), description="[limits.warn]: the same keys; they only warn"
    )
    delay_s: Delays = Field(Delays(), description="[limits.delay_s]: the same keys, in seconds")
    hysteresis: float = Field(
        0.02,
        ge=0,
        le=0.5,
        description="how far a reading must fall back; 0.02 for 2 % of the limit",
    )
    max_silence_s: float = Field(
        10.0, ge=1, le=1e6, description="max time without data from a sensor that a limit needs"
    )
    stop_on_failed_gauge: bool = Field(False, description="false: a failed gauge only warns")
    after_alarm_s: float = Field(2.0, ge=0, le=60, description="time recorded after a limit stop")
    command: list[str] = Field([], description="a program and its arguments, run on each alarm")

    @property
    def torque_loss(self) -> float:
        """The fraction of the torque that must be lost to stop a test."""
        return self.max_torque_loss or DEFAULT_TORQUE_LOSS
