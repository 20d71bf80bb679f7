"""Gear materials: the built-in ones, and the table for a user's own."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section

Treatment = Literal[
    "case_hardened",
    "induction_hardened",
    "through_hardened",
    "structural",
    "nitrided",
    "nitrocarburised",
    "grey_iron",
]


class Material(Section):
    """A gear material, with its endurance limits as defined in ISO 6336-5."""

    treatment: Treatment = Field(description="selects the life, notch, roughness and size factors")
    root_limit_mpa: float = Field(
        ge=10, le=2000, description="σ_Flim: the max of a pulsating stress, without Y_ST = 2"
    )
    flank_limit_mpa: float = Field(ge=50, le=4000, description="σ_Hlim: the max contact stress")
    tensile_strength_mpa: float = Field(ge=50, le=5000, description="R_m, for Goodman and Gerber")
    yield_strength_mpa: float | None = Field(
        None, ge=20, le=5000, description="R_p0.2; default: 0.7 R_m"
    )
    elastic_modulus_mpa: float = Field(206000, ge=1000, le=1e6, description="steel has 206000")
    poisson_ratio: float = Field(0.3, ge=0, lt=0.5, description="steel has 0.3")
    density_kg_m3: float = Field(7830, ge=500, le=25000, description="steel has 7830")
    source: str = Field("", description="where the values come from")

    @property
    def proof_stress_mpa(self) -> float:
        """The yield strength, given or assumed."""
        return self.yield_strength_mpa or 0.7 * self.tensile_strength_mpa


@cache
def built_in_materials() -> dict[str, Material]:
    """The materials of materials.toml, by name."""
    text = files("bench_config.schema").joinpath("materials.toml").read_text(encoding="utf-8")
    return {name: Material(**values) for name, values in tomllib.loads(text).items()}
