"""The S-N curves of root and flank by ISO 6336-2 and -3.

For a limited life the permissible stress is interpolated between its static and its endurance
value, because notch, roughness, size and lubrication do not affect the static strength.
"""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, GearName
from bench_config.schema.materials import Material
from calc_core.fatigue.curve import SNCurve
from calc_core.gears.factor_table import FactorTable
from calc_core.gears.geometry import PairGeometry
from calc_core.gears.treatments import TREATMENTS

Knots = Sequence[Sequence[float]]
LifeKnots = tuple[Knots, bool]  # the knots of a life factor, and whether they are unconfirmed
LONG_LIFE_CYCLES, _LONG_LIFE_FACTOR = 1e10, 0.85
_WITH_PITTING: Knots = ((6e5, 1.6), (1e7, 1.3), (1e9, 1.0))


def notch_sensitivity_factor(slip_layer_mm: float, notch_parameter: float) -> float:
    """The relative notch sensitivity factor Y_δrelT at the endurance limit."""
    gradient = (1 + 2 * notch_parameter) / 5
    return (1 + math.sqrt(slip_layer_mm * gradient)) / (1 + math.sqrt(1.2 * slip_layer_mm))


def static_notch_sensitivity_factor(material: Material, stress_correction: float) -> float:
    """The relative notch sensitivity factor Y_δrelT for static stress."""
    constants = TREATMENTS[material.treatment]
    if constants.static_notch:
        return constants.static_notch[0] * stress_correction + constants.static_notch[1]
    weight, stress = constants.static_notch_ductile
    support = weight * math.pow(stress / material.proof_stress_mpa, 0.25)
    return (1 + support * (stress_correction - 1)) / (1 + support)


def root_roughness_factor(material: Material, roughness_um: float) -> float:
    """The relative surface factor Y_RrelT. It is constant below Rz = 1 µm."""
    a, b, c = TREATMENTS[material.treatment].roughness
    return a - b * math.pow(max(roughness_um, 1) + 1, c)


def root_size_factor(material: Material, module_mm: float) -> float:
    """The size factor Y_X."""
    a, b, minimum = TREATMENTS[material.treatment].size
    return min(max(a - b * module_mm, minimum), 1.0)


def film_factor(pair: PairGeometry, bench: Bench, speed_rpm: float, shared: FactorTable) -> float:
    """The product Z_L Z_V Z_R of the lubricant film factors, for the softer material."""
    limit = min(max(min(bench.material(name).flank_limit_mpa for name in GEAR_NAMES), 850), 1200)
    c_l = limit / 4375 + 0.6357
    c_v = c_l + 0.02
    speed, viscosity = pair.pitch_line_speed_m_s(speed_rpm), bench.lubricant.viscosity_40c_mm2_s
    radius = pair.line_of_action_mm * pair.ratio / (1 + pair.ratio) ** 2
    roughness = sum(bench.gears.gear(name).flank_roughness_um for name in GEAR_NAMES) / 2
    relative = roughness * math.cbrt(10 / radius)
    return (
        shared.computed("lubricant_factor", c_l + 4 * (1 - c_l) / (1.2 + 134 / viscosity) ** 2)
        * shared.computed("velocity_factor", c_v + 2 * (1 - c_v) / math.sqrt(0.8 + 32 / speed))
        * shared.computed("flank_roughness_factor", math.pow(3 / relative, 0.32 - 0.0002 * limit))
    )


