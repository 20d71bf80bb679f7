"""The shafts and bearings of a bench under a torque, and the life that a test takes of them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES
from bench_config.schema.loop import Loop
from bench_config.schema.programme import LoadLevel
from bench_config.schema.shafts import Bearing, Shaft
from calc_core.gears.rating import Rating
from calc_core.loop import bearings
from calc_core.loop.shaft import LoadedShaft, ShaftLoad

_OF_THE_SPECIMEN = ("rim_thickness_mm", "web_width_mm", "error_um", "runout_um")


@dataclass(frozen=True)
class LoadedBearing:
    """`dynamic_n` and `static_n` are its equivalent loads, without the ripple."""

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
    """The shares of their lives that a run used. A bearing's is that at the loop's reliability."""

    bearings: dict[str, float]
    shafts: dict[str, float]


@contextmanager
def about(bench: Bench, key: str) -> Iterator[None]:
    """Name the table that a refusal is about."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{bench.origin}: loop.{key}: {error}") from None


def ripple_of(bench: Bench) -> float:
    """The loop's, or what the gears' application factor says, if that is more."""
    given = bench.gears.factors.get("application_factor", 1.0)
    return max((bench.loop or Loop()).torque_ripple, given - 1)


def slave_bench(bench: Bench, loop: Loop) -> Bench:
    """The bench with its slave gears in the place of the test gears."""
    if not loop.slave:
        return bench
    own = {"face_width_mm": loop.slave.face_width_mm, "factors": {}}
    own |= {key: None for key, _ in bench.gears.pinion if key.endswith(_OF_THE_SPECIMEN)}
    pair = {name: bench.gears.gear(name).model_copy(update=own) for name in GEAR_NAMES}
    given = loop.slave.face_load_factor
    factors = {"factors": {"flank_face_load_factor": given} if given else {}}
    return bench.model_copy(update={"gears": bench.gears.model_copy(update=pair | factors)})


def shaft_load(shaft: Shaft, rating: Rating) -> ShaftLoad:
    """Both gearboxes have the same forces, at the working pitch circles."""
    pair = rating.geometry
    gearing = pair.ratio if shaft.turns_with == "wheel" else 1.0
    torque, radius = (
        gearing * rating.torque_nm,
        gearing * pair.centre_distance_mm / (1 + pair.ratio),
    )
    if shaft.gear_at_mm is None:
        return ShaftLoad(torque)
    forces = 1000 * torque / radius, rating.radial_force_n, rating.axial_force_n
    return ShaftLoad(torque, *forces, radius)


def loaded_shafts(bench: Bench, loop: Loop, rating: Rating) -> dict[str, LoadedShaft]:
    """At a rating's torque."""
    shafts = {}
    for name, shaft in loop.shafts.items():
        with about(bench, f"shafts.{name}"):
            shafts[name] = LoadedShaft(shaft, shaft_load(shaft, rating), ripple_of(bench))
            if not shafts[name].spots:
                raise InputError("it carries next to nothing")
    return shafts


def loaded_bearings(name: str, loaded: LoadedShaft) -> Iterator[LoadedBearing]:
    """Those of one shaft that carry a load."""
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
    """The rating may be of any torque."""
    of_bearings, of_shafts = dict[str, float](), dict[str, float]()
    torques, _, revolutions = np.array(levels).T
    shares = torques / rating.torque_nm
    for name, loaded in loaded_shafts(bench, loop, rating).items():
        turns = revolutions * rating.torque_nm / loaded.load.torque_nm
        of_shafts[name] = loaded.damage(shares, turns)
        for each in loaded_bearings(name, loaded):
            load = bearings.mean_load_n(each.bearing, shares * each.dynamic_n, turns)
            life = bearings.life_revolutions(each.bearing, load, loop.reliability)
            of_bearings[each.name] = float(turns.sum()) / life
    return LoopWear(of_bearings, of_shafts)
