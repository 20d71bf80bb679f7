"""The places of a shaft at which it may crack, with what weakens each."""

import math
from dataclasses import dataclass

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.shafts import Notch, Shaft
from calc_core.loop.tables import between, check_within, key_size_mm, tables

_DEEP_STEP = 1.2


@dataclass(frozen=True)
class Spot:
    """A cross-section. `notch` (K) and `size` (ε) are for bending and for torsion."""

    kind: str
    at_mm: float
    area_mm2: float
    moduli_mm3: tuple[float, float]
    notch: tuple[float, float]
    size: tuple[float, float]
    surface: float

    @property
    def weakening(self) -> tuple[float, float]:
        """λ = K / (ε β), for bending and for torsion."""
        first, second = (k / (e * self.surface) for k, e in zip(self.notch, self.size, strict=True))
        return first, second


def notched_spots(shaft: Shaft) -> list[Spot]:
    """Those that are listed, and a shoulder at each other step."""
    notches, listed = list(shaft.notches), {n.at_mm for n in shaft.notches if n.kind == "shoulder"}
    for end in shaft.ends_mm[:-1]:
        thin, thick = shaft.sections_at(end)
        if thin.diameter_mm < thick.diameter_mm and end not in listed:
            if not shaft.fillet_mm:
                raise InputError(f"the step at {end:g} mm needs a radius; give fillet_mm")
            notches.append(Notch(kind="shoulder", at_mm=end, radius_mm=shaft.fillet_mm))
    return sorted((spot(shaft, each.at_mm, each) for each in notches), key=lambda s: s.at_mm)


def spot(shaft: Shaft, at_mm: float, notch: Notch | None = None) -> Spot:
    """The thinner side of a place."""
    sections, kind = shaft.sections_at(at_mm), notch.kind if notch else "plain section"
    outer, bore = (
        sections[-1].diameter_mm,
        max(s.bore_mm for s in sections if s.diameter_mm == sections[0].diameter_mm),
    )
    d = sections[0].diameter_mm - 2 * (notch.depth_mm or 0 if notch and kind == "groove" else 0)
    try:
        moduli = _moduli(d, bore, notch)
        factors = _notch_factors(shaft, notch, d, outer) if notch else (1.0, 1.0)
    except InputError as error:
        advice = "; list it with your own bending_factor and torsion_factor" * (
            "table" in str(error) and "key" not in str(error)
        )
        raise InputError(f"the {kind} at {at_mm:g} mm: {error}{advice}") from None
    area = math.pi / 4 * (d**2 - bore**2)
    return Spot(kind, at_mm, area, moduli, factors, _size_factors(shaft, d), _surface_factor(shaft))


def _moduli(d: float, bore: float, notch: Notch | None) -> tuple[float, float]:
    bending = math.pi / 32 * (d**4 - bore**4) / d if d > bore else 0.0
    torsion = 2 * bending
    if notch and notch.kind == "hole" and notch.hole_mm:
        bending, torsion = (
            bending * (1 - 1.5 * notch.hole_mm / d),
            torsion * (1 - notch.hole_mm / d),
        )
    if notch and notch.kind == "keyway":
        width, _, depth = key_size_mm(d)
        if depth > (d - bore) / 2:
            raise InputError(f"it is {depth:g} mm deep, and cuts through the wall")
        lost = width * depth * (d - depth) ** 2 / (2 * d)
        bending, torsion = bending - lost, torsion - lost
    if bending <= 0:
        raise InputError("it leaves nothing of the shaft")
    return bending, torsion


def _notch_factors(shaft: Shaft, notch: Notch, d: float, outer: float) -> tuple[float, float]:
    """K_σ and K_τ. A spline counts as a keyway on its root diameter."""
    if notch.bending_factor and notch.torsion_factor:
        return notch.bending_factor, notch.torsion_factor
    table = tables()["keyway" if notch.kind == "spline" else notch.kind]
    strength, strengths = shaft.tensile_strength_mpa, table["strengths"]
    if notch.kind != "fit":  # only the lowest column of the others holds below its strength
        lowest = 0 if "ratios" in table else strengths[0]
        check_within("tensile_strength_mpa", strength, [lowest, strengths[-1]])
    columns = [table["bending"], table["torsion"]]
    if notch.kind in ("shoulder", "groove"):
        if outer == d:
            steps = ", ".join(f"{end:g}" for end in shaft.ends_mm[:-1]) or "none"
            raise InputError(f"the diameter does not change there; the steps are at: {steps}")
        check_within("D/d", outer / d, [1, 2])
        columns = (
            [table["deep_bending"], table["deep_torsion"]] if outer / d > _DEEP_STEP else columns
        )
    if "ratios" in table:
        what, size = (
            ("hole", notch.hole_mm) if notch.kind == "hole" else ("radius", notch.radius_mm)
        )
        ratio = (size or 0) / d
        columns = [
            [between(f"{what} / d", ratio, table["ratios"], c) for c in cs] for cs in columns
        ]
    bending, torsion = (float(np.interp(strength, strengths, values)) for values in columns)
    if notch.kind == "fit":
        tight = _tight_fit_factors(shaft, d)
        return max(bending, tight[0]), max(torsion, tight[1])
    return bending, torsion


def _tight_fit_factors(shaft: Shaft, d: float) -> list[float]:
    """K at the table's nearest diameter; beyond that, the size factor goes on by itself."""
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
        between("without a size_factor, the diameter", d, table["diameters"], table[row])
        for row in ("alloyed" if shaft.alloyed else "carbon", "alloyed")
    )
    return bending, torsion


def _surface_factor(shaft: Shaft) -> float:
    table, what = tables()["surface"], "without a surface_factor, tensile_strength_mpa"
    return shaft.surface_factor or between(
        what, shaft.tensile_strength_mpa, table["strengths"], table[shaft.finish]
    )
