"""The shafts of the loop, with their bearings and notches."""

from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench_config.schema.gears import GearName
from bench_config.schema.section import Section

Length = Annotated[float, Field(ge=0.1, le=1e4)]
_Position = Annotated[float, Field(ge=0, le=1e5, description="distance from the shaft's free end")]


class InLoop(Section):
    """A part that carries the loop torque."""

    turns_with: GearName = Field("pinion", description="required unless the gear ratio is 1")


class ShaftSection(Section):
    """A cylindrical section of a shaft."""

    length_mm: Length = Field(description="the first section begins at the free end of the shaft")
    diameter_mm: float = Field(ge=1, le=2000, description="at a spline, the root diameter")
    bore_mm: float = Field(0.0, ge=0, description="the inner diameter of a hollow shaft")

    @model_validator(mode="after")
    def _check_wall(self) -> Self:
        if self.bore_mm > 0.95 * self.diameter_mm:
            raise ValueError("bore_mm must be at most 0.95 of diameter_mm")
        return self


class Notch(Section):
    """A stress concentration. Every change of diameter is a shoulder, even if it is not listed."""

    kind: Literal["shoulder", "groove", "hole", "keyway", "spline", "fit"]
    at_mm: _Position
    radius_mm: Length | None = Field(None, description="the radius of a shoulder or a groove")
    depth_mm: Length | None = Field(None, description="the depth of a groove")
    hole_mm: Length | None = Field(None, description="the diameter of a cross hole")
    bending_factor: float | None = Field(
        None, ge=1, le=20, description="fatigue notch factor K_σ; default: from a table"
    )
    torsion_factor: float | None = Field(
        None, ge=1, le=20, description="K_τ; give it together with bending_factor"
    )

    @model_validator(mode="after")
    def _check_dimensions(self) -> Self:
        if (self.bending_factor is None) != (self.torsion_factor is None):
            raise ValueError("give both bending_factor and torsion_factor, or neither")
        needed = {"groove": ["depth_mm"], "hole": ["hole_mm"]}.get(self.kind, [])
        needed += ["radius_mm"] * (self.kind in ("shoulder", "groove") and not self.bending_factor)
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"a {self.kind} needs {' and '.join(missing)}")
        return self


class Bearing(Section):
    """A rolling bearing, with the values from its catalogue."""

    kind: Literal["ball", "roller"]
    at_mm: _Position
    dynamic_rating_n: float = Field(ge=100, le=1e8, description="load rating C, in N (not kN)")
    static_rating_n: float = Field(ge=100, le=1e8, description="load rating C_0, in N")
    locating: bool = Field(False, description="takes the axial force; default: the first bearing")
    e: float | None = Field(None, gt=0, le=5, description="X and Y apply above this F_a / F_r")
    x: float | None = Field(None, gt=0, le=1, description="the radial factor X")
    y: float | None = Field(None, gt=0, le=10, description="the axial factor Y")
    static_x: float | None = Field(None, gt=0, le=1, description="the static radial factor X_0")
    static_y: float | None = Field(None, ge=0, le=10, description="the static axial factor Y_0")
    max_slope_arcmin: float | None = Field(
        None, gt=0, le=600, description="permissible tilt; default: 10 for balls, 4 for rollers"
    )
    stiffness_n_um: float | None = Field(None, ge=1, le=1e6, description="radial; default: rigid")


class Shaft(InLoop):
    """A steel shaft. It carries torque from its gear to the end opposite the free end."""

    sections: list[ShaftSection] = Field(min_length=1, max_length=30, description="see below")
    fillet_mm: Length | None = Field(None, description="the fillet radius at its shoulders")
    gear_at_mm: float | None = Field(
        None,
        ge=0,
        description="position of the gear's middle; without a gear the whole shaft carries torque",
    )
    gearbox: Literal["test", "slave"] = Field(
        "test", description="the gearbox that the shaft's gear is in"
    )
    bearings: list[Bearing] = Field([], description="two, if the shaft has a gear")
    notches: list[Notch] = Field([], max_length=50, description="see below")
    tensile_strength_mpa: float = Field(ge=200, le=2500, description="R_m of the core")
    yield_strength_mpa: float = Field(ge=100, le=2500, description="R_p0.2")
    alloyed: bool = Field(True, description="false for a carbon steel; sets the size factor")
    finish: Literal["polished", "ground", "turned"] = Field("ground", description="surface finish")
    size_factor: float | None = Field(None, ge=0.3, le=1, description="ε; default: tabulated")
    surface_factor: float | None = Field(
        None, ge=0.2, le=3, description="β, above 1 for a hardened surface; default: tabulated"
    )
    end_mass_kg: float = Field(
        0.0, ge=0, le=1e5, description="the mass of a coupling on the end that carries torque"
    )

    @property
    def ends_mm(self) -> list[float]:
        """The position of the end of each section."""
        return [round(end, 6) for end in accumulate(each.length_mm for each in self.sections)]

    def sections_at(self, at_mm: float) -> list[ShaftSection]:
        """The section at a position, or the two that meet there, with the thinner one first."""
        spans = zip(self.sections, self.ends_mm, strict=True)
        found = [s for s, end in spans if end - s.length_mm - 1e-5 <= at_mm <= end + 1e-5]
        return sorted(found, key=lambda section: section.diameter_mm)

    @model_validator(mode="after")
    def _check_layout(self) -> Self:
        positions = [each.at_mm for each in self.bearings] + [each.at_mm for each in self.notches]
        if (last := max([*positions, self.gear_at_mm or 0])) > self.ends_mm[-1]:
            raise ValueError(f"{last:g} mm is beyond the shaft length of {self.ends_mm[-1]:g} mm")
        if len(self.bearings) not in ((0, 2) if self.gear_at_mm is None else (2,)):
            raise ValueError("it needs two bearings; only a shaft without a gear may have none")
        if self.bearings and abs(self.bearings[0].at_mm - self.bearings[1].at_mm) < 1:
            raise ValueError("both bearings are at the same position")
        if self.gear_at_mm is not None and self.gear_at_mm > self.ends_mm[-1] - 1:
            raise ValueError("the gear is at the loaded end; measure positions from the free end")
        if self.yield_strength_mpa > self.tensile_strength_mpa:
            raise ValueError("yield_strength_mpa is above tensile_strength_mpa")
        return self
