"""The test gears and their oil."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section

GearName = Literal["pinion", "wheel"]
Flank = Literal["left", "right"]
GEAR_NAMES: tuple[GearName, GearName] = ("pinion", "wheel")


class Gear(Section):
    """One external gear and the rack that cuts it."""

    teeth: int = Field(ge=5, le=2000, description="the number of teeth of an external gear")
    face_width_mm: float = Field(
        ge=0.1, le=3000, description="for double-helical gears both helices, without the gap"
    )
    material: str = Field("18CrNiMo7-6", description="a shipped material or one of [materials]")
    profile_shift: float = Field(0.0, ge=-2, le=3, description="x, in modules")
    generating_shift: float | None = Field(
        None, ge=-2, le=3, description="x_E, with the tooth thickness allowance; x without it"
    )
    prefinish_shift: float | None = Field(
        None, ge=-2, le=3, description="the shift that cuts the fillet before grinding; else x_E"
    )
    tip_diameter_mm: float | None = Field(None, gt=0, description="d + 2 m (1 + x) without it")
    rim_thickness_mm: float | None = Field(
        None, gt=0, description="below the root circle; a solid gear without it"
    )
    web_width_mm: float | None = Field(None, gt=0, description="of the web that carries a rim")
    rack_dedendum: float = Field(1.25, ge=0.5, le=2.5, description="in modules, usually 1.25")
    rack_root_radius: float = Field(0.38, ge=0, le=0.8, description="in modules, usually 0.38")
    rack_protuberance_mm: float = Field(
        0.0, ge=0, le=10, description="the undercut s_pr that a protuberance hob leaves"
    )
    accuracy_class: int = Field(6, ge=1, le=11, description="ISO 1328-1:2013")
    pitch_error_um: float | None = Field(
        None, ge=0, le=1000, description="f_pt; the class's tolerance without it"
    )
    profile_form_error_um: float | None = Field(
        None, ge=0, le=1000, description="f_fα; the class's tolerance without it"
    )
    helix_slope_error_um: float | None = Field(
        None, ge=0, le=1000, description="f_Hβ; the class's tolerance without it"
    )
    profile_error_um: float | None = Field(
        None, ge=0, le=1000, description="the measured total F_f; it stands in for a missing f_fα"
    )
    helix_error_um: float | None = Field(
        None, ge=0, le=1000, description="the measured total F_β; it stands in for a missing f_Hβ"
    )
    cumulative_pitch_error_um: float | None = Field(
        None, ge=0, le=5000, description="the measured F_p; it is only graded"
    )
    runout_um: float | None = Field(
        None, ge=0, le=5000, description="the measured F_r; it is only graded"
    )
    flank_roughness_um: float = Field(4.8, ge=0.05, le=200, description="Rz, not Ra")
    flank_ra_um: float | None = Field(None, ge=0.005, le=50, description="Ra; else Rz / 6")
    root_roughness_um: float = Field(20.0, ge=0.05, le=200, description="Rz, not Ra")
    factors: dict[str, float] = Field({}, description="this gear's factors, given and not computed")

    @property
    def mean_roughness_um(self) -> float:
        """Ra of the flanks, given or assumed."""
        return self.flank_ra_um or self.flank_roughness_um / 6


class Gears(Section):
    """The pair under test. Torque and speed are those of the pinion's shaft everywhere."""

    standard: Literal["ISO 6336:2019", "ISO 6336:2006", "DIN 3990:1987"] = Field(
        "ISO 6336:2019", description="the edition to rate by"
    )
    normal_module_mm: float = Field(ge=0.1, le=100, description="in mm, not a diametral pitch")
    pressure_angle_deg: float = Field(20.0, ge=10, le=35, description="normal, usually 20")
    helix_angle_deg: float = Field(0.0, ge=0, le=50, description="0 for spur gears; no sign")
    double_helical: bool = Field(False, description="two helices of opposite hand")
    centre_distance_mm: float | None = Field(
        None, gt=0, description="that without backlash for the profile shifts, if left out"
    )
    driver: GearName = Field("pinion", description="the gear that drives at positive torque")
    direction: Literal["clockwise", "anticlockwise"] = Field(
        "clockwise", description="of the driver, seen from the reference face"
    )
    tip_relief_um: float = Field(0.0, ge=0, le=1000, description="C_a")
    crowning_um: float = Field(
        0.0, ge=0, le=1000, description="C_β of both gears together; for the Hertz pressure only"
    )
    flank_modification: Literal["none", "by_experience", "optimised"] = Field(
        "none", description="sets f_ZCa of helical gears to 1.2, 1.07 or 1"
    )
    relief_matches_load: bool = Field(False, description="the tip relief is made for this load")
    pitting_allowed: bool = Field(False, description="rate the flanks for limited pitting")
    factors: dict[str, float] = Field({}, description="factors of the pair, given and not computed")
    pinion: Gear
    wheel: Gear

    def gear(self, name: GearName) -> Gear:
        """The pinion or the wheel."""
        return self.pinion if name == "pinion" else self.wheel

    @property
    def working_flank(self) -> Flank:
        """The flank that carries the load, on both gears, seen with the tooth's tip up."""
        return "right" if self.direction == "clockwise" else "left"


class Lubricant(Section):
    """The oil of the test gearbox."""

    name: str = Field("", description="for the report")
    viscosity_40c_mm2_s: float = Field(220.0, ge=2, le=5000, description="the ISO VG number")
    viscosity_100c_mm2_s: float | None = Field(
        None, ge=0.5, le=1000, description="for a viscosity index near 95 without it"
    )
    friction_coefficient: float | None = Field(
        None, gt=0, le=1, description="between the flanks; by Schlenk's formula without it"
    )
