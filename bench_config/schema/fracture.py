"""The constants of a crack's birth and growth."""

from typing import Literal

from pydantic import Field

from bench_config.schema.section import Section


class Fracture(Section):
    """The [fracture] table. Whatever is left out is assumed, and labelled so."""

    paris_mm: float = Field(
        1.35e-7, gt=0, le=1, description="C in da/dN = C ΔK^m: mm a cycle at 1 MPa√m and R = 0"
    )
    paris_exponent: float = Field(
        2.25, ge=1, le=15, description="m; both are Barsom's for martensite"
    )
    threshold_mpa_sqrt_m: float = Field(6.0, gt=0, le=50, description="ΔK_th at R = 0")
    toughness_mpa_sqrt_m: float = Field(60.0, gt=0, le=500, description="K_Ic")
    closure: Literal["schijve", "none"] = Field("schijve", description="how R changes the growth")
    residual_stress_mpa: float = Field(
        0.0, ge=-3000, le=3000, description="at the surface; negative after hardening or peening"
    )
    residual_depth_mm: float = Field(0.5, gt=0, le=100, description="where it has fallen to zero")
    initial_length_mm: float | None = Field(
        None, ge=1e-4, le=100, description="where growth takes over; Kitagawa's length without it"
    )
    fatigue_strength_mpa: float | None = Field(
        None, ge=50, le=10000, description="σ'_f; 1.5 R_m without it, by the uniform material law"
    )
    strength_exponent: float = Field(-0.087, ge=-0.3, le=-0.01, description="b")
    fatigue_ductility: float | None = Field(
        None, gt=0, le=5, description="ε'_f; by the same law without it"
    )
    ductility_exponent: float = Field(-0.58, ge=-1.5, le=-0.31, description="c")
