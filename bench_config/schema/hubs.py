"""The joints that pass the loop's torque on."""

from typing import Literal, Self

from pydantic import Field, model_validator

from bench_config.schema.shafts import InLoop, Length


class Joint(InLoop):
    """What all kinds have."""

    length_mm: Length = Field(description="that carries; of a key, without its round ends")


class FormFit(Joint):
    """A joint that is limited by the pressure on its flanks."""

    sliding: Literal["never", "unloaded", "loaded"] = Field("never", description="along the shaft")
    permissible_pressure_mpa: float | None = Field(
        None, gt=0, le=5000, description="else by `sliding` and the loop's `conditions`"
    )


class Key(FormFit):
    """Parallel keys of the standard size."""

    kind: Literal["key"]
    diameter_mm: Length = Field(description="of the shaft")
    count: int = Field(1, ge=1, le=2, description="two carry 1.5 times as much as one")

    @model_validator(mode="after")
    def _carries_throughout(self) -> Self:
        if self.length_mm > 2.5 * self.diameter_mm:
            raise ValueError("a key carries over 2.5 diameters at most; enter no more as length_mm")
        return self


class Spline(FormFit):
    """With straight or involute flanks."""

    kind: Literal["straight_spline", "involute_spline"]
    teeth: int = Field(ge=3, le=500, description="three quarters of them carry")
    inner_diameter_mm: Length = Field(description="where the flanks begin to touch")
    outer_diameter_mm: Length = Field(description="where they end")

    @model_validator(mode="after")
    def _has_flanks(self) -> Self:
        if not 1 < self.outer_diameter_mm / self.inner_diameter_mm <= 1.5:
            raise ValueError("outer_diameter_mm must be above inner_diameter_mm, by half at most")
        return self


class Pin(FormFit):
    """A solid pin across shaft and hub; its length is the hub's outer diameter."""

    kind: Literal["pin"]
    diameter_mm: Length = Field(description="of the shaft")
    pin_mm: Length = Field(description="the pin's diameter")
    tensile_strength_mpa: float = Field(ge=100, le=2500, description="of the pin")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not 3 * self.pin_mm <= self.diameter_mm < self.length_mm:
            raise ValueError("the pin must be longer than diameter_mm, and a third of it at most")
        return self


class Contact(FormFit):
    """Dogs with flat faces, or pins in their bores, on a circle."""

    kind: Literal["flat_contact", "cylindrical_contact"]
    width_mm: Length = Field(description="of a face, or the diameter of a pin")
    radius_mm: Length = Field(description="of the circle")
    count: int = Field(1, ge=1, le=100, description="of those that carry")
    eccentricity_mm: float = Field(0.0, ge=0, description="of the force, along the length")

    @model_validator(mode="after")
    def _stays_in_contact(self) -> Self:
        if self.eccentricity_mm > self.length_mm / 6:
            raise ValueError("with eccentricity_mm above a sixth of the length, the face lifts off")
        return self


class FrictionFit(Joint):
    """A joint that is limited by slip."""

    takes_axial_force: bool = Field(True, description="of a helical gear; false beside a shoulder")


class Clamp(FrictionFit):
    """A split hub."""

    kind: Literal["clamp"]
    diameter_mm: Length = Field(description="of the shaft")
    bolt_force_n: float = Field(ge=1, le=1e9, description="the least, of all its bolts together")
    tightening_factor: float = Field(1.8, ge=1, le=4, description="the most over that least")
    friction: float = Field(0.1, ge=0.01, le=0.6, description="0.08 for oily cast iron")
    permissible_pressure_mpa: float = Field(90.0, gt=0, le=5000, description="60 for cast iron")


class ShrinkFit(FrictionFit):
    """A steel hub on a steel shaft."""

    kind: Literal["shrink_fit"]
    diameter_mm: Length = Field(description="of the shaft")
    outer_diameter_mm: Length = Field(description="of the hub; of a gear, its root circle")
    bore_mm: float = Field(0.0, ge=0, description="of a hollow shaft")
    fit: str = Field(max_length=20, description='by ISO 286, such as "H7/u6"')
    friction: float = Field(0.1, ge=0.01, le=0.6, description="0.07 if pressed on with grease")
    smoothing_um: float = Field(5.0, ge=0, le=200, description="lost interference, 2 ΣR_p")
    yield_strength_mpa: float = Field(ge=100, le=2500, description="the lower of hub and shaft")
    pressed: bool = Field(False, description="it is pressed on cold, and not heated")
    plastic: bool = Field(False, description="the hub may yield near its bore")

    @model_validator(mode="after")
    def _has_walls(self) -> Self:
        if not self.bore_mm / 0.95 < self.diameter_mm < 0.95 * self.outer_diameter_mm:
            raise ValueError("diameter_mm must lie well between bore_mm and outer_diameter_mm")
        return self


Hub = Key | Spline | Pin | Contact | Clamp | ShrinkFit
