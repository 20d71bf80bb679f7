"""The tables and the JSON of a gear rating."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from bench_config.schema.gears import GEAR_NAMES
from calc_core.gears.rating import Rating
from gearbench.presentation.common.table import Table, cell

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


def as_json(rating: Rating) -> dict[str, Any]:
    """The values that the standard defines."""

    def values(result: Any, keys: Iterable[str]) -> dict[str, Any]:
        factors = {key: asdict(factor) for key, factor in result.factors.items()}
        return {key: getattr(result, key) for key in keys} | {"factors": factors}

    gears = {n: values(rating.gear(n), [*_DIAMETERS, *_STRESSES, "cycles"]) for n in GEAR_NAMES}
    return values(rating, ["standard", "torque_nm", "speed_rpm", *_PAIR, "unconfirmed"]) | gears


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


def stress_table(rating: Rating) -> Table:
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
