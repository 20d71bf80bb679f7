"""The shafts and bearings of a bench under a torque, and the life that a test uses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES
from bench_config.schema.loop import Loop
from bench_config.schema.programme import LoadLevel
from bench_config.schema.shafts import Bearing, Shaft
from calc_core.arguments import errors_in
from calc_core.gears.rating import Rating
from calc_core.loop import bearings
from calc_core.loop.shaft import LoadedShaft, ShaftLoad

_SPECIMEN_KEYS = ("rim_thickness_mm", "web_width_mm", "error_um", "runout_um")


@dataclass(frozen=True)
class LoadedBearing:
    """The loads of one bearing. `dynamic_n` and `static_n` are equivalent loads, without ripple."""

    name: str
    bearing: Bearing
    radial_n: float
    axial_n: float
    dynamic_n: float
    static_n: float
    slope_arcmin: float
    bore_mm: float


@dataclass(frozen=True)
class LoopWear:
    """The fractions of their lives that bearings (at the loop's reliability) and shafts used."""

    bearings: dict[str, float]
    shafts: dict[str, float]


def torque_ripple(bench: Bench) -> float:
    """The loop's torque ripple, or the gears' application factor minus 1 if that is larger."""
    given = bench.gears.factors.get("application_factor", 1.0)
    return max((bench.loop or Loop()).torque_ripple, given - 1)


def slave_bench(bench: Bench, loop: Loop) -> Bench:
    """The bench with the slave gears in place of the test gears."""
    if not loop.slave:
        return bench
    own = {"face_width_mm": loop.slave.face_width_mm, "factors": {}}
    own |= {key: None for key, _ in bench.gears.pinion if key.endswith(_SPECIMEN_KEYS)}
    pair = {name: bench.gears.gear(name).model_copy(update=own) for name in GEAR_NAMES}
    given = loop.slave.face_load_factor
    factors = {"factors": {"flank_face_load_factor": given} if given else {}}
    return bench.model_copy(update={"gears": bench.gears.model_copy(update=pair | factors)})


def shaft_load(shaft: Shaft, rating: Rating) -> ShaftLoad:
    """The load on a shaft. Both gearboxes have the same forces, at the working pitch circles."""
    pair = rating.geometry
    ratio = pair.ratio if shaft.turns_with == "wheel" else 1.0
    torque, radius = ratio * rating.torque_nm, ratio * pair.centre_distance_mm / (1 + pair.ratio)
    if shaft.gear_at_mm is None:
        return ShaftLoad(torque)
    forces = 1000 * torque / radius, rating.radial_force_n, rating.axial_force_n
    return ShaftLoad(torque, *forces, radius)


def loaded_shafts(bench: Bench, loop: Loop, rating: Rating) -> dict[str, LoadedShaft]:
    """All shafts of the loop, loaded with the rating's torque."""
    shafts = {}
    for name, shaft in loop.shafts.items():
        with errors_in(f"{bench.origin}: loop.shafts.{name}"):
            shafts[name] = LoadedShaft(shaft, shaft_load(shaft, rating), torque_ripple(bench))
            if not shafts[name].critical_sections:
                raise InputError("the shaft carries almost no load")
    return shafts


def loaded_bearings(name: str, loaded: LoadedShaft) -> Iterator[LoadedBearing]:
    """The bearings of one shaft that carry a load."""
    own = loaded.shaft.bearings
    locating = next((each for each in own if each.locating), own[0] if own else None)
    for bearing, radial in zip(own, loaded.reactions_n.tolist(), strict=False):
        axial = loaded.load.axial_n * (bearing is locating)
        if radial + axial > 0:
            yield LoadedBearing(
                f"bearing of {name} at {bearing.at_mm:g} mm",
                bearing,
                radial,
                axial,
                *bearings.equivalent_loads_n(bearing, radial, axial),
                60 * math.degrees(loaded.slopes[loaded.beam.node(bearing.at_mm)]),
                loaded.shaft.sections_at(bearing.at_mm)[0].diameter_mm,
            )


def loop_wear(bench: Bench, loop: Loop, rating: Rating, levels: Sequence[LoadLevel]) -> LoopWear:
    """The life that the load levels use. The rating may be for any torque."""
    of_bearings, of_shafts = dict[str, float](), dict[str, float]()
    torques, _, revolutions = np.array(levels).T
    shares = torques / rating.torque_nm
    for name, loaded in loaded_shafts(bench, loop, rating).items():
        shaft_revolutions = revolutions * rating.torque_nm / loaded.load.torque_nm
        of_shafts[name] = loaded.damage(shares, shaft_revolutions)
        for each in loaded_bearings(name, loaded):
            load = bearings.mean_load_n(each.bearing, shares * each.dynamic_n, shaft_revolutions)
            life = bearings.life_revolutions(each.bearing, load, loop.reliability)
            of_bearings[each.name] = float(shaft_revolutions.sum()) / life
    return LoopWear(of_bearings, of_shafts)
