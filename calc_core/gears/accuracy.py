"""Tooth deviations from the bench file or the tolerance class, and the running-in allowance."""

import math
from dataclasses import dataclass

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, Gears
from calc_core.gears.geometry import GearGeometry, PairGeometry
from calc_core.gears.treatments import TREATMENTS


@dataclass(frozen=True)
class Deviations:
    """The pitch, profile form and helix slope deviations f_pt, f_fα and f_Hβ of one gear."""

    pitch_um: float
    profile_form_um: float
    helix_slope_um: float


def class_tolerances(
    accuracy_class: int, module_mm: float, diameter_mm: float, width_mm: float
) -> Deviations:
    """The tolerances of ISO 1328-1:2013, rounded as it prescribes."""
    at_class_5 = (
        0.001 * diameter_mm + 0.4 * module_mm + 5,
        0.55 * module_mm + 5,
        0.05 * math.sqrt(diameter_mm) + 0.35 * math.sqrt(width_mm) + 4,
    )
    values = [value * math.pow(2, (accuracy_class - 5) / 2) for value in at_class_5]
    steps = [1 if value > 10 else 0.5 if value >= 5 else 0.1 for value in values]
    return Deviations(*(round(v / step) * step for v, step in zip(values, steps, strict=True)))


def deviations(pair: PairGeometry, gears: Gears, geometry: GearGeometry) -> Deviations:
    """The deviations of one gear. Those that are not given are the tolerances of its class."""
    gear, width = gears.gear(geometry.name), geometry.face_width_mm / pair.helices
    diameter = geometry.reference_diameter_mm
    allowed = class_tolerances(gear.accuracy_class, pair.module_mm, diameter, width)
    choices = (
        (gear.pitch_error_um, allowed.pitch_um),
        (gear.profile_form_error_um, gear.profile_error_um, allowed.profile_form_um),
        (gear.helix_slope_error_um, gear.helix_error_um, allowed.helix_slope_um),
    )
    return Deviations(*(next(value for value in each if value is not None) for each in choices))


def after_running_in(bench: Bench, error_um: float, speed_m_s: float, *, helix: bool) -> float:
    """A deviation minus the mean running-in allowance of both gears: y_α, or y_β for the helix."""
    allowances = []
    for name in GEAR_NAMES:
        material = bench.material(name)
        if constants := TREATMENTS[material.treatment].running_in:
            share, cap = constants[helix], constants[2 + helix]
        else:
            share = (320 if helix else 160) / material.flank_limit_mpa
            cap = share * (math.inf if speed_m_s <= 5 else 80 if speed_m_s <= 10 else 40)
        allowances.append(min(min(share, 1) * error_um, cap))
    return error_um - sum(allowances) / 2


def running_in_is_unconfirmed(bench: Bench, error_um: float, speed_m_s: float) -> bool:
    """Whether the allowance uses a factor or a speed-dependent limit that no source confirms."""
    treatments = [TREATMENTS[bench.material(name).treatment] for name in GEAR_NAMES]
    capped = speed_m_s > 5 and error_um > 40
    return any("running_in" in t.unconfirmed or (capped and not t.running_in) for t in treatments)
