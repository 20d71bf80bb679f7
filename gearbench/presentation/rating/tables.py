"""All that `rate` reports."""

from dataclasses import asdict
from typing import Any

from bench_config.schema.gears import GEAR_NAMES
from calc_core.full_rating import Calculation
from calc_core.gears.service_life import SpectrumRating
from gearbench.presentation.common.table import Table, cell
from gearbench.presentation.rating import contact_tables as contact
from gearbench.presentation.rating import gear_tables as rating

_FILLET = {
    "tension_mpa": ("fe_root_stress_mpa", "Largest tension in the fillet, MPa"),
    "place_mm": ("fe_peak_position_mm", "Its place from the 30° tangent, mm"),
    "tangent_angle_deg": ("fe_peak_tangent_deg", "Angle of the tangent there, °"),
    "coast_side_mpa": ("fe_coast_side_stress_mpa", "Largest compression, other side, MPa"),
}


def as_json(result: Calculation) -> dict[str, Any]:
    """The keys of `rate`."""
    values, torque = rating.as_json(result.rating), result.rating.torque_nm
    for name, tooth in result.teeth.items():
        peak = asdict(tooth.fillet_peak(torque))
        values[name] |= {key: peak[field] for field, (key, _) in _FILLET.items()}
    path = contact.as_json(result.path)
    return values | {
        "pitch_point_hertz_pressure_mpa": path["pitch_point_hertz_pressure_mpa"],
        "contact": path | {"path": contact.curves_json(result.path)},
        "gauges": {
            name: {
                "peak_um_m": model.peak_um_m * torque,
                "root_stress_mpa_per_um_m": model.mpa_per_um_m("nominal"),
                "angle_deg": (model.tooth.positions * 360 / model.tooth.teeth).tolist(),
                "strain_um_m": (model.strain(model.tooth.positions) * torque).tolist(),
            }
            for name, model in result.gauges.items()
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


def spectrum_tables(result: Calculation) -> list[Table]:
    """Damage and safety; no table without a spectrum."""
    if not result.spectrum:
        return []
    values = _spectrum_json(result.spectrum)
    rows = [
        (key.replace("_", " ").capitalize(), *(cell(values[name][key], 4) for name in GEAR_NAMES))
        for key in values["pinion"]
    ]
    note = (
        f"{len(result.spectrum.levels)} level(s), {cell(values['revolutions'])} revolutions of the "
        "pinion. A safety is the factor on the stress that brings the damage to 1. The other "
        "tables are for the level with the highest torque."
    )
    return [Table("Load spectrum by ISO 6336-6", ("", "Pinion", "Wheel"), rows, note=note)]


def fe_tables(result: Calculation) -> list[Table]:
    """The fillet's peaks and each gauge's reading; no table without finite elements."""
    if not result.teeth:
        return []
    torque = result.rating.torque_nm
    peaks = [asdict(tooth.fillet_peak(torque)) for tooth in result.teeth.values()]
    rows = [
        (label, *(cell(p[field], 4 if "mpa" in field else 2) for p in peaks))
        for field, (_, label) in _FILLET.items()
    ]
    note = "At nominal load on the outer point of single contact."
    if result.bench.gears.helix_angle_deg:
        note += " The model is the virtual spur gear, and its stress is scaled by f_ε and Y_β."
    readings = [
        (name, cell(model.peak_um_m * torque, 4), cell(model.mpa_per_um_m("nominal"), 4))
        for name, model in result.gauges.items()
    ]
    headings = ("Gauge", "Should read, µm/m", "Root stress per µm/m, MPa")
    return [
        Table("Finite-element tooth", ("", "Pinion", "Wheel"), rows, note=note),
        *([Table("", headings, readings)] if readings else []),
    ]


def unconfirmed(result: Calculation) -> list[str]:
    """A sentence on the formulas that no source confirms, if any was used."""
    symbols = ", ".join(result.rating.unconfirmed)
    return [f"No source has confirmed the formula used for {symbols}."] if symbols else []


def summary(result: Calculation) -> list[str | Table]:
    """For the terminal: the details first, and the results last, where the eye lands."""
    return [
        "Assumed:",
        *(f"  {text}" for text in result.assumptions),
        *rating.factor_tables(result.rating),
        contact.table([(result.rating, result.path)]),
        *rating.result_tables(result.rating),
        *fe_tables(result),
        *spectrum_tables(result),
        *(f"\n{text}" for text in unconfirmed(result)),
        *(f"\nWarning: {text}." for text in result.warnings),
    ]
