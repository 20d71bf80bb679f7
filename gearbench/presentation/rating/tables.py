"""The tables, the terminal output and the JSON of `rate`."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from bench_config.schema.gears import GEAR_NAMES
from calc_core.full_rating import Calculation
from calc_core.gears.rating import Rating
from calc_core.gears.service_life import SpectrumRating
from gearbench.presentation.common.table import Table, cell
from gearbench.presentation.rating import contact_tables

# Each key is both a JSON key and an attribute of the rating.
_PAIR = {
    "centre_distance_mm": "Centre distance a, mm",
    "working_pressure_angle_deg": "Working pressure angle α_wt, °",
    "contact_ratio": "Transverse contact ratio ε_α",
    "overlap_ratio": "Overlap ratio ε_β",
    "pitch_line_speed_m_s": "Pitch line speed v, m/s",
    "resonance_ratio": "Resonance ratio N",
    "tangential_force_n": "Tangential force F_t, N",
    "radial_force_n": "Radial force F_r, N",
    "axial_force_n": "Axial force F_a, N",
    "normal_force_n": "Normal force F_bn, N",
    "nominal_contact_stress_mpa": "Nominal contact stress σ_H0, MPa",
}
_DIAMETERS = {
    "reference_diameter_mm": "Reference diameter d, mm",
    "base_diameter_mm": "Base diameter d_b, mm",
    "tip_diameter_mm": "Tip diameter d_a, mm",
    "root_diameter_mm": "Root diameter d_f, mm",
}
_STRESSES = {
    "nominal_root_stress_mpa": "Nominal root stress σ_F0, MPa",
    "root_stress_mpa": "Root stress σ_F, MPa",
    "root_limit_mpa": "Root strength σ_FG, MPa",
    "root_safety": "Root safety S_F",
    "contact_stress_mpa": "Contact stress σ_H, MPa",
    "contact_limit_mpa": "Flank strength σ_HG, MPa",
    "flank_safety": "Flank safety S_H",
}
_FILLET = {
    "fe_root_stress_mpa": "Max. tensile stress in the fillet, MPa",
    "fe_peak_position_mm": "Its distance from the 30° tangent, mm",
    "fe_peak_tangent_deg": "Angle of the tangent there, °",
    "fe_coast_side_stress_mpa": "Max. compression on the coast side, MPa",
}


def as_json(result: Calculation) -> dict[str, Any]:
    """The JSON of `rate`."""
    rating, contact, fe = result.rating, result.path.summary(), result.fe

    def attributes(rated: Any, keys: Iterable[str]) -> dict[str, Any]:
        factors = {key: asdict(factor) for key, factor in rated.factors.items()}
        return {key: getattr(rated, key) for key in keys} | {"factors": factors}

    of_gear = [*_DIAMETERS, *_STRESSES, "cycles"]
    return attributes(rating, ["standard", "torque_nm", "speed_rpm", *_PAIR, "unconfirmed"]) | {
        "pinion": attributes(rating.pinion, of_gear) | (fe.pinion.peaks() if fe else {}),
        "wheel": attributes(rating.wheel, of_gear) | (fe.wheel.peaks() if fe else {}),
        "pitch_point_hertz_pressure_mpa": contact["pitch_point_hertz_pressure_mpa"],
        "contact": contact | {"path": result.path.curves()},
        "gauges": {
            name: {key: np.asarray(value).tolist() for key, value in vars(reading).items()}
            for name, reading in (fe.gauges if fe else {}).items()
        },
        "spectrum": result.spectrum and _spectrum_json(result.spectrum),
        "warnings": result.warnings,
        "assumptions": result.assumptions,
    }


def _spectrum_json(spectrum: SpectrumRating) -> dict[str, Any]:
    gears = {name: asdict(safeties) for name, safeties in spectrum.gears.items()}
    return {"revolutions": sum(level.revolutions for level in spectrum.levels)} | gears


def factor_tables(rating: Rating) -> list[Table]:
    """Every factor, and whether it was given, computed or assumed."""
    shared = [
        (k, f"{f.symbol} {f.unit}", cell(f.value, 5), f.origin) for k, f in rating.factors.items()
    ]
    own = []
    for key, pinion in rating.pinion.factors.items():
        wheel = rating.wheel.factors[key]
        origin = "/".join(dict.fromkeys((pinion.origin, wheel.origin)))
        values = cell(pinion.value, 4), cell(wheel.value, 4)
        own.append((key, f"{pinion.symbol} {pinion.unit}", *values, origin))
    of_pair = ("Key", "Symbol", "Value", "Origin")
    of_gears = ("Key", "Symbol", "Pinion", "Wheel", "Origin")
    return [
        Table("Factors of the pair", of_pair, shared, (0, 1, 3), symbols=True),
        Table("Factors of each gear", of_gears, own, (0, 1, 4), symbols=True),
    ]


def _gear_rows(rating: Rating, labels: dict[str, str]) -> list[tuple[str, ...]]:
    return [
        (label, *(cell(getattr(rating.gear(name), key), 5) for name in GEAR_NAMES))
        for key, label in labels.items()
    ]


def _stress_table(rating: Rating) -> Table:
    """Stresses, strengths and safety factors of both gears."""
    cycles, rows = rating.pinion.cycles, _gear_rows(rating, _STRESSES)
    life = f"for {cell(cycles)} revolutions of the pinion" if cycles else "at the endurance limit"
    title = f"{rating.standard} at {rating.torque_nm:g} N·m and {rating.speed_rpm:g} rpm"
    note = f"Strengths and safeties are {life}, at 1 % failure probability."
    return Table(title, ("", "Pinion", "Wheel"), rows, note=note, symbols=True)


def geometry_tables(rating: Rating) -> list[Table]:
    """Geometry and forces of the pair, and the diameters of both gears."""
    rows = [(label, cell(getattr(rating, key), 5)) for key, label in _PAIR.items()]
    return [
        Table("Geometry and forces", ("", ""), rows, symbols=True),
        Table("", ("", "Pinion", "Wheel"), _gear_rows(rating, _DIAMETERS), symbols=True),
    ]


def main_tables(result: Calculation) -> Iterator[Table]:
    """The damage of the load spectrum, if there is one, and the stresses."""
    if result.spectrum:
        values = _spectrum_json(result.spectrum)
        rows = [
            (key.replace("_", " ").capitalize(), *(cell(values[n][key], 4) for n in GEAR_NAMES))
            for key in values["pinion"]
        ]
        note = (
            f"{len(result.spectrum.levels)} level(s), {cell(values['revolutions'])} revolutions of "
            "the pinion. A safety is the factor on the stress at which the damage is 1. All other "
            "values are for the highest torque."
        )
        yield Table("Load spectrum by ISO 6336-6", ("", "Pinion", "Wheel"), rows, note=note)
    yield _stress_table(result.rating)


def fe_tables(result: Calculation) -> Iterator[Table]:
    """The peak stresses in the fillet and the gauge readings, if finite elements were used."""
    if not (fe := result.fe):
        return
    rows = [
        (label, *(cell(getattr(g, key), 4 if "mpa" in key else 2) for g in (fe.pinion, fe.wheel)))
        for key, label in _FILLET.items()
    ]
    note = "At nominal load on the outer point of single contact."
    if result.bench.gears.helix_angle_deg:
        note += " The model is the virtual spur gear, and its stress is scaled by f_ε and Y_β."
    yield Table("Finite-element tooth", ("", "Pinion", "Wheel"), rows, note=note)
    if fe.gauges:
        rows = [
            (name, cell(reading.peak_um_m, 4), cell(reading.root_stress_mpa_per_um_m, 4))
            for name, reading in fe.gauges.items()
        ]
        yield Table("", ("Gauge", "Predicted peak, µm/m", "Root stress per µm/m, MPa"), rows)


def unconfirmed(result: Calculation) -> list[str]:
    """A sentence that names the unconfirmed formulas, if any was used."""
    symbols = ", ".join(result.rating.unconfirmed)
    return [f"No source has confirmed the formula used for {symbols}."] if symbols else []


def answer(result: Calculation) -> Iterator[str | Table]:
    """The safety factors, the main stresses and all warnings, for the terminal."""
    rating, tables = result.rating, list(main_tables(result))
    yield tables[0]
    yield (
        f"\nContact ratio {rating.contact_ratio:.4f}, nominal contact stress σ_H0 "
        f"{cell(rating.nominal_contact_stress_mpa, 5)} MPa."
    )
    if fe := result.fe:
        stresses = (cell(gear.fe_root_stress_mpa, 4) for gear in (fe.pinion, fe.wheel))
        yield "Finite-element root stress: pinion {} MPa, wheel {} MPa.".format(*stresses)
        if peaks := [f"{name} {cell(each.peak_um_m, 4)}" for name, each in fe.gauges.items()]:
            yield f"Predicted peaks in µm/m: {', '.join(peaks)}."
    yield f"{len(result.assumptions)} values and conditions are assumed."
    yield from unconfirmed(result)
    yield from (f"Warning: {text}." for text in result.warnings)


def details(result: Calculation) -> Iterator[str | Table]:
    """All other tables and the assumptions, for the terminal."""
    yield from list(main_tables(result))[1:]
    yield from fe_tables(result)
    yield from geometry_tables(result.rating)
    yield contact_tables.table([(result.rating, result.path)])
    yield from factor_tables(result.rating)
    yield "\nAssumed:"
    yield from (f"  {text}" for text in result.assumptions)
