"""The shaft-hub joints that transmit the loop torque."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bench_config.schema.shafts import InLoop, Length


class Joint(InLoop):
    """The keys that all kinds of joint have."""

    length_mm: Length = Field(description="load-bearing length; for a key, without the round ends")


class FormFit(Joint):
    """A joint that is limited by the pressure on its flanks."""

    sliding: Literal["never", "unloaded", "loaded"] = Field(
        "never", description="when the hub slides along the shaft"
    )
    permissible_pressure_mpa: float | None = Field(
        None, gt=0, le=5000, description="default: from `sliding` and `loop.conditions`"
    )


class Key(FormFit):
    """Parallel keys of the standard size."""

    kind: Literal["key"]
    diameter_mm: Length = Field(description="the shaft diameter")
    count: int = Field(1, ge=1, le=2, description="two keys carry 1.5 times as much as one")

    @model_validator(mode="after")
    def _check_length(self) -> Self:
        if self.length_mm > 2.5 * self.diameter_mm:
            raise ValueError("length_mm must be 2.5 diameters at most; the rest carries no load")
        return self


class Spline(FormFit):
    """A spline with straight or involute flanks."""

    kind: Literal["straight_spline", "involute_spline"]
    teeth: int = Field(ge=3, le=500, description="three quarters of them are taken to carry load")
    inner_diameter_mm: Length = Field(description="inner diameter of the flank contact")
    outer_diameter_mm: Length = Field(description="outer diameter of the flank contact")

    @model_validator(mode="after")
    def _check_diameters(self) -> Self:
        if not 1 < self.outer_diameter_mm / self.inner_diameter_mm <= 1.5:
            raise ValueError("outer_diameter_mm must be between 1 and 1.5 × inner_diameter_mm")
        return self


class Pin(FormFit):
    """A solid pin through shaft and hub. Its length is the outer diameter of the hub."""

    kind: Literal["pin"]
    diameter_mm: Length = Field(description="the shaft diameter")
    pin_mm: Length = Field(description="the pin diameter")
    tensile_strength_mpa: float = Field(ge=100, le=2500, description="R_m of the pin")

    @model_validator(mode="after")
    def _check_pin(self) -> Self:
        if not 3 * self.pin_mm <= self.diameter_mm < self.length_mm:
            raise ValueError("diameter_mm must be at least 3 × pin_mm, and less than length_mm")
        return self


class Contact(FormFit):
    """Dogs with flat faces, or pins in bores, arranged on a circle."""

    kind: Literal["flat_contact", "cylindrical_contact"]
    width_mm: Length = Field(description="the width of a face, or the diameter of a pin")
    radius_mm: Length = Field(description="the radius of the circle on which they lie")
    count: int = Field(1, ge=1, le=100, description="the number of dogs or pins that carry load")
    eccentricity_mm: float = Field(0.0, ge=0, description="offset of the force along the length")

    @model_validator(mode="after")
    def _check_eccentricity(self) -> Self:
        if self.eccentricity_mm > self.length_mm / 6:
            raise ValueError("eccentricity_mm must be at most length_mm / 6, or the face lifts off")
        return self


class FrictionFit(Joint):
    """A joint that is limited by slip."""

    takes_axial_force: bool = Field(
        True, description="the fit carries the axial gear force; false if a shoulder does"
    )


class Clamp(FrictionFit):
    """A split hub."""

    kind: Literal["clamp"]
    diameter_mm: Length = Field(description="the shaft diameter")
    bolt_force_n: float = Field(ge=1, le=1e9, description="min force of all bolts together")
    tightening_factor: float = Field(1.8, ge=1, le=4, description="max / min bolt force")
    friction: float = Field(
        0.1, ge=0.01, le=0.6, description="coefficient; 0.08 for oily cast iron"
    )
    permissible_pressure_mpa: float = Field(90.0, gt=0, le=5000, description="60 for cast iron")


class ShrinkFit(FrictionFit):
    """A steel hub on a steel shaft."""

    kind: Literal["shrink_fit"]
    diameter_mm: Length = Field(description="the shaft diameter")
    outer_diameter_mm: Length = Field(description="of the hub; for a gear, the root diameter")
    bore_mm: float = Field(0.0, ge=0, description="the inner diameter of a hollow shaft")
    fit: str = Field(max_length=20, description='the ISO 286 fit, such as "H7/u6"')
    friction: float = Field(0.1, ge=0.01, le=0.6, description="0.07 if pressed on with grease")
    smoothing_um: float = Field(5.0, ge=0, le=200, description="loss of interference, 2 ΣR_p")
    yield_strength_mpa: float = Field(ge=100, le=2500, description="the lower of hub and shaft")
    pressed: bool = Field(False, description="the hub is pressed on cold, not heated")
    plastic: bool = Field(False, description="the hub may yield near its bore")

    @model_validator(mode="after")
    def _check_walls(self) -> Self:
        if not self.bore_mm / 0.95 < self.diameter_mm < 0.95 * self.outer_diameter_mm:
            raise ValueError("diameter_mm must be between bore_mm / 0.95 and 0.95 × outer diameter")
        return self


Hub = Key | Spline | Pin | Contact | Clamp | ShrinkFit
