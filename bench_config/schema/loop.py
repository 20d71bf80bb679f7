"""The torque loop: all mechanical parts of the bench except the test gears."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench_config.schema.hubs import Hub
from bench_config.schema.section import Section
from bench_config.schema.shafts import InLoop, Length, Shaft

_Safety = Annotated[float, Field(ge=0.3, le=1000)]


class Clutch(InLoop):
    """The load clutch: two steel flanges that are bolted together."""

    bolts: int = Field(ge=2, le=200, description="the number of bolts")
    size_mm: int = Field(ge=1, le=100, description="12 for M12, with a coarse thread")
    grade: Literal["5.6", "8.8", "10.9", "12.9"] = Field("8.8", description="property class")
    bolt_circle_mm: Length = Field(description="the bolt circle diameter; friction acts there")
    clamped_length_mm: Length = Field(description="the distance from bolt head to nut")
    flange_width_mm: Length = Field(description="diameter of the flange area around one bolt")
    friction: float = Field(0.12, ge=0.01, le=0.8, description="coefficient between the flanges")
    thread_friction: float = Field(
        0.14, ge=0.03, le=0.4, description="coefficient in the thread and under the nut"
    )
    tightening_torque_nm: float | None = Field(
        None, gt=0, le=1e5, description="the torque that you use; default: the max recommended"
    )
    tightening_factor: float = Field(
        1.4, ge=1, le=4, description="max / min preload; 1.8 for a dry thread"
    )
    embedding_um: float = Field(
        29.0, ge=0, le=200, description="5, plus 8 for each joint face with a turned finish"
    )
    bending_moment_nm: float = Field(0.0, ge=0, le=1e8, description="caused by misalignment")
    axial_force_n: float = Field(0.0, ge=0, le=1e9, description="steady force that opens the joint")
    rolled_after_hardening: bool = Field(
        False, description="the thread was rolled after hardening, which makes it stronger"
    )
    permissible_pressure_mpa: float = Field(500.0, gt=0, le=5000, description="under a bolt head")
    inertia_kg_m2: float = Field(0.0, ge=0, le=1e6, description="both halves together")


class RatedPart(InLoop):
    """A coupling, a torque sensor or another part with a torque rating from its maker."""

    max_torque_nm: float = Field(gt=0, le=1e9, description="the permissible continuous torque")
    stiffness_nm_rad: float | None = Field(None, ge=1, le=1e12, description="default: rigid")
    inertia_kg_m2: float = Field(0.0, ge=0, le=1e6, description="half acts on each side")


class SlaveGears(Section):
    """The gears that close the loop. They are like the test gears, but wider."""

    face_width_mm: float = Field(ge=1, le=3000, description="the face width of both gears")
    face_load_factor: float | None = Field(
        None, ge=1, le=5, description="K_Hβ, for corrected flanks; default: calculated"
    )


class Drive(Section):
    """The motor, which supplies only the power losses of the loop."""

    motor_power_kw: float | None = Field(
        None, gt=0, le=1e5, description="the power that is available at the test speeds"
    )
    idle_loss_w: float = Field(0.0, ge=0, le=1e8, description="losses from oil churning and seals")


class RequiredSafety(Section):
    """The required min safety factors."""

    fatigue: _Safety = Field(1.3, description="shafts against fatigue, for infinite life")
    yielding: _Safety = Field(1.25, description="shafts and shrink-fitted hubs against yield")
    slip: _Safety = Field(1.3, description="fits, clamps and the clutch against slip")
    bolt_fatigue: _Safety = Field(1.5, description="bolts against fatigue, on the stress amplitude")
    bearing_static: _Safety = Field(1.5, description="the static safety s_0 of the bearings")
    bearing_life: _Safety = Field(1.0, description="how many such tests a bearing must last")
    slave_root: _Safety = Field(1.25, description="S_F of the slave gears, for one test")
    slave_flank: _Safety = Field(1.0, description="S_H of the slave gears, for one test")
    motor: _Safety = Field(1.3, description="motor power divided by the losses")


class Loop(Section):
    """The [loop] table. Parts that are left out are not checked."""

    assumed: bool = Field(False, description="this loop is an example, not your bench")
    torque_ripple: float = Field(0.1, ge=0, le=2, description="relative amplitude; 0.1 for ±10 %")
    conditions: Literal["poor", "average", "excellent"] = Field(
        "average", description="operating conditions; they set the permissible pressure of joints"
    )
    reliability: float = Field(0.9, ge=0.2, le=0.9999, description="0.9 for the L10 bearing life")
    resonance_margin: float = Field(
        0.1, gt=0, le=0.5, description="a warning is given this near a resonance; 0.1 for ±10 %"
    )
    shafts: dict[str, Shaft] = Field({}, max_length=12, description="[loop.shafts.NAME]")
    hubs: dict[str, Annotated[Hub, Field(discriminator="kind")]] = Field(
        {}, max_length=50, description="[loop.hubs.NAME]"
    )
    parts: dict[str, RatedPart] = Field({}, max_length=20, description="[loop.parts.NAME]")
    clutch: Clutch | None = None
    slave: SlaveGears | None = None
    drive: Drive = Drive()
    required: RequiredSafety = RequiredSafety()

    @model_validator(mode="after")
    def _check_one_shaft_per_gear(self) -> Self:
        shaft_of: dict[tuple[str, str], str] = {}
        for name, shaft in self.shafts.items():
            gear = (shaft.gearbox, shaft.turns_with)
            if shaft.gear_at_mm is not None and (first := shaft_of.setdefault(gear, name)) != name:
                raise ValueError(
                    f"the shafts {first} and {name} both carry the {' '.join(gear)}; set their "
                    "gearbox and turns_with"
                )
        return self
