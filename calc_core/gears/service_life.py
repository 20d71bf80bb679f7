"""The rating of a gear pair under a load spectrum, by ISO 6336-6."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, GearName
from bench_config.schema.programme import LoadLevel
from calc_core.fatigue.curve import SNCurve
from calc_core.fatigue.spectrum import spectrum_safety
from calc_core.gears.rating import Rating, rate


@dataclass(frozen=True)
class SpectrumSafety:
    """Miner sums, and the factors on the stress at which they are 1 or static strength ends."""

    root_damage: float
    root_safety: float
    flank_damage: float
    flank_safety: float


@dataclass(frozen=True)
class SpectrumRating:
    """The rating of a load spectrum. `reference` is the rating of its highest torque."""

    levels: tuple[LoadLevel, ...]
    reference: Rating
    gears: dict[GearName, SpectrumSafety]
    warnings: tuple[str, ...]


def rate_spectrum(bench: Bench, levels: Sequence[LoadLevel]) -> SpectrumRating:
    """Rate each level with its own load factors and K_A = 1, and sum the damage."""
    loaded = [level for level in levels if level.torque_nm > 0 and level.revolutions > 0]
    if not loaded:
        raise InputError("the load spectrum has no level with a torque and revolutions")
    for name in GEAR_NAMES:
        for key in {"root_life_factor", "flank_life_factor"} & {*bench.gears.gear(name).factors}:
            raise InputError(
                f"{bench.origin}: gears.{name}.factors.{key} is valid for one life, but a spectrum "
                "needs the whole curve; leave it out, or change the material's limit"
            )
    factors = bench.gears.factors | {"application_factor": 1.0}
    pair = bench.gears.model_copy(update={"factors": factors})
    without_k_a = bench.model_copy(update={"gears": pair})
    ratings = [rate(without_k_a, level.torque_nm, level.speed_rpm) for level in loaded]
    revolutions = np.array([level.revolutions for level in loaded])
    reference = max(ratings, key=lambda rating: (rating.torque_nm, -rating.speed_rpm))

    def damage_and_safety(
        name: GearName, curve: SNCurve, loads: list[tuple[SNCurve, float]]
    ) -> tuple[float, float]:
        """Each level has its own curve, because the flank strength depends on the speed."""
        cycles = revolutions * bench.gears.pinion.teeth / bench.gears.gear(name).teeth
        stresses = np.array([curve.same_life(own, stress, "two_slope") for own, stress in loads])
        damage = float(cycles @ curve.damage_per_cycle(stresses, "two_slope"))
        in_fatigue = spectrum_safety(curve, "two_slope", stresses, cycles)
        static = (curve.static_limit_mpa or np.inf) / max(stress for _, stress in loads)
        return damage, min(in_fatigue or static, static)

    safeties = {}
    for name in GEAR_NAMES:
        gears = [rating.gear(name) for rating in ratings]
        root_loads = [(gear.root_curve, gear.root_stress_mpa) for gear in gears]
        flank_loads = [(gear.flank_curve, gear.contact_stress_mpa) for gear in gears]
        root = damage_and_safety(name, reference.gear(name).root_curve, root_loads)
        flank = damage_and_safety(name, reference.gear(name).flank_curve, flank_loads)
        safeties[name] = SpectrumSafety(*root, *flank)
    warnings = {
        text.partition("(")[0]: f"at {rating.torque_nm:g} N·m and {rating.speed_rpm:g} rpm, {text}"
        for rating in sorted(ratings, key=lambda rating: rating.torque_nm)
        for text in rating.warnings
        if text not in reference.warnings
    }
    return SpectrumRating(tuple(loaded), reference, safeties, tuple(warnings.values()))
