"""The cross-sections at which a shaft may crack, with their notch, size and surface factors."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.shafts import Notch, Shaft
from calc_core.loop.tables import check_within, interpolate, key_size_mm, tables

_DEEP_STEP = 1.2


@dataclass(frozen=True)
class CrossSection:
    """A cross-section of a shaft. Each pair of values is for bending and for torsion."""

    kind: str
    at_mm: float
    area_mm2: float
    moduli_mm3: tuple[float, float]
    notch: tuple[float, float]  # K
    size: tuple[float, float]  # ε
    surface: float  # β

    @property
    def weakening(self) -> tuple[float, float]:
        """The strength reduction factor λ = K / (ε β), for bending and for torsion."""
        first, second = (k / (e * self.surface) for k, e in zip(self.notch, self.size, strict=True))
        return first, second


def notched_sections(shaft: Shaft) -> list[CrossSection]:
    """The notches that the bench file lists, and a shoulder at every other diameter step."""
    notches, listed = list(shaft.notches), {n.at_mm for n in shaft.notches if n.kind == "shoulder"}
    for end in shaft.ends_mm[:-1]:
        thin, thick = shaft.sections_at(end)
        if thin.diameter_mm < thick.diameter_mm and end not in listed:
            if not shaft.fillet_mm:
                raise InputError(f"the step at {end:g} mm needs a radius; give fillet_mm")
            notches.append(Notch(kind="shoulder", at_mm=end, radius_mm=shaft.fillet_mm))
    return [cross_section(shaft, n.at_mm, n) for n in sorted(notches, key=lambda n: n.at_mm)]


def cross_section(shaft: Shaft, at_mm: float, notch: Notch | None = None) -> CrossSection:
    """The cross-section at a place. At a diameter step it is that of the thinner side."""
    sections, kind = shaft.sections_at(at_mm), notch.kind if notch else "plain section"
    outer = sections[-1].diameter_mm
    bore = max(s.bore_mm for s in sections if s.diameter_mm == sections[0].diameter_mm)
    d = sections[0].diameter_mm - 2 * (notch.depth_mm or 0 if notch and kind == "groove" else 0)
    try:
        moduli = _moduli(d, bore, notch)
        factors = _notch_factors(shaft, notch, d, outer) if notch else (1.0, 1.0)
    except InputError as error:
        outside_table = "table" in str(error) and "key" not in str(error)
        advice = "; list it with your own bending_factor and torsion_factor" * outside_table
        raise InputError(f"the {kind} at {at_mm:g} mm: {error}{advice}") from None
    area = math.pi / 4 * (d**2 - bore**2)
    size, surface = _size_factors(shaft, d), _surface_factor(shaft)
    return CrossSection(kind, at_mm, area, moduli, factors, size, surface)


def _moduli(d: float, bore: float, notch: Notch | None) -> tuple[float, float]:
    bending = math.pi / 32 * (d**4 - bore**4) / d if d > bore else 0.0
    torsion = 2 * bending
    if notch and notch.kind == "hole" and notch.hole_mm:
        bending *= 1 - 1.5 * notch.hole_mm / d
        torsion *= 1 - notch.hole_mm / d
    if notch and notch.kind == "keyway":
        width, _, depth = key_size_mm(d)
        if depth > (d - bore) / 2:
            raise InputError(f"it is {depth:g} mm deep, and cuts through the wall")
        lost = width * depth * (d - depth) ** 2 / (2 * d)
        bending, torsion = bending - lost, torsion - lost
    if bending <= 0:
        raise InputError("it removes the whole cross-section")
    return bending, torsion


def _notch_factors(shaft: Shaft, notch: Notch, d: float, outer: float) -> tuple[float, float]:
    """The notch factors K_σ and K_τ. A spline is treated as a keyway on its root diameter."""
    if notch.bending_factor and notch.torsion_factor:
        return notch.bending_factor, notch.torsion_factor
    table = tables()["keyway" if notch.kind == "spline" else notch.kind]
    strength, strengths = shaft.tensile_strength_mpa, table["strengths"]
    if notch.kind != "fit":  # the fit table is valid at any strength; the others have limits
        lowest = 0 if "ratios" in table else strengths[0]
        check_within("tensile_strength_mpa", strength, [lowest, strengths[-1]])
    columns = [table["bending"], table["torsion"]]
    if notch.kind in ("shoulder", "groove"):
        if outer == d:
            steps = ", ".join(f"{end:g}" for end in shaft.ends_mm[:-1]) or "none"
            raise InputError(f"the diameter does not change there; the steps are at: {steps}")
        check_within("D/d", outer / d, [1, 2])
        if outer / d > _DEEP_STEP:
            columns = [table["deep_bending"], table["deep_torsion"]]
    if "ratios" in table:
        is_hole = notch.kind == "hole"
        what = "hole / d" if is_hole else "radius / d"
        ratio = ((notch.hole_mm if is_hole else notch.radius_mm) or 0) / d
        columns = [[interpolate(what, ratio, table["ratios"], c) for c in cs] for cs in columns]
    bending, torsion = (float(np.interp(strength, strengths, values)) for values in columns)
    if notch.kind == "fit":
        tight = _tight_fit_factors(shaft, d)
        return max(bending, tight[0]), max(torsion, tight[1])
    return bending, torsion


def _tight_fit_factors(shaft: Shaft, d: float) -> list[float]:
    """K of a tight fit. Outside the table's diameters, K is constant and only ε changes."""
    table = tables()["tight_fit"]
    d = min(max(d, table["diameters"][0]), table["diameters"][-1])
    ratios = [
        [np.interp(d, table["diameters"], row) for row in table[k]] for k in ("bending", "torsion")
    ]
    return [
        size * float(np.interp(shaft.tensile_strength_mpa, table["strengths"], each))
        for size, each in zip(_size_factors(shaft, d), ratios, strict=True)
    ]


def _size_factors(shaft: Shaft, d: float) -> tuple[float, float]:
    if shaft.size_factor:
        return shaft.size_factor, shaft.size_factor
    table = tables()["size"]
    bending, torsion = (
        interpolate("without a size_factor, the diameter", d, table["diameters"], table[row])
        for row in ("alloyed" if shaft.alloyed else "carbon", "alloyed")
    )
    return bending, torsion


def _surface_factor(shaft: Shaft) -> float:
    table, what = tables()["surface"], "without a surface_factor, tensile_strength_mpa"
    return shaft.surface_factor or interpolate(
        what, shaft.tensile_strength_mpa, table["strengths"], table[shaft.finish]
    )
