"""The load capacity of a gear pair at one working point."""

import math
from dataclasses import dataclass

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.factors import GEAR_FACTORS, PAIR_FACTORS
from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.fatigue.curve import SNCurve
from calc_core.gears import flank_stress, root_stress, strength
from calc_core.gears.defaults import assumed_defaults
from calc_core.gears.factor_table import Factor, FactorTable
from calc_core.gears.geometry import PairGeometry, pair_geometry
from calc_core.gears.load_factors import load_factors
from calc_core.gears.tooth import RootSection


@dataclass(frozen=True)
class GearRating:
    """The stresses and strengths of one gear. Without `cycles` the limits are at the knee."""

    nominal_root_stress_mpa: float  # σ_F0
    root_stress_mpa: float  # σ_F
    root_limit_mpa: float  # σ_FG
    contact_stress_mpa: float  # σ_H
    contact_limit_mpa: float  # σ_HG
    cycles: float | None
    factors: dict[str, Factor]
    root_section: RootSection
    root_curve: SNCurve
    flank_curve: SNCurve

    @property
    def root_safety(self) -> float:
        """S_F."""
        return self.root_limit_mpa / self.root_stress_mpa

    @property
    def flank_safety(self) -> float:
        """S_H."""
        return self.contact_limit_mpa / self.contact_stress_mpa


@dataclass(frozen=True)
class Rating:
    """What `rate` finds. `unconfirmed` names the factors whose formula no source has confirmed."""

    standard: str
    torque_nm: float
    speed_rpm: float
    geometry: PairGeometry
    nominal_contact_stress_mpa: float  # σ_H0
    resonance_ratio: float  # N
    pinion: GearRating
    wheel: GearRating
    factors: dict[str, Factor]
    warnings: tuple[str, ...]
    assumptions: tuple[str, ...]
    unconfirmed: tuple[str, ...]

    def gear(self, name: GearName) -> GearRating:
        """The pinion or the wheel."""
        return self.pinion if name == "pinion" else self.wheel

    @property
    def contact_ratio(self) -> float:
        """ε_α."""
        return self.geometry.contact_ratio

    @property
    def tangential_force_n(self) -> float:
        """F_t, at the reference circle."""
        return self.geometry.tangential_force_n(self.torque_nm)

    @property
    def normal_force_n(self) -> float:
        """F_bn, at right angles to the flanks."""
        return self._transverse_force_n / math.cos(self.geometry.base_helix_angle)

    @property
    def radial_force_n(self) -> float:
        """F_r, along the line of centres."""
        return self._transverse_force_n * math.sin(self.geometry.working_pressure_angle)

    @property
    def axial_force_n(self) -> float:
        """F_a; those of two helices cancel."""
        single = self.geometry.helices == 1
        return self.tangential_force_n * math.tan(self.geometry.helix_angle) if single else 0.0

    @property
    def _transverse_force_n(self) -> float:
        return 2000 * self.torque_nm / self.geometry.pinion.base_diameter_mm


def rate(
    bench: Bench, torque_nm: float, speed_rpm: float, revolutions: float | None = None
) -> Rating:
    """Rate the bench's gears at the pinion's torque and speed, for a life of `revolutions`."""
    for name, value, least, most in (
        ("torque", torque_nm, 1e-6, 1e9),
        ("speed", speed_rpm, 1e-6, 1e6),
        ("life in revolutions", 1 if revolutions is None else revolutions, 1, 1e15),
    ):
        if not least <= value <= most:
            raise InputError(f"the {name} is {value:g}; it must be from {least:g} to {most:g}")
    try:
        return _rate(bench, torque_nm, speed_rpm, revolutions)
    except InputError as error:
        raise InputError(f"{bench.origin}: {error}") from None


def _rate(bench: Bench, torque_nm: float, speed_rpm: float, revolutions: float | None) -> Rating:
    gears, pair = bench.gears, pair_geometry(bench.gears)
    force = pair.tangential_force_n(torque_nm)
    shared = FactorTable(PAIR_FACTORS, gears.factors)
    root_stress.enter_shared_factors(pair, gears, shared)
    nominal_contact = flank_stress.nominal_contact_stress(pair, bench, force, shared)
    modification = flank_stress.modification_factor(gears, shared)
    loads = load_factors(pair, bench, force, speed_rpm, shared)
    film = strength.film_factor(pair, bench, speed_rpm, shared)
    ledgers = {n: FactorTable(GEAR_FACTORS, gears.gear(n).factors, f"{n}'s ") for n in GEAR_NAMES}

    def rate_gear(name: GearName) -> GearRating:
        own, section = ledgers[name], root_stress.root_section(pair, name)
        nominal_root = root_stress.nominal_root_stress(pair, gears, name, force, shared, own)
        single_contact = own.computed(
            "single_contact_factor",
            flank_stress.single_contact_factor(pair, name, modification),
            warning="made for a contact ratio up to 2" if pair.contact_ratio > 2 else "",
            unconfirmed=flank_stress.single_contact_is_unconfirmed(pair, gears),
        )
        root = strength.root_curve(pair, bench, name, section.notch_parameter, own)
        flank = strength.flank_curve(bench, name, film, own)
        cycles = revolutions and revolutions * pair.pinion.teeth / pair.gear(name).teeth
        return GearRating(
            nominal_root_stress_mpa=nominal_root,
            root_stress_mpa=nominal_root * loads.root,
            root_limit_mpa=_limit(
                own, "root_life_factor", root, cycles, *strength.root_knots(bench, name)
            ),
            contact_stress_mpa=single_contact * nominal_contact * math.sqrt(loads.flank),
            contact_limit_mpa=_limit(
                own, "flank_life_factor", flank, cycles, *strength.flank_knots(bench, name)
            ),
            cycles=cycles,
            factors=own.factors,
            root_section=section,
            root_curve=root,
            flank_curve=flank,
        )

    pinion, wheel = rate_gear("pinion"), rate_gear("wheel")
    all_ledgers = (shared, *ledgers.values())
    return Rating(
        standard=gears.standard,
        torque_nm=torque_nm,
        speed_rpm=speed_rpm,
        geometry=pair,
        nominal_contact_stress_mpa=nominal_contact,
        resonance_ratio=loads.resonance_ratio,
        pinion=pinion,
        wheel=wheel,
        factors=shared.factors,
        warnings=pair.warnings + tuple(text for each in all_ledgers for text in each.warnings),
        assumptions=assumed_defaults(bench, pair),
        unconfirmed=tuple(symbol for each in all_ledgers for symbol in each.unconfirmed),
    )


def _limit(
    own: FactorTable,
    key: str,
    curve: SNCurve,
    cycles: float | None,
    knots: strength.Knots,
    unconfirmed: bool,
) -> float:
    """The strength for a life. A given life factor multiplies the strength at the knee."""
    cycles = cycles or curve.knee_cycles
    factor = own.computed(key, strength.life_factor(knots, cycles), unconfirmed=unconfirmed)
    if own.is_given(key):
        return curve.knee_stress_mpa * factor
    return strength.permissible_stress(curve, cycles)
