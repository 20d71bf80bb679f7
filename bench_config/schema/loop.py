"""The loop that holds the torque: all of the bench but its test gears."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench_config.schema.hubs import Hub
from bench_config.schema.section import Section
from bench_config.schema.shafts import InLoop, Length, Shaft

_Safety = Annotated[float, Field(ge=0.3, le=1000)]


class Clutch(InLoop):
    """Two steel flanges that bolts press together."""

    bolts: int = Field(ge=2, le=200, description="their number")
    size_mm: int = Field(ge=1, le=100, description="12 for M12, with a coarse thread")
    grade: Literal["5.6", "8.8", "10.9", "12.9"] = Field("8.8", description="in quotes")
    bolt_circle_mm: Length = Field(description="a diameter, at which the friction acts too")
    clamped_length_mm: Length = Field(description="from the head to the nut")
    flange_width_mm: Length = Field(description="the largest circle of flange around a bolt")
    friction: float = Field(0.12, ge=0.01, le=0.8, description="between the flanges")
    thread_friction: float = Field(0.14, ge=0.03, le=0.4, description="and under the nut")
    tightening_torque_nm: float | None = Field(
        None, gt=0, le=1e5, description="as you set it; else the highest that is advised"
    )
    tightening_factor: float = Field(
        1.4, ge=1, le=4, description="the preload's most over its least; 1.8 for a dry thread"
    )
    embedding_um: float = Field(29.0, ge=0, le=200, description="5, and 8 for each turned joint")
    bending_moment_nm: float = Field(0.0, ge=0, le=1e8, description="from misalignment")
    axial_force_n: float = Field(0.0, ge=0, le=1e9, description="steady, that parts the flanges")
    rolled_after_hardening: bool = Field(False, description="such a thread endures more")
    permissible_pressure_mpa: float = Field(500.0, gt=0, le=5000, description="under the head")
    inertia_kg_m2: float = Field(0.0, ge=0, le=1e6, description="of both halves")


class BoughtPart(InLoop):
    """A coupling, a torque sensor or another part with a rating of its own."""

    max_torque_nm: float = Field(gt=0, le=1e9, description="that it may carry for good")
    stiffness_nm_rad: float | None = Field(None, ge=1, le=1e12, description="else it is rigid")
    inertia_kg_m2: float = Field(0.0, ge=0, le=1e6, description="half acts on each side")


class SlaveGears(Section):
    """The gears that close the loop: like the test gears, but wider."""

    face_width_mm: float = Field(ge=1, le=3000, description="of both")
    face_load_factor: float | None = Field(
        None, ge=1, le=5, description="K_Hβ of corrected flanks; else it is calculated"
    )


class Drive(Section):
    """The motor supplies only the losses."""

    motor_power_kw: float | None = Field(None, gt=0, le=1e5, description="at the test's speeds")
    idle_loss_w: float = Field(0.0, ge=0, le=1e8, description="of churning oil and seals")


class Required(Section):
    """The least safety of each kind."""

    fatigue: _Safety = Field(1.3, description="of shafts, for an unlimited life")
    yielding: _Safety = Field(1.25, description="of shafts and shrunk hubs")
    slip: _Safety = Field(1.3, description="of fits, clamps and the clutch")
    bolt_fatigue: _Safety = Field(1.5, description="on the amplitude")
    bearing_static: _Safety = Field(1.5, description="s_0")
    bearing_life: _Safety = Field(1.0, description="how many such tests a bearing must last")
    slave_root: _Safety = Field(1.25, description="S_F, for one test")
    slave_flank: _Safety = Field(1.0, description="S_H, for one test")
    motor: _Safety = Field(1.3, description="on the losses")


class Loop(Section):
    """The [loop] table. What it leaves out is not checked."""

    assumed: bool = Field(False, description="it is an example, and not your bench")
    torque_ripple: float = Field(0.1, ge=0, le=2, description="the amplitude, 0.1 for ±10 %")
    conditions: Literal["poor", "average", "excellent"] = Field(
        "average", description="sets the permissible pressure of keys and splines"
    )
    reliability: float = Field(0.9, ge=0.2, le=0.9999, description="of the bearings' lives")
    resonance_margin: float = Field(0.1, gt=0, le=0.5, description="warn within ±10 %")
    shafts: dict[str, Shaft] = Field({}, max_length=12, description="[loop.shafts.NAME]")
    hubs: dict[str, Annotated[Hub, Field(discriminator="kind")]] = Field(
        {}, max_length=50, description="[loop.hubs.NAME]"
    )
    parts: dict[str, BoughtPart] = Field({}, max_length=20, description="[loop.parts.NAME]")
    clutch: Clutch | None = None
    slave: SlaveGears | None = None
    drive: Drive = Drive()
    required: Required = Required()

    @model_validator(mode="after")
    def _has_each_gear_once(self) -> Self:
        taken: dict[tuple[str, str], str] = {}
        for name, shaft in self.shafts.items():
            gear = (shaft.gearbox, shaft.turns_with)
            if shaft.gear_at_mm is not None and (first := taken.setdefault(gear, name)) != name:
                raise ValueError(
                    f"the shafts {first} and {name} both carry the {' '.join(gear)}; set their "
                    "gearbox and turns_with"
                )
        return self
