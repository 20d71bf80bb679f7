"""Nominal tooth-root stress by ISO 6336-3, method B."""

import math
from functools import lru_cache

from bench_config.schema.gears import GearName, Gears
from calc_core.arguments import errors_in
from calc_core.gears.factor_table import FactorTable
from calc_core.gears.geometry import PairGeometry
from calc_core.gears.tooth import RootSection, Tooth

_root_section = lru_cache(maxsize=32)(Tooth.root_section)  # the same at every torque


def form_factor(section: RootSection, pair: PairGeometry) -> float:
    """The form factor Y_F, without the factor f_ε of the 2019 edition."""
    lever, chord = section.lever_mm / pair.module_mm, section.chord_mm / pair.module_mm
    return 6 * lever * math.cos(section.load_angle) / (chord**2 * math.cos(pair.pressure_angle))


def stress_correction_factor(section: RootSection) -> float:
    """The stress correction factor Y_S."""
    slenderness = section.chord_mm / section.lever_mm
    exponent = 1 / (1.21 + 2.3 / slenderness)
    return (1.2 + 0.13 * slenderness) * math.pow(section.notch_parameter, exponent)


def contact_ratio_factor(pair: PairGeometry, gears: Gears) -> float:
    """The load distribution factor f_ε, which only the 2019 edition has."""
    if gears.standard != "ISO 6336:2019":
        return 1.0
    virtual, overlap = pair.virtual_contact_ratio, min(pair.overlap_ratio, 1)
    if overlap == 0:
        return 0.7 if virtual >= 2 else 1.0
    return math.sqrt((1 - overlap) / (2 if virtual >= 2 else 1) + overlap / virtual)


def helix_factor(pair: PairGeometry, gears: Gears) -> float:
    """The helix angle factor Y_β."""
    degrees = min(gears.helix_angle_deg, 30)
    factor = 1 - min(pair.overlap_ratio, 1) * degrees / 120
    if gears.standard == "ISO 6336:2019":
        return factor / math.cos(math.radians(degrees)) ** 3
    return factor


def deep_tooth_factor(pair: PairGeometry, gears: Gears) -> float:
    """The deep tooth factor Y_DT. It applies only to precise gears with a relief for the load."""
    precise = max(gears.pinion.accuracy_class, gears.wheel.accuracy_class) <= 4
    virtual = pair.virtual_contact_ratio
    applies = precise and gears.relief_matches_load and gears.standard != "DIN 3990:1987"
    if not applies or virtual <= 2.05:
        return 1.0
    return 2.366 - 0.666 * virtual if virtual <= 2.5 else 0.7


def rim_factor(rim_thickness_mm: float | None, tooth_depth_mm: float) -> float:
    """The rim thickness factor Y_B."""
    if rim_thickness_mm is None or rim_thickness_mm >= 1.2 * tooth_depth_mm:
        return 1.0
    return 1.6 * math.log(2.242 * tooth_depth_mm / rim_thickness_mm)


def enter_shared_factors(pair: PairGeometry, gears: Gears, shared: FactorTable) -> None:
    """Enter f_ε, Y_β and Y_DT, which both gears have in common."""
    shared.computed("root_contact_ratio_factor", contact_ratio_factor(pair, gears))
    shared.computed(
        "root_helix_factor",
        helix_factor(pair, gears),
        warning="the helix angle is taken as 30°" if gears.helix_angle_deg > 30 else "",
        unconfirmed=pair.helices == 2,
    )
    shared.computed("deep_tooth_factor", deep_tooth_factor(pair, gears))


def root_section(pair: PairGeometry, name: GearName) -> RootSection:
    """The critical section of one gear, loaded at its outer point of single contact."""
    gear = pair.gear(name)
    unused = gear.roll_mm(gear.tip_diameter_mm) - gear.roll_mm(gear.active_tip_diameter_mm)
    with errors_in(f"gears.{name}"):
        return _root_section(gear.tooth, pair.virtual_contact_ratio + unused / pair.base_pitch_mm)


def nominal_root_stress(
    pair: PairGeometry,
    gears: Gears,
    name: GearName,
    force_n: float,
    shared: FactorTable,
    own: FactorTable,
) -> float:
    """The nominal root stress σ_F0."""
    section, depth = root_section(pair, name), pair.gear(name).tooth_depth_mm
    rim, notch = gears.gear(name).rim_thickness_mm, section.notch_parameter
    tooth = pair.gear(name).tooth
    with_stock = tooth.rack_protuberance > 0 or tooth.fillet_shift != tooth.flank_shift
    common = {key: factor.value for key, factor in shared.factors.items()}
    form = form_factor(section, pair) * common["root_contact_ratio_factor"]
    factors = (
        own.computed("form_factor", form, unconfirmed=with_stock),
        own.computed(
            "stress_correction_factor",
            stress_correction_factor(section),
            warning="" if 1 <= notch < 8 else f"q_s = {notch:.2f} is outside the range 1 to 8",
            unconfirmed=with_stock,
        ),
        own.computed(
            "rim_factor",
            rim_factor(rim, depth),
            warning="the standard allows no rim this thin" if rim and rim <= depth / 2 else "",
            unconfirmed=rim_factor(rim, depth) > 1,
        ),
        common["root_helix_factor"],
        common["deep_tooth_factor"],
    )
    return force_n / (pair.root_width_mm(name) * pair.module_mm) * math.prod(factors)
