"""Tooth stiffness by ISO 6336-1, method B, and how tooth pairs share the load."""

import math

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, Gear
from calc_core.gears.factor_table import FactorTable
from calc_core.gears.geometry import PairGeometry

_STEEL_MODULUS_MPA = 206000
FULL_STIFFNESS_LOAD_N_MM = 100


def theoretical_stiffness(pair: PairGeometry) -> float:
    """The theoretical single stiffness c'_th of solid steel gears. Gear 1 has fewer teeth."""
    small, large = sorted((pair.pinion, pair.wheel), key=lambda gear: gear.teeth)
    z1, z2, x1, x2 = small.tooth.teeth, large.tooth.teeth, small.profile_shift, large.profile_shift
    first = 0.15551 / z1 - 0.00635 * x1 - 0.11654 * x1 / z1 + 0.00529 * x1**2
    second = 0.25791 / z2 - 0.00193 * x2 - 0.24188 * x2 / z2 + 0.00182 * x2**2
    return 1 / max(0.04723 + first + second, 0.02)


def blank_factor(gear: Gear, module_mm: float) -> float:
    """The gear blank factor C_R, with web and rim limited to the range of the standard's chart."""
    if gear.web_width_mm is None or gear.rim_thickness_mm is None:
        return 1.0
    web = min(max(gear.web_width_mm / gear.face_width_mm, 0.2), 1.2)
    rim = max(gear.rim_thickness_mm / module_mm, 1)
    return 1 + math.log(web) / 5 * math.exp(-rim / 5)


def rack_factor(gear: Gear, pressure_angle_deg: float) -> float:
    """The basic rack factor C_B."""
    return (1 + 0.5 * (1.2 - gear.rack_dedendum)) * (1 - 0.02 * (20 - pressure_angle_deg))


def enter_stiffnesses(
    pair: PairGeometry, bench: Bench, load_n_mm: float, shared: FactorTable
) -> None:
    """Enter c', c_γα and c_γβ for the specific load K_A F_t / b."""
    gears = bench.gears
    both = (gears.pinion, gears.wheel)
    shifts = pair.pinion.profile_shift + pair.wheel.profile_shift
    theoretical = shared.computed(
        "theoretical_stiffness_n_mm_um",
        theoretical_stiffness(pair),
        warning="" if -0.5 <= shifts <= 2 else "the sum of the shifts is outside -0.5 to 2",
    )
    modulus = 2 / sum(1 / bench.material(name).elastic_modulus_mpa for name in GEAR_NAMES)
    corrections = (
        0.8,
        min(blank_factor(gear, pair.module_mm) for gear in both),
        sum(rack_factor(gear, gears.pressure_angle_deg) for gear in both) / 2,
        math.cos(pair.helix_angle),
        modulus / _STEEL_MODULUS_MPA,
        math.pow(min(load_n_mm / FULL_STIFFNESS_LOAD_N_MM, 1), 0.25),
    )
    single = shared.computed(
        "single_stiffness_n_mm_um",
        theoretical * math.prod(corrections),
        unconfirmed=load_n_mm < FULL_STIFFNESS_LOAD_N_MM
        or not math.isclose(modulus, _STEEL_MODULUS_MPA),
    )
    mesh = shared.computed("mesh_stiffness_n_mm_um", single * (0.75 * pair.contact_ratio + 0.25))
    din = gears.standard == "DIN 3990:1987"
    shared.computed("face_stiffness_n_mm_um", mesh if din else 0.85 * mesh, unconfirmed=din)


def pair_stiffness(position: Floats, contact_ratio: float) -> Floats:
    """The stiffness of one tooth pair divided by c', `position` base pitches after first contact.

    It is a parabola with the maximum c', for which the mean stiffness of the mesh is c_γα.
    """
    drop = 0.75 * max(1 - 1 / contact_ratio, 0)
    in_contact = (position >= 0) & (position <= contact_ratio)
    return np.where(in_contact, 1 - drop * (2 * position / contact_ratio - 1) ** 2, 0.0)


def load_share(position: Floats, contact_ratio: float) -> Floats:
    """The fraction of the load on one pair of error-free teeth without relief."""
    all_pairs = np.add.outer(np.arange(math.ceil(contact_ratio) + 1), position % 1)
    total: Floats = np.maximum(pair_stiffness(all_pairs, contact_ratio).sum(0), 1e-12)
    return pair_stiffness(position, contact_ratio) / total


def contact_grid(contact_ratio: float, first: float, last: float, count: int) -> Floats:
    """Evenly spaced positions, plus a point on each side of every change of contact."""
    changes = np.add.outer([0, contact_ratio], np.arange(-3, 4)).ravel()
    grid = np.concatenate([np.linspace(first, last, count), changes - 1e-9, changes + 1e-9])
    return np.unique(grid[(grid >= first) & (grid <= last)])
