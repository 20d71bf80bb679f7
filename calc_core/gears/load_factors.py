"""The load factors of ISO 6336-1, which convert the nominal load to the actual load."""

import math
from dataclasses import dataclass

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES
from calc_core.gears import accuracy, flank_stress, stiffness
from calc_core.gears.factor_table import FactorTable
from calc_core.gears.geometry import PairGeometry

_RESONANCE_END, _SUPERCRITICAL = 1.15, 1.5


@dataclass(frozen=True)
class LoadFactors:
    """The products K_A K_V K_β K_α for root and flank, and the resonance ratio N."""

    root: float
    flank: float
    resonance_ratio: float


def reduced_mass_kg_mm(pair: PairGeometry, bench: Bench) -> float:
    """The reduced mass m_red per mm of face width. For a gear with a rim, the web is ignored."""
    masses = []
    for name in GEAR_NAMES:
        gear, rim = pair.gear(name), bench.gears.gear(name).rim_thickness_mm
        mean = (gear.tip_diameter_mm + gear.root_diameter_mm) / 2
        bore = max(gear.root_diameter_mm - 2 * rim, 0) if rim else 0
        density = bench.material(name).density_kg_m3 * 1e-9
        masses.append(math.pi / 8 * density * (mean**4 - bore**4) / gear.base_diameter_mm**2)
    return math.prod(masses) / sum(masses)


def resonance_speed_rpm(pair: PairGeometry, mesh_stiffness: float, mass_kg_mm: float) -> float:
    """The pinion speed n_E1 at which the mesh frequency equals the pair's natural frequency."""
    return 30000 / (math.pi * pair.pinion.teeth) * math.sqrt(mesh_stiffness / mass_kg_mm)


def subcritical_limit(load_n_mm: float) -> float:
    """The resonance ratio N_S at which the subcritical range ends."""
    return min(0.5 + 0.35 * math.sqrt(load_n_mm / stiffness.FULL_STIFFNESS_LOAD_N_MM), 0.85)


def dynamic_factor(
    ratio: float, total_contact_ratio: float, errors: tuple[float, float, float], load_n_mm: float
) -> float:
    """K_V by method B, from the resonance ratio and the dimensionless errors B_p, B_f, B_k."""
    e, (b_p, b_f, b_k) = total_contact_ratio, errors
    c2, c3, c4, c6 = 0.34, 0.23, 0.90, 0.47
    if e > 2:
        c2, c3 = 0.57 / (e - 0.3), 0.096 / (e - 1.56)
        c4, c6 = max(0.57 - 0.05 * e, 0) / (e - 1.44), 0.12 / (e - 1.74)
    c7 = 0.875 + 0.125 * math.sin(math.pi * (min(max(e, 1.5), 2.5) - 2))
    if ratio <= subcritical_limit(load_n_mm):
        return 1 + ratio * (0.32 * b_p + c2 * b_f + c3 * b_k)
    resonant = 1 + 0.32 * b_p + c2 * b_f + c4 * b_k
    supercritical = 0.47 * b_p + c6 * b_f + c7
    beyond = min(max((ratio - _RESONANCE_END) / (_SUPERCRITICAL - _RESONANCE_END), 0), 1)
    return resonant + beyond * (supercritical - resonant)


def face_load_factor(misalignment_um: float, face_stiffness: float, load_n_mm: float) -> float:
    """The face load factor K_Hβ. Above 2, only a part of the face width is in contact."""
    tilt = misalignment_um * face_stiffness / (2 * load_n_mm)
    return 1 + tilt if tilt < 1 else 2 * math.sqrt(tilt)


def face_load_exponent(pair: PairGeometry) -> float:
    """The exponent N_F in K_Fβ = K_Hβ^N_F."""
    slender = min(g.face_width_mm / g.tooth_depth_mm for g in (pair.pinion, pair.wheel))
    r = max(slender / pair.helices, 3)
    return r**2 / (1 + r + r**2)


def transverse_load_factor(total_contact_ratio: float, error_over_deflection: float) -> float:
    """K_Hα and K_Fα by method B, before their upper limits."""
    e, s = total_contact_ratio, error_over_deflection
    factor = e / 2 * (0.9 + 0.4 * s) if e <= 2 else 0.9 + 0.4 * s * math.sqrt(2 * (e - 1) / e)
    return max(factor, 1.0)


