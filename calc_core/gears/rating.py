"""The load capacity of a gear pair at one operating point."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from types import SimpleNamespace
from typing import TYPE_CHECKING

from bench_config.common.notebook import TabularResult
from bench_config.common.option_names import option
from bench_config.schema.bench import Bench
from bench_config.schema.factors import GEAR_FACTORS, PAIR_FACTORS
from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.arguments import BenchOrPath, as_bench, check_range, errors_in
from calc_core.fatigue.curve import SNCurve
from calc_core.gears import flank_stress, root_stress, strength
from calc_core.gears.cache_key import CacheKey, cache_key
from calc_core.gears.defaults import assumed_defaults
from calc_core.gears.factor_table import Factor, FactorTable
from calc_core.gears.geometry import PairGeometry, pair_geometry
from calc_core.gears.load_factors import load_factors
from calc_core.gears.tooth import RootSection

if TYPE_CHECKING:
    import pandas as pd

_RATED_SECTIONS = {"gears", "lubricant", "materials"}  # all that a rating may read from the bench


@dataclass(frozen=True)
class GearRating:
    """The stresses and strengths of one gear. Without `cycles` the strengths are at the knee."""

    reference_diameter_mm: float
    base_diameter_mm: float
    tip_diameter_mm: float
    root_diameter_mm: float
    nominal_root_stress_mpa: float  # σ_F0
    root_stress_mpa: float  # σ_F
    root_limit_mpa: float  # σ_FG
    contact_stress_mpa: float  # σ_H
    contact_limit_mpa: float  # σ_HG
    cycles: float | None
    factors: dict[str, Factor] = field(repr=False)
    root_section: RootSection = field(repr=False)
    root_curve: SNCurve = field(repr=False)
    flank_curve: SNCurve = field(repr=False)

    @property
    def root_safety(self) -> float:
        """The safety factor S_F against root breakage."""
        return self.root_limit_mpa / self.root_stress_mpa

    @property
    def flank_safety(self) -> float:
        """The safety factor S_H against pitting."""
        return self.contact_limit_mpa / self.contact_stress_mpa


@dataclass(frozen=True, repr=False)
class Rating(TabularResult):
    """The result of `rate`. `unconfirmed` names the factors whose formula no source confirms."""

    standard: str
    torque_nm: float
    speed_rpm: float
    geometry: PairGeometry
    centre_distance_mm: float
    working_pressure_angle_deg: float
    contact_ratio: float  # ε_α
    overlap_ratio: float  # ε_β
    pitch_line_speed_m_s: float
    tangential_force_n: float  # F_t, at the reference circle
    radial_force_n: float  # F_r, along the line of centres
    axial_force_n: float  # F_a; the forces of two helices cancel
    normal_force_n: float  # F_bn, normal to the flanks
    nominal_contact_stress_mpa: float  # σ_H0
    resonance_ratio: float  # N
    pinion: GearRating
    wheel: GearRating
    factors: dict[str, Factor]
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    unconfirmed: tuple[str, ...]
    _bench: Bench = field(compare=False)

    def gear(self, name: GearName) -> GearRating:
        """The pinion or the wheel."""
        return self.pinion if name == "pinion" else self.wheel

    @cached_property
    def contact(self) -> SimpleNamespace:
        """Pressure, sliding, friction and film thickness of the flanks, with the oil at 60 °C."""
        from calc_core.contact.path import contact_path

        path = contact_path(self._bench, self)
        return SimpleNamespace(**path.summary(), path=path.curves())

    @property
    def pitch_point_hertz_pressure_mpa(self) -> float:
        """The Hertz pressure at the pitch point, with the whole nominal load on one tooth pair."""
        return float(self.contact.pitch_point_hertz_pressure_mpa)

    def to_frame(self) -> "pd.DataFrame":
        """The stresses, strengths and safety factors, with one row for each gear."""
        import pandas as pd

        keys = ["nominal_root_stress_mpa", "root_stress_mpa", "root_limit_mpa", "root_safety"]
        keys += ["contact_stress_mpa", "contact_limit_mpa", "flank_safety"]
        return pd.DataFrame({k: {n: getattr(self.gear(n), k) for n in GEAR_NAMES} for k in keys})

    def _summary(self) -> str:
        root = min(self.pinion.root_safety, self.wheel.root_safety)
        flank = min(self.pinion.flank_safety, self.wheel.flank_safety)
        load = f"{self.torque_nm:g} N·m and {self.speed_rpm:g} rpm"
        return f"root safety {root:.3g}, flank safety {flank:.3g} at {load}, by {self.standard}"

    def _warning_texts(self) -> tuple[str, ...]:
        return (*self.warnings, *(f"the formula for {s} is unconfirmed" for s in self.unconfirmed))


def rate(
    bench: BenchOrPath, torque_nm: float, speed_rpm: float, revolutions: float | None = None
) -> Rating:
    """Rate the gears at the pinion's torque and speed, for endurance or for `revolutions`."""
    bench = as_bench(bench)
    check_range(option("torque_nm").rstrip("="), torque_nm, 1e-6, 1e9)
    check_range(option("speed_rpm").rstrip("="), speed_rpm, 1e-6, 1e6)
    if revolutions is not None:
        check_range("revolutions", revolutions, 1, 1e15)
    with errors_in(bench.origin):
        kept = _rate(cache_key(bench, _RATED_SECTIONS), torque_nm, speed_rpm, revolutions)
    pinion, wheel = (replace(g, factors=dict(g.factors)) for g in (kept.pinion, kept.wheel))
    return replace(kept, pinion=pinion, wheel=wheel, factors=dict(kept.factors), _bench=bench)


