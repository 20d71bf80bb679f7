"""The published gear ratings in ../shared/cases, as bench files and as values to compare."""

import json
import math
from itertools import pairwise

from bench_config.io.bench_file import parse_bench
from calc_core import rate
from tests.helpers.support import shared, to_toml

CASES = [
    "iso_tr30_example_1",
    "iso_tr30_example_2",
    "iso_tr30_example_3",
    "nrel_5mw_stage_3",
    "gearpie_fzg_c",
    "gearpie_helical",
]
EDITIONS = {"2019": "ISO 6336:2019", "2006": "ISO 6336:2006", "din": "DIN 3990:1987"}
# The values that are not met; docs/published-cases.md gives the causes.
NOT_MET = {
    "nrel_5mw_stage_3": {"KHalpha", "KFalpha"}
    | {f"{symbol} {i}" for symbol in ("hFe", "sigmaF", "sigmaH", "SF") for i in (1, 2)}
}
GEAR_KEYS = {
    "z": "teeth",
    "b": "face_width_mm",
    "x": "profile_shift",
    "xE": "generating_shift",
    "da": "tip_diameter_mm",
    "hfP": "rack_dedendum",
    "rhofP": "rack_root_radius",
    "quality": "accuracy_class",
    "fpt": "pitch_error_um",
    "ffa": "profile_form_error_um",
    "fHb": "helix_slope_error_um",
    "RzH": "flank_roughness_um",
    "RzF": "root_roughness_um",
}
PAIR_KEYS = {
    "mn": "normal_module_mm",
    "alpha_n": "pressure_angle_deg",
    "beta": "helix_angle_deg",
    "a": "centre_distance_mm",
    "Ca": "tip_relief_um",
    "relief_compensates": "relief_matches_load",
}
GIVEN_FACTORS = {
    "KA": "application_factor",
    "m_red": "reduced_mass_kg_mm",
    "fsh_given": "deflection_misalignment_um",
    "fma_given": "manufacturing_misalignment_um",
    "KHbeta_given": "flank_face_load_factor",
    "KHalpha_given": "flank_transverse_load_factor",
    "KFalpha_given": "root_transverse_load_factor",
}
PAIR_FACTORS = {
    "f_eps": "root_contact_ratio_factor",
    "Ybeta": "root_helix_factor",
    "ZH": "zone_factor",
    "ZE": "elasticity_factor",
    "Zeps": "flank_contact_ratio_factor",
    "Zbeta": "flank_helix_factor",
    "c_th": "theoretical_stiffness_n_mm_um",
    "c_prime": "single_stiffness_n_mm_um",
    "c_gamma_alpha": "mesh_stiffness_n_mm_um",
    "c_gamma_beta": "face_stiffness_n_mm_um",
    "m_red": "reduced_mass_kg_mm",
    "KV": "dynamic_factor",
    "fsh": "deflection_misalignment_um",
    "fma": "manufacturing_misalignment_um",
    "Fbx": "initial_misalignment_um",
    "Fby": "effective_misalignment_um",
    "KHbeta": "flank_face_load_factor",
    "KFbeta": "root_face_load_factor",
    "KHalpha": "flank_transverse_load_factor",
    "KFalpha": "root_transverse_load_factor",
    "ZL": "lubricant_factor",
    "ZV": "velocity_factor",
    "ZR": "flank_roughness_factor",
}
GEAR_FACTORS = {
    "YF": "form_factor",
    "YS": "stress_correction_factor",
    "ZBD": "single_contact_factor",
    "ZNT": "flank_life_factor",
    "YNT": "root_life_factor",
    "YdeltarelT": "notch_sensitivity_factor",
    "YRrelT": "root_roughness_factor",
    "YX": "root_size_factor",
}


def load_case(name):
    return json.loads(shared(f"cases/{name}.json").read_text(encoding="utf-8"))


def tolerances_of_1995(accuracy_class, module_mm, diameter_mm):
    """f_pt and f_fα of ISO 1328-1:1995, for the middle of the ranges that hold the gear."""

    def middle(bounds, value):
        return next(math.sqrt(low * high) for low, high in pairwise(bounds) if low < value <= high)

    m = middle((0.5, 2, 3.5, 6, 10, 16, 25), module_mm)
    d = middle((5, 20, 50, 125, 280, 560, 1000, 1600), diameter_mm)
    at_class_5 = {"fpt": 0.3 * (m + 0.4 * d**0.5) + 4, "ffa": 2.5 * m**0.5 + 0.17 * d**0.5 + 0.5}
    return {s: round(value * 2 ** ((accuracy_class - 5) / 2)) for s, value in at_class_5.items()}


def reference_diameter_mm(inputs, teeth):
    return teeth * inputs["mn"] / math.cos(math.radians(inputs.get("beta", 0)))


