"""The default values that a rating uses where the bench file gives none."""

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.gears.accuracy import deviations
from calc_core.gears.geometry import PairGeometry
from calc_core.gears.treatments import TREATMENTS

_TOTALS = {"profile_form_error_um": "profile_error_um", "helix_slope_error_um": "helix_error_um"}


def assumed_defaults(bench: Bench, pair: PairGeometry) -> tuple[str, ...]:
    """`key = value` for each default in use. A default of both gears is listed once."""
    gears = bench.gears
    of_pair = {
        "standard": gears.standard,
        "pressure_angle_deg": f"{gears.pressure_angle_deg:g}",
        "helix_angle_deg": f"{gears.helix_angle_deg:g}",
        "centre_distance_mm": f"{pair.centre_distance_mm:.6g} (no backlash)",
        "tip_relief_um": "0",
    }
    if gears.helix_angle_deg:
        of_pair["flank_modification"] = gears.flank_modification
    lines = [f"gears.{k} = {v}" for k, v in of_pair.items() if k not in gears.model_fields_set]
    pinion, wheel = (_gear_defaults(bench, pair, name) for name in GEAR_NAMES)
    lines += [f"{line} (both gears)" for line in pinion if line in wheel]
    lines += [f"{line} (pinion)" for line in pinion if line not in wheel]
    lines += [f"{line} (wheel)" for line in wheel if line not in pinion]
    if "viscosity_40c_mm2_s" not in bench.lubricant.model_fields_set:
        lines.append(f"lubricant.viscosity_40c_mm2_s = {bench.lubricant.viscosity_40c_mm2_s:g}")
    return tuple(lines)


def _gear_defaults(bench: Bench, pair: PairGeometry, name: GearName) -> list[str]:
    gear, geometry, material = bench.gears.gear(name), pair.gear(name), bench.material(name)
    errors = deviations(pair, bench.gears, geometry)
    values = {
        "material": gear.material,
        "profile_shift": "0",
        "generating_shift": "the profile shift",
        "tip_diameter_mm": f"{geometry.tip_diameter_mm:.6g}",
        "rim_thickness_mm": "solid",
        "rack_dedendum": f"{gear.rack_dedendum:g}",
        "rack_root_radius": f"{gear.rack_root_radius:g}",
        "accuracy_class": f"{gear.accuracy_class}",
        "pitch_error_um": f"{errors.pitch_um:g} by class",
        "profile_form_error_um": f"{errors.profile_form_um:g} by class",
        "helix_slope_error_um": f"{errors.helix_slope_um:g} by class",
        "flank_roughness_um": f"{gear.flank_roughness_um:g}",
        "root_roughness_um": f"{gear.root_roughness_um:g}",
    }
    given = gear.model_fields_set
    given = given | {key for key, total in _TOTALS.items() if total in given}
    lines = [f"{k} = {v}" for k, v in values.items() if k not in given]
    if material.yield_strength_mpa is None and TREATMENTS[material.treatment].static_notch_ductile:
        lines.append(f"yield_strength_mpa = {material.proof_stress_mpa:g} (0.7 R_m)")
    return lines
