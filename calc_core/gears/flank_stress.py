"""Nominal contact stress by ISO 6336-2, method B."""

import math

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, GearName, Gears
from calc_core.gears.factor_table import FactorTable
from calc_core.gears.geometry import PairGeometry

_MODIFICATION_FACTORS = {"none": 1.2, "by_experience": 1.07, "optimised": 1.0}


def zone_factor(pair: PairGeometry) -> float:
    """The zone factor Z_H."""
    working, transverse = pair.working_pressure_angle, pair.transverse_pressure_angle
    return math.sqrt(2 * math.cos(pair.base_helix_angle) / math.tan(working)) / math.cos(transverse)


def contact_modulus_mpa(bench: Bench) -> float:
    """The contact modulus E*, with 1/E* the sum of (1 - ν²)/E."""
    materials = [bench.material(name) for name in GEAR_NAMES]
    return 1 / sum((1 - m.poisson_ratio**2) / m.elastic_modulus_mpa for m in materials)


def contact_ratio_factor(pair: PairGeometry) -> float:
    """The contact ratio factor Z_ε."""
    transverse, overlap = pair.contact_ratio, min(pair.overlap_ratio, 1)
    return math.sqrt(max(4 - transverse, 0.5) * (1 - overlap) / 3 + overlap / transverse)


def helix_factor(pair: PairGeometry, gears: Gears) -> float:
    """The helix angle factor Z_β. The 2006 edition includes its corrigendum of 2008."""
    root = math.sqrt(math.cos(pair.helix_angle))
    return root if gears.standard == "DIN 3990:1987" else 1 / root


def single_contact_factor(pair: PairGeometry, name: GearName, modification: float) -> float:
    """Z_B or Z_D, which converts from the pitch point to the inner point of single contact."""
    gear = pair.gear(name)
    at_pitch = gear.base_diameter_mm / 2 * math.tan(pair.working_pressure_angle)
    path = min(pair.contact_ratio, 1) * pair.base_pitch_mm
    inner = max(gear.roll_mm(gear.active_tip_diameter_mm) - path, 1e-6)
    line = pair.line_of_action_mm
    spur = math.sqrt(max(at_pitch * (line - at_pitch) / (inner * (line - inner)), 1))
    overlap = min(pair.overlap_ratio, 1)
    return spur + overlap * (math.sqrt(modification) - spur)


def single_contact_is_unconfirmed(pair: PairGeometry, gears: Gears) -> bool:
    """For helical gears, published cases cover only ISO 6336:2019, and 2006 with ε_β ≥ 1."""
    if pair.overlap_ratio == 0 or gears.standard == "ISO 6336:2019":
        return False
    return gears.standard != "ISO 6336:2006" or pair.overlap_ratio < 1


def modification_factor(gears: Gears, shared: FactorTable) -> float:
    """The flank modification factor f_ZCa, for helical gears in the 2019 edition only."""
    if gears.standard != "ISO 6336:2019" or gears.helix_angle_deg == 0:
        return 1.0
    key, value = "flank_modification_factor", _MODIFICATION_FACTORS[gears.flank_modification]
    if "flank_modification" not in gears.model_fields_set:
        return shared.assumed(key, value)
    return shared.computed(key, value, unconfirmed=gears.flank_modification == "by_experience")


def nominal_contact_stress(
    pair: PairGeometry, bench: Bench, force_n: float, shared: FactorTable
) -> float:
    """The nominal contact stress σ_H0."""
    gears, u = bench.gears, pair.ratio
    factors = (
        shared.computed("zone_factor", zone_factor(pair)),
        shared.computed("elasticity_factor", math.sqrt(contact_modulus_mpa(bench) / math.pi)),
        shared.computed(
            "flank_contact_ratio_factor", contact_ratio_factor(pair), unconfirmed=pair.helices == 2
        ),
        shared.computed("flank_helix_factor", helix_factor(pair, gears)),
    )
    area = pair.pinion.reference_diameter_mm * pair.face_width_mm
    return math.prod(factors) * math.sqrt(force_n / area * (u + 1) / u)