@lru_cache(maxsize=1024, typed=True)  # the checks of a bench search along the same torques
def _rate(
    key: CacheKey[Bench], torque_nm: float, speed_rpm: float, revolutions: float | None
) -> Rating:
    bench = key.section
    gears, pair = bench.gears, pair_geometry(bench.gears)
    force = pair.tangential_force_n(torque_nm)
    shared = FactorTable(PAIR_FACTORS, gears.factors)
    root_stress.enter_shared_factors(pair, gears, shared)
    nominal_contact = flank_stress.nominal_contact_stress(pair, bench, force, shared)
    modification = flank_stress.modification_factor(gears, shared)
    loads = load_factors(pair, bench, force, speed_rpm, shared)
    film = strength.film_factor(pair, bench, speed_rpm, shared)
    tables = {n: FactorTable(GEAR_FACTORS, gears.gear(n).factors, f"{n}'s ") for n in GEAR_NAMES}

    def rate_gear(name: GearName) -> GearRating:
        own, section = tables[name], root_stress.root_section(pair, name)
        nominal_root = root_stress.nominal_root_stress(pair, gears, name, force, shared, own)
        single_contact = own.computed(
            "single_contact_factor",
            flank_stress.single_contact_factor(pair, name, modification),
            warning="valid only up to a contact ratio of 2" if pair.contact_ratio > 2 else "",
            unconfirmed=flank_stress.single_contact_is_unconfirmed(pair, gears),
        )
        root = strength.root_curve(pair, bench, name, section.notch_parameter, own)
        flank = strength.flank_curve(bench, name, film, own)
        root_life, flank_life = strength.root_knots(bench, name), strength.flank_knots(bench, name)
        gear = pair.gear(name)
        cycles = revolutions and revolutions * pair.pinion.teeth / gear.teeth
        return GearRating(
            reference_diameter_mm=gear.reference_diameter_mm,
            base_diameter_mm=gear.base_diameter_mm,
            tip_diameter_mm=gear.tip_diameter_mm,
            root_diameter_mm=gear.root_diameter_mm,
            nominal_root_stress_mpa=nominal_root,
            root_stress_mpa=nominal_root * loads.root,
            root_limit_mpa=_limit(own, "root_life_factor", root, cycles, root_life),
            contact_stress_mpa=single_contact * nominal_contact * math.sqrt(loads.flank),
            contact_limit_mpa=_limit(own, "flank_life_factor", flank, cycles, flank_life),
            cycles=cycles,
            factors=own.factors,
            root_section=section,
            root_curve=root,
            flank_curve=flank,
        )

    pinion, wheel = rate_gear("pinion"), rate_gear("wheel")
    all_tables = (shared, *tables.values())
    transverse_force = 2000 * torque_nm / pair.pinion.base_diameter_mm
    return Rating(
        standard=gears.standard,
        torque_nm=torque_nm,
        speed_rpm=speed_rpm,
        geometry=pair,
        centre_distance_mm=pair.centre_distance_mm,
        working_pressure_angle_deg=math.degrees(pair.working_pressure_angle),
        contact_ratio=pair.contact_ratio,
        overlap_ratio=pair.overlap_ratio,
        pitch_line_speed_m_s=pair.pitch_line_speed_m_s(speed_rpm),
        tangential_force_n=force,
        radial_force_n=transverse_force * math.sin(pair.working_pressure_angle),
        axial_force_n=force * math.tan(pair.helix_angle) if pair.helices == 1 else 0.0,
        normal_force_n=transverse_force / math.cos(pair.base_helix_angle),
        nominal_contact_stress_mpa=nominal_contact,
        resonance_ratio=loads.resonance_ratio,
        pinion=pinion,
        wheel=wheel,
        factors=shared.factors,
        warnings=pair.warnings + tuple(text for each in all_tables for text in each.warnings),
        assumptions=assumed_defaults(bench, pair),
        unconfirmed=tuple(symbol for each in all_tables for symbol in each.unconfirmed),
        _bench=bench,
    )


def _limit(
    own: FactorTable, key: str, curve: SNCurve, cycles: float | None, life: strength.LifeKnots
) -> float:
    """The strength for a life. A given life factor multiplies the strength at the knee."""
    cycles, (knots, unconfirmed) = cycles or curve.knee_cycles, life
    factor = own.computed(key, strength.life_factor(knots, cycles), unconfirmed=unconfirmed)
    if own.is_given(key):
        return curve.knee_stress_mpa * factor
    return strength.permissible_stress(curve, cycles)