def case_bench_text(inputs):
    gears = {key: inputs[symbol] for symbol, key in PAIR_KEYS.items() if symbol in inputs}
    gears["standard"] = EDITIONS[inputs["edition"]]
    gears["flank_modification"] = {1.0: "optimised", 1.2: "none"}[inputs.get("fZCa", 1.2)]
    gears["factors"] = {k: inputs[s] for s, k in GIVEN_FACTORS.items() if s in inputs}
    materials = {}
    for i, name in enumerate(("pinion", "wheel")):
        own = {s: v[i] if isinstance(v, list) else v for s, v in inputs.items()}
        if own.get("quality_standard") == "ISO 1328:1995":
            diameter = reference_diameter_mm(inputs, own["z"])
            own = tolerances_of_1995(own["quality"], own["mn"], diameter) | own
        gear = gears[name] = {key: own[s] for s, key in GEAR_KEYS.items() if s in own}
        if "sR_mn" in own:
            gear["rim_thickness_mm"] = own["sR_mn"] * own["mn"]
            gear["web_width_mm"] = own["bs_b"] * own["b"]
        if "slip_layer" in own:
            gear["factors"] = {"slip_layer_mm": own["slip_layer"]}
        if "material" in own:
            gear["material"] = name
            materials[name] = {
                "treatment": {"Eh": "case_hardened", "V": "through_hardened"}[own["material"]],
                "root_limit_mpa": own["sigmaFlim"],
                "flank_limit_mpa": own["sigmaHlim"],
                "tensile_strength_mpa": 1000,
            }
    lubricant = {"viscosity_40c_mm2_s": inputs.get("nu40", 220)}
    return to_toml({"gears": gears, "materials": materials, "lubricant": lubricant})


def rate_case(inputs):
    bench = parse_bench(case_bench_text(inputs), "case")
    speed, torque = inputs.get("n1", 1000), inputs["T1"]
    if "Ft" in inputs:  # GEARpie takes the force at the working circle
        torque = inputs["Ft"] * reference_diameter_mm(inputs, inputs["z"][0]) / 2000
    return rate(bench, torque, speed, inputs.get("life_h", 1) * 60 * speed)


def values_of(rating):
    pair = rating.geometry
    values = {s: rating.factors[key].value for s, key in PAIR_FACTORS.items()}
    values |= {
        "a": pair.centre_distance_mm,
        "alpha_wt": math.degrees(pair.working_pressure_angle),
        "beta_b": math.degrees(pair.base_helix_angle),
        "eps_alpha": pair.contact_ratio,
        "eps_beta": pair.overlap_ratio,
        "eps_alpha_n": pair.virtual_contact_ratio,
        "Ft": rating.tangential_force_n,
        "sigmaH0": rating.nominal_contact_stress_mpa,
        "N": rating.resonance_ratio,
    }
    for name in ("pinion", "wheel"):
        gear, tooth = rating.gear(name), pair.gear(name).tooth
        section = gear.root_section
        own = {s: gear.factors[key].value for s, key in GEAR_FACTORS.items()} | {
            "zn": tooth.teeth,
            "theta": tooth.tangent_parameter(),
            "den": section.load_diameter_mm,
            "alpha_Fen": math.degrees(section.load_angle),
            "sFn": section.chord_mm,
            "rhoF": section.fillet_radius_mm,
            "hFe": section.lever_mm,
            "qs": section.notch_parameter,
            "sigmaF0": gear.nominal_root_stress_mpa,
            "sigmaF": gear.root_stress_mpa,
            "sigmaH": gear.contact_stress_mpa,
            "sigmaFG": gear.root_limit_mpa,
            "sigmaHG": gear.contact_limit_mpa,
            "SF": gear.root_safety,
            "SH": gear.flank_safety,
        }
        for symbol, value in own.items():
            values.setdefault(symbol, []).append(value)
    return values


def compare_case(name, **other_inputs):
    """(symbol, published text, our value) for every published value of a case."""
    case = load_case(name)
    ours = values_of(rate_case(case["inputs"] | other_inputs))
    rows = []
    for symbol, printed in case["expected"].items():
        if isinstance(printed, list):
            rows += [(f"{symbol} {i + 1}", printed[i], ours[symbol][i]) for i in range(2)]
        else:
            rows.append((symbol, printed, ours[symbol]))
    return rows


def is_met(printed, value):
    """Within 0.1 % plus half of the last printed digit."""
    mantissa, _, exponent = printed.partition("e")
    digits = len(mantissa.partition(".")[2]) - int(exponent or 0)
    return abs(value - float(printed)) <= 0.001 * abs(float(printed)) + 0.5 * 10.0**-digits
