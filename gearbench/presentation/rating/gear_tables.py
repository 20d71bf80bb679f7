"""A gear rating."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.gears.rating import Rating
from gearbench.presentation.common.table import Table, cell

# JSON key, wording, and where the value is.
_PAIR: list[tuple[str, str, Callable[[Rating], float]]] = [
    ("centre_distance_mm", "Centre distance a, mm", lambda r: r.geometry.centre_distance_mm),
    (
        "working_pressure_angle_deg",
        "Working pressure angle α_wt, °",
        lambda r: math.degrees(r.geometry.working_pressure_angle),
    ),
    ("contact_ratio", "Transverse contact ratio ε_α", lambda r: r.contact_ratio),
    ("overlap_ratio", "Overlap ratio ε_β", lambda r: r.geometry.overlap_ratio),
    (
        "pitch_line_speed_m_s",
        "Pitch line speed v, m/s",
        lambda r: r.geometry.pitch_line_speed_m_s(r.speed_rpm),
    ),
    ("resonance_ratio", "Resonance ratio N", lambda r: r.resonance_ratio),
    ("tangential_force_n", "Tangential force F_t, N", lambda r: r.tangential_force_n),
    ("radial_force_n", "Radial force F_r, N", lambda r: r.radial_force_n),
    ("axial_force_n", "Axial force F_a, N", lambda r: r.axial_force_n),
    ("normal_force_n", "Normal force F_bn, N", lambda r: r.normal_force_n),
    (
        "nominal_contact_stress_mpa",
        "Nominal contact stress σ_H0, MPa",
        lambda r: r.nominal_contact_stress_mpa,
    ),
]
_GEOMETRY = {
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


def _of_gear(rating: Rating, name: GearName) -> dict[str, float]:
    geometry, gear = rating.geometry.gear(name), rating.gear(name)
    return {key: getattr(geometry, key) for key in _GEOMETRY} | {
        key: getattr(gear, key) for key in _STRESSES
    }


def as_json(rating: Rating) -> dict[str, Any]:
    """The values of the standard."""
    return {
        "standard": rating.standard,
        "torque_nm": rating.torque_nm,
        "speed_rpm": rating.speed_rpm,
        **{key: value(rating) for key, _, value in _PAIR},
        **{
            name: _of_gear(rating, name)
            | {"cycles": rating.gear(name).cycles}
            | {"factors": {key: asdict(f) for key, f in rating.gear(name).factors.items()}}
            for name in GEAR_NAMES
        },
        "factors": {key: asdict(factor) for key, factor in rating.factors.items()},
        "unconfirmed": rating.unconfirmed,
    }


def factor_tables(rating: Rating) -> list[Table]:
    """Every factor, and whether it was given, computed or assumed."""
    shared = [
        (key, f"{f.symbol} {f.unit}", cell(f.value, 5), f.origin)
        for key, f in rating.factors.items()
    ]
    both = zip(rating.pinion.factors.items(), rating.wheel.factors.values(), strict=True)
    own = [
        (
            key,
            f"{a.symbol} {a.unit}",
            cell(a.value, 4),
            cell(b.value, 4),
            "/".join(dict.fromkeys((a.origin, b.origin))),
        )
        for (key, a), b in both
    ]
    return [
        Table(
            "Factors of the pair",
            ("Key", "Symbol", "Value", "Origin"),
            shared,
            (0, 1, 3),
            symbols=True,
        ),
        Table(
            "Factors of each gear",
            ("Key", "Symbol", "Pinion", "Wheel", "Origin"),
            own,
            (0, 1, 4),
            symbols=True,
        ),
    ]


def result_tables(rating: Rating) -> list[Table]:
    """The pair, and the two gears."""
    pinion, wheel = (_of_gear(rating, name) for name in GEAR_NAMES)
    cycles = rating.pinion.cycles
    life = f"for {cell(cycles)} revolutions of the pinion" if cycles else "at the endurance limit"
    rows = [
        (label, cell(pinion[key], 5), cell(wheel[key], 5))
        for key, label in (_GEOMETRY | _STRESSES).items()
    ]
    note = f"Strengths and safeties are {life}, at 1 % failure probability."
    return [
        Table(
            f"{rating.standard} at {rating.torque_nm:g} N·m and {rating.speed_rpm:g} rpm",
            ("", ""),
            [(label, cell(value(rating), 5)) for _, label, value in _PAIR],
            symbols=True,
        ),
        Table("", ("", "Pinion", "Wheel"), rows, note=note, symbols=True),
    ]