class _LoadedPair:
    """The pair at one operating point. Each factor raises the load for the next factor."""

    def __init__(
        self,
        pair: PairGeometry,
        bench: Bench,
        force_n: float,
        speed_rpm: float,
        shared: FactorTable,
    ) -> None:
        self.pair, self.bench, self.speed_rpm, self.shared = pair, bench, speed_rpm, shared
        self.application = shared.assumed("application_factor", 1.0)
        self.load = self.application * force_n / pair.face_width_mm
        stiffness.enter_stiffnesses(pair, bench, self.load, shared)
        self.single, self.mesh, self.face = (
            shared.factors[f"{kind}_stiffness_n_mm_um"].value for kind in ("single", "mesh", "face")
        )
        self.errors = [accuracy.deviations(pair, bench.gears, g) for g in (pair.pinion, pair.wheel)]
        cosine = math.cos(pair.transverse_pressure_angle)
        self.base_pitch_error = max(error.pitch_um for error in self.errors) * cosine
        self.form_error = max(error.profile_form_um for error in self.errors)

    def run_in(self, error_um: float, *, helix: bool = False) -> float:
        speed = self.pair.pitch_line_speed_m_s(self.speed_rpm)
        if accuracy.running_in_is_unconfirmed(self.bench, error_um, speed):
            self.shared.unconfirmed += {"running-in"} - set(self.shared.unconfirmed)
        return accuracy.after_running_in(self.bench, error_um, speed, helix=helix)

    def dynamic(self) -> tuple[float, float]:
        gears = self.bench.gears
        mass = self.shared.computed(
            "reduced_mass_kg_mm",
            reduced_mass_kg_mm(self.pair, self.bench),
            unconfirmed=bool(gears.pinion.rim_thickness_mm or gears.wheel.rim_thickness_mm),
        )
        ratio = self.speed_rpm / resonance_speed_rpm(self.pair, self.mesh, mass)
        precise = max(gears.pinion.accuracy_class, gears.wheel.accuracy_class) <= 5
        per_um = self.single / self.load
        errors = (
            per_um * self.run_in(self.base_pitch_error),
            per_um * self.run_in(self.form_error),
            abs(1 - per_um * gears.tip_relief_um) if precise else 1.0,
        )
        subcritical = ratio <= subcritical_limit(self.load)
        if not subcritical and ratio <= _RESONANCE_END:
            self.shared.warnings.append(f"the mesh is in resonance (N = {ratio:.2f})")
        factor = self.shared.computed(
            "dynamic_factor",
            dynamic_factor(ratio, self.pair.total_contact_ratio, errors, self.load),
            unconfirmed=not subcritical,
        )
        return factor, ratio

    def face_factors(self, load_n_mm: float) -> tuple[float, float]:
        enter, pair = self.shared.computed, self.pair
        slenderness = pair.face_width_mm / pair.helices / pair.pinion.reference_diameter_mm
        # A double-helical pinion twists over both helices, but each helix tilts separately.
        bending = 0.023 * load_n_mm * slenderness**2 * (3 if pair.helices == 2 else 1)
        deflection = enter("deflection_misalignment_um", bending, unconfirmed=pair.helices == 2)
        slopes = math.hypot(*(error.helix_slope_um for error in self.errors))
        manufacturing = enter("manufacturing_misalignment_um", slopes)
        initial = enter("initial_misalignment_um", 1.33 * deflection + manufacturing)
        effective = enter("effective_misalignment_um", self.run_in(initial, helix=True))
        value = face_load_factor(effective, self.face, load_n_mm)
        flank = enter(
            "flank_face_load_factor",
            value,
            warning="only a part of the face carries load" if value > 2 else "",
            unconfirmed=value > 2,
        )
        return enter("root_face_load_factor", math.pow(flank, face_load_exponent(pair))), flank

    def transverse_factors(self, load_n_mm: float) -> tuple[float, float]:
        pair, total = self.pair, self.pair.total_contact_ratio
        error = self.run_in(max(self.base_pitch_error, self.form_error))
        error *= 0.5 if self.bench.gears.relief_matches_load else 1
        value = transverse_load_factor(total, self.mesh * error / load_n_mm)
        limits = {
            "root": total / (0.25 * pair.contact_ratio + 0.75),
            "flank": total / (pair.contact_ratio * flank_stress.contact_ratio_factor(pair) ** 2),
        }
        root, flank = (
            self.shared.computed(f"{place}_transverse_load_factor", min(value, limit))
            for place, limit in limits.items()
        )
        return root, flank


def load_factors(
    pair: PairGeometry, bench: Bench, force_n: float, speed_rpm: float, shared: FactorTable
) -> LoadFactors:
    """K_A, K_V (method B), K_β (method C, pinion between its bearings) and K_α (method B)."""
    mesh = _LoadedPair(pair, bench, force_n, speed_rpm, shared)
    dynamic, ratio = mesh.dynamic()
    root_face, flank_face = mesh.face_factors(mesh.load * dynamic)
    root_pairs, flank_pairs = mesh.transverse_factors(mesh.load * dynamic * flank_face)
    common = mesh.application * dynamic
    return LoadFactors(common * root_face * root_pairs, common * flank_face * flank_pairs, ratio)
