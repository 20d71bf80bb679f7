"""The terminal output and the JSON of `rate`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from bench_config.schema.gears import GEAR_NAMES
from calc_core.full_rating import Calculation
from calc_core.gears.service_life import SpectrumRating
from gearbench.presentation.common.table import Table, cell
from gearbench.presentation.rating import contact_tables, gear_tables

_FILLET = {
    "fe_root_stress_mpa": "Max. tensile stress in the fillet, MPa",
    "fe_peak_position_mm": "Its distance from the 30° tangent, mm",
    "fe_peak_tangent_deg": "Angle of the tangent there, °",
    "fe_coast_side_stress_mpa": "Max. compression on the coast side, MPa",
}


def as_json(result: Calculation) -> dict[str, Any]:
    """The JSON of `rate`."""
    values, contact, fe = gear_tables.as_json(result.rating), result.path.summary(), result.fe
    if fe:
        values["pinion"] |= fe.pinion.peaks()
        values["wheel"] |= fe.wheel.peaks()
    return values | {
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
    return {"revolutions": sum(level.revolutions for level in spectrum.levels)} | {
        name: {
            "root_damage": spectrum.root[name].damage,
            "root_safety": spectrum.root[name].safety,
            "flank_damage": spectrum.flank[name].damage,
            "flank_safety": spectrum.flank[name].safety,
        }
        for name in GEAR_NAMES
    }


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
    yield gear_tables.stress_table(result.rating)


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
    yield from gear_tables.geometry_tables(result.rating)
    yield contact_tables.table([(result.rating, result.path)])
    yield from gear_tables.factor_tables(result.rating)
    yield "\nAssumed:"
    yield from (f"  {text}" for text in result.assumptions)
