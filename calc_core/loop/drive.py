"""The power that circulates in the loop, and the losses that the motor must supply."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bench_config.schema.bench import Bench
from bench_config.schema.programme import LoadLevel
from calc_core.contact.path import contact_path
from calc_core.gears.rating import rate
from calc_core.loop.assembly import loaded_bearings
from calc_core.loop.bearings import KINDS
from calc_core.loop.checks import Loading
from calc_core.loop.shaft import LoadedShaft


@dataclass(frozen=True)
class Power:
    """The circulating power T ω at one load level, and the losses with their sum."""

    torque_nm: float
    speed_rpm: float
    mesh_w: float
    bearings_w: float
    idle_w: float
    circulating_w: float
    losses_w: float


def bearing_loss_ratio(shafts: Sequence[LoadedShaft]) -> float:
    """The fraction of the circulating power that is lost in the bearings, with M = μ P d / 2."""
    return sum(
        KINDS[each.bearing.kind].friction * each.dynamic_n * each.bore_mm / 2000 / s.load.torque_nm
        for s in shafts
        for each in loaded_bearings("", s)
    )


def power(
    gearboxes: Sequence[Bench], bearing_loss: float, idle_w: float, loading: Loading
) -> Power:
    """The losses at the level that needs the most power, with the friction of both meshes."""

    def at(level: LoadLevel) -> Power:
        torque, speed, _ = level
        mesh = sum(contact_path(box, rate(box, torque, speed)).loss_w for box in gearboxes)
        bearings = bearing_loss * torque * speed * math.pi / 30
        circulating, losses = torque * speed * math.pi / 30, mesh + bearings + idle_w
        return Power(torque, speed, mesh, bearings, idle_w, circulating, losses)

    candidates, max_speed = list[LoadLevel](), 0.0
    for level in sorted(loading.levels, reverse=True):
        if level.speed_rpm > max_speed and level.torque_nm > 1e-6:
            candidates, max_speed = [*candidates, level], level.speed_rpm
    return max(map(at, candidates), key=lambda each: each.losses_w)
