"""The material constants for crack initiation and crack growth."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section


class Fracture(Section):
    """The [fracture] table. A value that is left out is reported as assumed."""

    paris_mm: float = Field(
        1.35e-7, gt=0, le=1, description="C in da/dN = C ΔK^m: mm per cycle at 1 MPa√m and R = 0"
    )
    paris_exponent: float = Field(
        2.25, ge=1, le=15, description="m; the defaults of C and m are Barsom's for martensite"
    )
    threshold_mpa_sqrt_m: float = Field(6.0, gt=0, le=50, description="threshold ΔK_th at R = 0")
    toughness_mpa_sqrt_m: float = Field(60.0, gt=0, le=500, description="fracture toughness K_Ic")
    closure: Literal["schijve", "none"] = Field("schijve", description="the crack closure model")
    residual_stress_mpa: float = Field(
        0.0, ge=-3000, le=3000, description="at the surface; negative after hardening or peening"
    )
    residual_depth_mm: float = Field(0.5, gt=0, le=100, description="depth of zero residual stress")
    initial_length_mm: float | None = Field(
        None, ge=1e-4, le=100, description="length at the start of growth; default: Kitagawa's"
    )
    fatigue_strength_mpa: float | None = Field(
        None, ge=50, le=10000, description="σ'_f; default: 1.5 R_m (uniform material law)"
    )
    strength_exponent: float = Field(-0.087, ge=-0.3, le=-0.01, description="Basquin exponent b")
    fatigue_ductility: float | None = Field(
        None, gt=0, le=5, description="ε'_f; default: from the uniform material law"
    )
    ductility_exponent: float = Field(
        -0.58, ge=-1.5, le=-0.31, description="Coffin-Manson exponent c"
    )