def root_curve(
    pair: PairGeometry, bench: Bench, name: GearName, notch_parameter: float, own: FactorTable
) -> SNCurve:
    """The S-N curve of the root strength σ_FG."""
    material, roughness = bench.material(name), bench.gears.gear(name).root_roughness_um
    constants = TREATMENTS[material.treatment]
    unconfirmed = constants.unconfirmed
    stresses, layers = zip(*constants.slip_layer, strict=True)
    slip_layer = own.computed(
        "slip_layer_mm",
        float(np.interp(material.proof_stress_mpa, stresses, layers)),
        unconfirmed="slip_layer" in unconfirmed
        or material.proof_stress_mpa > constants.slip_layer_confirmed_up_to_mpa,
    )
    basic = material.root_limit_mpa * own.computed("test_gear_factor", 2.0)
    size = root_size_factor(material, pair.module_mm)
    sensitivity = notch_sensitivity_factor(slip_layer, notch_parameter)
    size_unconfirmed = "size" in unconfirmed or size == constants.size[2]
    factors = (
        own.computed("notch_sensitivity_factor", sensitivity),
        own.computed(
            "root_roughness_factor",
            root_roughness_factor(material, roughness),
            warning="Rz is above the formula's 40 µm" if roughness > 40 else "",
            unconfirmed="roughness" in unconfirmed,
        ),
        own.computed("root_size_factor", size, unconfirmed=size_unconfirmed),
    )
    static = basic * own.computed(
        "static_notch_sensitivity_factor",
        static_notch_sensitivity_factor(material, own.factors["stress_correction_factor"].value),
        unconfirmed="static_notch" in unconfirmed,
    )
    source = f"{bench.gears.standard}, root of the {name}, {bench.gears.gear(name).material}"
    return _curve(constants.root_life, static, basic * math.prod(factors), source, root=True)


def root_knots(bench: Bench, name: GearName) -> LifeKnots:
    """The knots of the life factor Y_NT, and whether they are unconfirmed."""
    constants = TREATMENTS[bench.material(name).treatment]
    return constants.root_life, "root_life" in constants.unconfirmed


def flank_knots(bench: Bench, name: GearName) -> LifeKnots:
    """The knots of the life factor Z_NT, and whether they are unconfirmed."""
    constants = TREATMENTS[bench.material(name).treatment]
    if bench.gears.pitting_allowed and constants.flank_life[0][1] == _WITH_PITTING[0][1]:
        return _WITH_PITTING, True
    return constants.flank_life, "flank_life" in constants.unconfirmed


def flank_curve(bench: Bench, name: GearName, film: float, own: FactorTable) -> SNCurve:
    """The S-N curve of the flank strength σ_HG."""
    basic = bench.material(name).flank_limit_mpa * own.assumed("work_hardening_factor", 1.0)
    reference = basic * film * own.assumed("flank_size_factor", 1.0)
    source = f"{bench.gears.standard}, flank of the {name}, {bench.gears.gear(name).material}"
    return _curve(flank_knots(bench, name)[0], basic, reference, source, root=False)


def life_factor(knots: Knots, cycles: float) -> float:
    """The life factor Y_NT or Z_NT: linear in log-log between the knots, and constant outside."""
    log_cycles, log_factors = np.log([*knots, (LONG_LIFE_CYCLES, _LONG_LIFE_FACTOR)]).T
    return float(np.exp(np.interp(math.log(cycles), log_cycles, log_factors)))


def permissible_stress(curve: SNCurve, cycles: float) -> float:
    """The strength σ_FG or σ_HG for a number of cycles."""
    stress = curve.stress_at(min(cycles, LONG_LIFE_CYCLES), "two_slope")
    return min(stress, curve.static_limit_mpa or math.inf)


def _curve(knots: Knots, basic_mpa: float, knee_mpa: float, source: str, root: bool) -> SNCurve:
    (static_cycles, static_factor), (knee_cycles, _) = knots[0], knots[-1]
    # Very smooth, well lubricated gears could otherwise be weaker statically than in fatigue.
    static = max(basic_mpa * static_factor, 1.01 * knee_mpa)
    rise = math.log(static / knee_mpa)
    slope, bend = math.log(knee_cycles / static_cycles) / rise, None
    if len(knots) == 3:
        bend_cycles, bend_factor = knots[1]
        lower_rise = rise * math.log(bend_factor) / math.log(static_factor)
        slope = math.log(knee_cycles / bend_cycles) / lower_rise
        upper_slope = math.log(bend_cycles / static_cycles) / (rise - lower_rise)
        bend = (knee_mpa * math.exp(lower_rise), upper_slope)
    return SNCurve(
        knee_stress_mpa=knee_mpa,
        knee_cycles=knee_cycles,
        slope=slope,
        measure="maximum",
        stress_ratio=0.0,
        failure_probability=0.01,
        reference="nominal",
        slope_below_knee=math.log(knee_cycles / LONG_LIFE_CYCLES) / math.log(_LONG_LIFE_FACTOR),
        bend=bend,
        static_limit_mpa=static,
        running_gears=root,
        source=source,
    )
