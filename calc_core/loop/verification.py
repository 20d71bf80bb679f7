"""Every check of the loop, for one test."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES
from bench_config.schema.loop import Loop
from calc_core.gears.rating import Rating, rate
from calc_core.gears.service_life import rate_spectrum
from calc_core.loop import assembly, bearings, drive, vibration
from calc_core.loop.assembly import LoadedBearing, about
from calc_core.loop.bolts import clutch_checks
from calc_core.loop.checks import Check, Loading
from calc_core.loop.hubs import hub_checks
from calc_core.loop.shaft import LoadedShaft


@dataclass(frozen=True, eq=False)
class LoopResult:
    """The shafts are under the highest torque. `near` are the resonances that the test meets."""

    checks: tuple[Check, ...]
    shafts: dict[str, LoadedShaft]
    power: drive.Power
    modes: tuple[vibration.Mode, ...]
    resonances: tuple[vibration.Resonance, ...]
    near: tuple[tuple[float, vibration.Resonance], ...]


def check_loop(bench: Bench, loop: Loop, loading: Loading, rating: Rating) -> LoopResult:
    """`rating` is that of the test gears at the highest torque."""
    shafts, slave = assembly.loaded_shafts(bench, loop, rating), assembly.slave_bench(bench, loop)
    checks, drag = list[Check](), drive.bearing_drag(list(shafts.values()))
    for name, loaded in shafts.items():
        checks += _shaft_checks(f"shaft {name}", loaded, loop, loading.torque_nm)
        for each in assembly.loaded_bearings(name, loaded):
            checks += _bearing_checks(each, loop, loading, loading.gearing(loaded.shaft.turns_with))
    for name, hub in loop.hubs.items():
        with about(bench, f"hubs.{name}"):
            checks += hub_checks(name, hub, loop, loading, rating.axial_force_n)
    with about(bench, "clutch"):
        checks += clutch_checks(loop.clutch, loop.required, loading) if loop.clutch else ()
    for name, part in loop.parts.items():
        peak = loading.peak_nm(part.turns_with)
        rated = Check(f"part {name}", "torque", part.max_torque_nm / peak, values={"peak_nm": peak})
        checks.append(rated.at(loading.torque_nm))
    checks += _slave_checks(slave, loop, loading) if loop.slave else ()

    def power_at(torque_nm: float) -> drive.Power:
        return drive.power((bench, slave), drag, loop.drive.idle_loss_w, loading.scaled(torque_nm))

    power = power_at(loading.torque_nm)
    if motor_w := 1000 * (loop.drive.motor_power_kw or 0):
        values = {"losses_w": power.losses_w, "motor_w": motor_w}
        motor = Check("motor", "power", motor_w / power.losses_w, loop.required.motor, None, values)
        checks.append(motor.solved(loading.torque_nm, lambda at: motor_w / power_at(at).losses_w))
    # What fails without any load allows none.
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
    return LoopResult(tuple(checks), shafts, power, tuple(modes), tuple(crossings), tuple(near))


def _shaft_checks(element: str, loaded: LoadedShaft, loop: Loop, at: float) -> Iterator[Check]:
    weak, near = loaded.weakest, loaded.nearest_to_yield
    what = f"fatigue at the {weak.spot.kind} at {weak.spot.at_mm:.4g} mm"
    values = {"bending_mpa": weak.bending_mpa[0], "torsion_mpa": weak.torsion_mpa[1]}
    yield Check(element, what, weak.fatigue_safety, loop.required.fatigue, None, values).at(at)
    what = f"yield at {near.spot.at_mm:.4g} mm"
    values = {"stress_mpa": loaded.shaft.yield_strength_mpa / near.yield_safety}
    yield Check(element, what, near.yield_safety, loop.required.yielding, None, values).at(at)


def _bearing_checks(
    each: LoadedBearing, loop: Loop, loading: Loading, gearing: float
) -> Iterator[Check]:
    bearing, at, (torques, _, turns) = each.bearing, loading.torque_nm, np.array(loading.levels).T
    kind, required = bearings.KINDS[bearing.kind], loop.required
    load = bearings.mean_load_n(bearing, each.dynamic_n * torques / at, turns)
    tests = (
        bearings.life_revolutions(bearing, load, loop.reliability) * gearing / float(turns.sum())
    )
    values = {"equivalent_load_n": load, "life_h": tests * loading.hours}
    yield Check(each.name, "life", tests, required.bearing_life, None, values).at(at, kind.exponent)
    static = each.static_n * (1 + loading.ripple)
    values = {
        "static_load_n": static,
        "hertz_pressure_mpa": bearings.hertz_pressure_mpa(bearing, static),
    }
    safety = bearing.static_rating_n / static
    yield Check(each.name, "static load", safety, required.bearing_static, None, values).at(at)
    safety = (bearing.max_slope_arcmin or kind.max_slope_arcmin) / max(each.slope_arcmin, 1e-9)
    yield Check(each.name, "slope", safety, values={"slope_arcmin": each.slope_arcmin}).at(at)


def _slave_checks(slave: Bench, loop: Loop, loading: Loading) -> Iterator[Check]:
    @cache
    def safeties(torque_nm: float) -> tuple[float, float]:
        peaks = loading.scaled(torque_nm * (1 + loading.ripple))
        levels = [each for each in peaks.levels if each.torque_nm > 1e-6]
        rated = rate_spectrum(slave, levels)
        root, flank = (
            min(of[name].safety for name in GEAR_NAMES) for of in (rated.root, rated.flank)
        )
        return root, flank

    at, (root, flank) = loading.torque_nm, safeties(loading.torque_nm)
    yield Check("slave gears", "root", root, loop.required.slave_root).solved(
        at, lambda t: safeties(t)[0]
    )
    yield Check("slave gears", "flank", flank, loop.required.slave_flank).solved(
        at, lambda t: safeties(t)[1]
    )
