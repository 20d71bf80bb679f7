"""The test gears and their oil."""

from typing import Annotated, Literal

from pydantic import Field

from bench_config.schema.section import Section

GearName = Literal["pinion", "wheel"]
Flank = Literal["left", "right"]
GEAR_NAMES: tuple[GearName, GearName] = ("pinion", "wheel")
_Shift = Annotated[float, Field(ge=-2, le=3)]
_ToothError = Annotated[float, Field(ge=0, le=1000)]
_GearError = Annotated[float, Field(ge=0, le=5000)]


class Gear(Section):
    """One external gear and the rack that cuts it."""

    teeth: int = Field(ge=5, le=2000, description="the number of teeth of an external gear")
    face_width_mm: float = Field(
        ge=0.1, le=3000, description="for double-helical gears, both helices without the gap"
    )
    material: str = Field(
        "18CrNiMo7-6", description="a built-in material, or one under [materials]"
    )
    profile_shift: _Shift = Field(0.0, description="x, in modules")
    generating_shift: _Shift | None = Field(
        None, description="x_E, which includes the tooth thickness allowance; default: x"
    )
    prefinish_shift: _Shift | None = Field(
        None, description="the shift with which the fillet is cut before grinding; default: x_E"
    )
    tip_diameter_mm: float | None = Field(None, gt=0, description="default: d + 2 m (1 + x)")
    rim_thickness_mm: float | None = Field(
        None, gt=0, description="measured from the root circle; default: a solid gear"
    )
    web_width_mm: float | None = Field(None, gt=0, description="width of the web under the rim")
    rack_dedendum: float = Field(1.25, ge=0.5, le=2.5, description="in modules, usually 1.25")
    rack_root_radius: float = Field(0.38, ge=0, le=0.8, description="in modules, usually 0.38")
    rack_protuberance_mm: float = Field(
        0.0, ge=0, le=10, description="the undercut s_pr that a protuberance hob leaves"
    )
    accuracy_class: int = Field(6, ge=1, le=11, description="the class by ISO 1328-1:2013")
    pitch_error_um: _ToothError | None = Field(
        None, description="single pitch deviation f_pt; default: the class tolerance"
    )
    profile_form_error_um: _ToothError | None = Field(
        None, description="profile form deviation f_fα; default: the class tolerance"
    )
    helix_slope_error_um: _ToothError | None = Field(
        None, description="helix slope deviation f_Hβ; default: the class tolerance"
    )
    profile_error_um: _ToothError | None = Field(
        None, description="measured total F_f; used if f_fα is not given"
    )
    helix_error_um: _ToothError | None = Field(
        None, description="measured total F_β; used if f_Hβ is not given"
    )
    cumulative_pitch_error_um: _GearError | None = Field(
        None, description="measured F_p; used only to grade the gear"
    )
    runout_um: _GearError | None = Field(
        None, description="measured F_r; used only to grade the gear"
    )
    flank_roughness_um: float = Field(4.8, ge=0.05, le=200, description="Rz, not Ra")
    flank_ra_um: float | None = Field(None, ge=0.005, le=50, description="Ra; default: Rz / 6")
    root_roughness_um: float = Field(20.0, ge=0.05, le=200, description="Rz, not Ra")
    factors: dict[str, float] = Field({}, description="given factors of this gear; see below")

    @property
    def mean_roughness_um(self) -> float:
        """Ra of the flanks, given or assumed."""
        return self.flank_ra_um or self.flank_roughness_um / 6


class Gears(Section):
    """The test gears. Torque and speed always refer to the pinion shaft."""

    standard: Literal["ISO 6336:2019", "ISO 6336:2006", "DIN 3990:1987"] = Field(
        "ISO 6336:2019", description="the standard used for the rating"
    )
    normal_module_mm: float = Field(ge=0.1, le=100, description="in mm, not a diametral pitch")
    pressure_angle_deg: float = Field(20.0, ge=10, le=35, description="the normal pressure angle")
    helix_angle_deg: float = Field(0.0, ge=0, le=50, description="0 for spur gears; never negative")
    double_helical: bool = Field(False, description="two helices of opposite hand")
    centre_distance_mm: float | None = Field(
        None, gt=0, description="default: the distance without backlash, from the profile shifts"
    )
    driver: GearName = Field("pinion", description="the gear that drives at positive torque")
    direction: Literal["clockwise", "anticlockwise"] = Field(
        "clockwise", description="rotation of the driving gear, seen from the reference face"
    )
    tip_relief_um: float = Field(0.0, ge=0, le=1000, description="the tip relief C_a")
    crowning_um: float = Field(
        0.0, ge=0, le=1000, description="sum of C_β of both gears; affects only the Hertz pressure"
    )
    flank_modification: Literal["none", "by_experience", "optimised"] = Field(
        "none", description="the three choices set f_ZCa of helical gears to 1.2, 1.07 or 1"
    )
    relief_matches_load: bool = Field(False, description="the tip relief is designed for this load")
    pitting_allowed: bool = Field(False, description="rate the flanks for limited pitting")
    factors: dict[str, float] = Field({}, description="given factors of the pair; see below")
    pinion: Gear
    wheel: Gear

    def gear(self, name: GearName) -> Gear:
        """The pinion or the wheel."""
        return self.pinion if name == "pinion" else self.wheel

    def speed_ratio(self, name: GearName) -> float:
        """The speed of a gear divided by that of the pinion."""
        return self.pinion.teeth / self.gear(name).teeth

    @property
    def working_flank(self) -> Flank:
        """The loaded flank of both gears, seen from the reference face with the tooth tip up."""
        return "right" if self.direction == "clockwise" else "left"


class Lubricant(Section):
    """The oil of the test gearbox."""

    name: str = Field("", description="the name of the oil, for the report")
    viscosity_40c_mm2_s: float = Field(220.0, ge=2, le=5000, description="the ISO VG number")
    viscosity_100c_mm2_s: float | None = Field(
        None, ge=0.5, le=1000, description="default: from a viscosity index of about 95"
    )
    friction_coefficient: float | None = Field(
        None, gt=0, le=1, description="between the flanks; default: from Schlenk's formula"
    )
