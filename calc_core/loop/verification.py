"""All checks of the loop for one test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from bench_config.schema.bench import Bench
from bench_config.schema.loop import Loop
from calc_core.arguments import errors_in
from calc_core.gears.rating import Rating, rate
from calc_core.gears.service_life import SpectrumRating, rate_spectrum
from calc_core.loop import assembly, bearings, drive, vibration
from calc_core.loop.assembly import LoadedBearing
from calc_core.loop.bolts import clutch_checks
from calc_core.loop.checks import Check, Loading
from calc_core.loop.hubs import hub_checks
from calc_core.loop.shaft import LoadedShaft


@dataclass(frozen=True, eq=False)
class LoopResult:
    """The checks of the loop, with the shafts at the highest torque."""

    settings: Loop
    checks: list[Check]
    shafts: dict[str, LoadedShaft]
    power: drive.Power
    modes: list[vibration.Mode]
    resonances: list[vibration.Resonance]
    near_resonances: list[tuple[float, vibration.Resonance]]  # each with the test's speed


def check_loop(bench: Bench, loop: Loop, loading: Loading, rating: Rating) -> LoopResult:
    """Check every element. `rating` is that of the test gears at the highest torque."""
    shafts, slave = assembly.loaded_shafts(bench, loop, rating), assembly.slave_bench(bench, loop)
    checks, loss = list[Check](), drive.bearing_loss_ratio(list(shafts.values()))
    for name, loaded in shafts.items():
        checks += _shaft_checks(f"shaft {name}", loaded, loop, loading.torque_nm)
        for each in assembly.loaded_bearings(name, loaded):
            ratio = loading.torque_ratio(loaded.shaft.turns_with)
            checks += _bearing_checks(each, loop, loading, ratio)
    for name, hub in loop.hubs.items():
        with errors_in(f"{bench.origin}: loop.hubs.{name}"):
            checks += hub_checks(name, hub, loop, loading, rating.axial_force_n)
    with errors_in(f"{bench.origin}: loop.clutch"):
        checks += clutch_checks(loop.clutch, loop.required, loading) if loop.clutch else ()
    for name, part in loop.parts.items():
        peak = loading.peak_nm(part.turns_with)
        rated = Check(f"part {name}", "torque", part.max_torque_nm / peak, values={"peak_nm": peak})
        checks.append(rated.at(loading.torque_nm))
    checks += _slave_checks(slave, loop, loading) if loop.slave else ()

    def power_at(torque_nm: float) -> drive.Power:
        return drive.power((bench, slave), loss, loop.drive.idle_loss_w, loading.scaled(torque_nm))

    power = power_at(loading.torque_nm)
    if motor_w := 1000 * (loop.drive.motor_power_kw or 0):
        values = {"losses_w": power.losses_w, "motor_w": motor_w}
        motor = Check("motor", "power", motor_w / power.losses_w, loop.required.motor, values)
        checks.append(motor.solved(loading.torque_nm, lambda at: motor_w / power_at(at).losses_w))
    # A check that fails regardless of the torque allows no torque at all.
    checks = [
        c if c.ok or c.max_torque_nm is not None else replace(c, max_torque_nm=0.0) for c in checks
    ]
    boxes = {"test": rating, "slave": rate(slave, rating.torque_nm, rating.speed_rpm)}
    modes = vibration.torsional_modes(loop, list(shafts.values()), boxes)
    modes += [m for name, s in shafts.items() for m in vibration.bending_modes(name, s, boxes)]
    crossings = sorted(vibration.resonances(modes, rating), key=lambda each: each.speed_rpm)
    near = [
        (speed, each)
        for speed in sorted({level.speed_rpm for level in loading.levels})
        for each in crossings
        if abs(speed / each.speed_rpm - 1) <= loop.resonance_margin
    ]
    return LoopResult(loop, checks, shafts, power, modes, crossings, near)


def _shaft_checks(element: str, loaded: LoadedShaft, loop: Loop, torque: float) -> Iterator[Check]:
    weak, near, required = loaded.weakest, loaded.nearest_to_yield, loop.required
    what = f"fatigue at the {weak.section.kind} at {weak.section.at_mm:.4g} mm"
    values = {"bending_mpa": weak.bending_mpa[0], "torsion_mpa": weak.torsion_mpa[1]}
    yield Check(element, what, weak.fatigue_safety, required.fatigue, values).at(torque)
    what = f"yield at {near.section.at_mm:.4g} mm"
    values = {"stress_mpa": loaded.shaft.yield_strength_mpa / near.yield_safety}
    yield Check(element, what, near.yield_safety, required.yielding, values).at(torque)


def _bearing_checks(
    each: LoadedBearing, loop: Loop, loading: Loading, ratio: float
) -> Iterator[Check]:
    name, bearing, torque = each.name, each.bearing, loading.torque_nm
    torques, _, revolutions = np.array(loading.levels).T
    kind, required = bearings.KINDS[bearing.kind], loop.required
    load = bearings.mean_load_n(bearing, each.dynamic_n * torques / torque, revolutions)
    life = bearings.life_revolutions(bearing, load, loop.reliability)
    tests = life * ratio / float(revolutions.sum())
    values = {"equivalent_load_n": load, "life_h": tests * loading.hours}
    yield Check(name, "life", tests, required.bearing_life, values).at(torque, kind.exponent)
    static = each.static_n * (1 + loading.ripple)
    safety = bearing.static_rating_n / static
    pressure = bearings.hertz_pressure_mpa(bearing, static)
    values = {"static_load_n": static, "hertz_pressure_mpa": pressure}
    yield Check(name, "static load", safety, required.bearing_static, values).at(torque)
    safety = (bearing.max_slope_arcmin or kind.max_slope_arcmin) / max(each.slope_arcmin, 1e-9)
    yield Check(name, "slope", safety, values={"slope_arcmin": each.slope_arcmin}).at(torque)


def _slave_checks(slave: Bench, loop: Loop, loading: Loading) -> Iterator[Check]:
    @cache
    def rating_at(torque_nm: float) -> SpectrumRating:
        peaks = loading.scaled(torque_nm * (1 + loading.ripple))
        return rate_spectrum(slave, [each for each in peaks.levels if each.torque_nm > 1e-6])

    def safety(what: str, torque_nm: float) -> float:
        gears = rating_at(torque_nm).gears.values()
        return min(each.root_safety if what == "root" else each.flank_safety for each in gears)

    minimums = {"root": loop.required.slave_root, "flank": loop.required.slave_flank}
    for what, required in minimums.items():
        check = Check("slave gears", what, safety(what, loading.torque_nm), required)
        yield check.solved(loading.torque_nm, partial(safety, what))
