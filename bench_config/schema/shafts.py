"""The shafts of the loop, with their bearings and notches."""

from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bench_config.schema.gears import GearName
from bench_config.schema.section import Section

Length = Annotated[float, Field(ge=0.1, le=1e4)]
Place = Annotated[float, Field(ge=0, le=1e5, description="from the shaft's free end")]


class InLoop(Section):
    """Whatever carries the loop's torque."""

    turns_with: GearName = Field("pinion", description="required unless the ratio is 1")


class ShaftSection(Section):
    """A cylinder."""

    length_mm: Length = Field(description="the first begins at the shaft's free end")
    diameter_mm: float = Field(ge=1, le=2000, description="at a spline, that of its root")
    bore_mm: float = Field(0.0, ge=0, description="of a hollow shaft")

    @model_validator(mode="after")
    def _has_a_wall(self) -> Self:
        if self.bore_mm > 0.95 * self.diameter_mm:
            raise ValueError("bore_mm must be at most 0.95 of diameter_mm")
        return self


class Notch(Section):
    """A place that raises the stress. Every step is a shoulder without being listed."""

    kind: Literal["shoulder", "groove", "hole", "keyway", "spline", "fit"]
    at_mm: Place
    radius_mm: Length | None = Field(None, description="of a shoulder or a groove")
    depth_mm: Length | None = Field(None, description="of a groove")
    hole_mm: Length | None = Field(None, description="the diameter of a cross hole")
    bending_factor: float | None = Field(
        None, ge=1, le=20, description="K_σ, in place of the table"
    )
    torsion_factor: float | None = Field(None, ge=1, le=20, description="K_τ, given with it")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.bending_factor is None) != (self.torsion_factor is None):
            raise ValueError("give both bending_factor and torsion_factor, or neither")
        needed = {"groove": ["depth_mm"], "hole": ["hole_mm"]}.get(self.kind, [])
        needed += ["radius_mm"] * (self.kind in ("shoulder", "groove") and not self.bending_factor)
        if missing := [key for key in needed if getattr(self, key) is None]:
            raise ValueError(f"a {self.kind} needs {' and '.join(missing)}")
        return self


class Bearing(Section):
    """A rolling bearing, from its catalogue."""

    kind: Literal["ball", "roller"]
    at_mm: Place
    dynamic_rating_n: float = Field(ge=100, le=1e8, description="C, in N and not in kN")
    static_rating_n: float = Field(ge=100, le=1e8, description="C_0")
    locating: bool = Field(False, description="it takes the axial force; else the first does")
    e: float | None = Field(None, gt=0, le=5, description="X and Y hold above this F_a / F_r")
    x: float | None = Field(None, gt=0, le=1, description="X")
    y: float | None = Field(None, gt=0, le=10, description="Y")
    static_x: float | None = Field(None, gt=0, le=1, description="X_0")
    static_y: float | None = Field(None, ge=0, le=10, description="Y_0")
    max_slope_arcmin: float | None = Field(
        None, gt=0, le=600, description="10 for balls and 4 for rollers without it"
    )
    stiffness_n_um: float | None = Field(None, ge=1, le=1e6, description="radial; else it is rigid")


class Shaft(InLoop):
    """A steel shaft. The torque runs from its gear to the end that is not free."""

    sections: list[ShaftSection] = Field(min_length=1, max_length=30, description="see below")
    fillet_mm: Length | None = Field(None, description="the radius at its steps")
    gear_at_mm: float | None = Field(
        None, ge=0, description="the middle of its gear; without one it is twisted throughout"
    )
    gearbox: Literal["test", "slave"] = Field("test", description="of that gear")
    bearings: list[Bearing] = Field([], description="two, if it has a gear")
    notches: list[Notch] = Field([], max_length=50, description="see below")
    tensile_strength_mpa: float = Field(ge=200, le=2500, description="R_m of the core")
    yield_strength_mpa: float = Field(ge=100, le=2500, description="R_p0.2")
    alloyed: bool = Field(True, description="false for a carbon steel; sets the size factor")
    finish: Literal["polished", "ground", "turned"] = Field("ground", description="of the surface")
    size_factor: float | None = Field(None, ge=0.3, le=1, description="ε, in place of the table")
    surface_factor: float | None = Field(
        None, ge=0.2, le=3, description="β, in place of the table; above 1 for a hardened surface"
    )
    end_mass_kg: float = Field(0.0, ge=0, le=1e5, description="of a coupling on its twisted end")

    @property
    def ends_mm(self) -> list[float]:
        """Where each section ends."""
        return [round(end, 6) for end in accumulate(each.length_mm for each in self.sections)]

    def sections_at(self, at_mm: float) -> list[ShaftSection]:
        """One, or the two that meet there; the thinner first."""
        spans = zip(self.sections, self.ends_mm, strict=True)
        found = [s for s, end in spans if end - s.length_mm - 1e-5 <= at_mm <= end + 1e-5]
        return sorted(found, key=lambda section: section.diameter_mm)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        places = [each.at_mm for each in self.bearings] + [each.at_mm for each in self.notches]
        if (last := max([*places, self.gear_at_mm or 0])) > self.ends_mm[-1]:
            raise ValueError(f"{last:g} mm is beyond its length of {self.ends_mm[-1]:g} mm")
        if len(self.bearings) not in ((0, 2) if self.gear_at_mm is None else (2,)):
            raise ValueError("it needs two bearings; only a shaft without a gear may have none")
        if self.bearings and abs(self.bearings[0].at_mm - self.bearings[1].at_mm) < 1:
            raise ValueError("its bearings are at one place")
        if self.gear_at_mm is not None and self.gear_at_mm > self.ends_mm[-1] - 1:
            raise ValueError(
                "its gear is at the end that passes the torque on; count from the other"
            )
        if self.yield_strength_mpa > self.tensile_strength_mpa:
            raise ValueError("yield_strength_mpa is above tensile_strength_mpa")
        return self
