"""Sizing of spur gears for a root test, and the torques at which the root fails first."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from bench_config.common.arrays import true_spans
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, Gear, GearName, Gears
from calc_core.gears.rating import GearRating, Rating, rate
from calc_core.gears.tooth import involute

# DIN 780, both series, as in Maifi's table II.1
_MODULES_MM = (1, 1.125, 1.25, 1.375, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 5.5, 6)
_LARGE_MODULES_MM = (7, 8, 9, 10, 11, 12, 14, 16, 18, 20, 22, 25)
_TEETH, _UNDERCUT_TEETH = range(15, 81), 17.1
_OVERLOAD = 1.3  # the test torque, as a multiple of the root's endurance torque


@dataclass(frozen=True)
class TorqueRange:
    """Torques by the ISO 6336 curves for 1 % failure. Below `endurance_nm` no root breaks."""

    endurance_nm: float
    static_nm: float
    root_first_nm: tuple[float, float] | None

    @property
    def share(self) -> float:
        """The fraction of the range from 1 to 2 times `endurance_nm` where the root fails first."""
        if not self.root_first_nm:
            return 0.0
        low, high = self.root_first_nm
        return max(min(high, 2 * self.endurance_nm) - low, 0) / self.endurance_nm


@dataclass(frozen=True)
class ExpectedLives:
    """The lives of the weaker root and the weaker flank, in pinion revolutions, or infinity."""

    root_revolutions: float
    flank_revolutions: float
    weaker_root: GearName

    @property
    def first(self) -> Literal["root", "flank"] | None:
        """The part that fails first, or None if both lives are unlimited."""
        if self.root_revolutions < self.flank_revolutions:
            return "root"
        return "flank" if self.flank_revolutions < math.inf else None


@dataclass(frozen=True)
class Proposal:
    """A proposed gear pair with its torque range."""

    gears: Gears
    torque_range: TorqueRange


@dataclass(frozen=True)
class SizingTarget:
    """What the gears must meet. One of the first three fields is given."""

    torque_nm: float | None
    shaft_mm: float | None
    centre_distance_mm: float | None
    ratio: float
    speed_rpm: float
    material: str
    width_modules: float
    integral: bool  # the pinion is cut into its shaft


def _root_limit_nm(bench: Bench, speed_rpm: float, *, static: bool = False) -> float:
    """The torque at which the weaker root reaches its endurance limit, or its static strength."""

    def utilisation(gear: GearRating) -> float:
        curve = gear.root_curve
        return gear.root_stress_mpa / ((static and curve.static_limit_mpa) or curve.knee_stress_mpa)

    def excess(log: float) -> float:
        rating = rate(bench, math.exp(log), speed_rpm)
        return math.log(max(utilisation(rating.pinion), utilisation(rating.wheel)))

    if excess(-13) * excess(20) > 0:
        raise InputError(f"{bench.origin}: no torque brings the root to its strength")
    return math.exp(brentq(excess, -13, 20, xtol=1e-6))


def expected_lives(rating: Rating) -> ExpectedLives:
    """The lives at the rating's load. A flank above its static strength lasts one revolution."""
    roots, flanks = dict[GearName, float](), []
    for name in GEAR_NAMES:
        gear, pair = rating.gear(name), rating.geometry
        speed_ratio = pair.pinion.teeth / pair.gear(name).teeth
        root_damage = float(gear.root_curve.damage_per_cycle(gear.root_stress_mpa, "original"))
        flank_damage = float(gear.flank_curve.damage_per_cycle(gear.contact_stress_mpa, "original"))
        crushed = gear.contact_stress_mpa > (gear.flank_curve.static_limit_mpa or math.inf)
        roots[name] = speed_ratio * root_damage
        flanks.append(1.0 if crushed else speed_ratio * flank_damage)
    root, flank_life = (1 / d if d else math.inf for d in (max(roots.values()), max(flanks)))
    return ExpectedLives(root, flank_life, max(roots, key=roots.__getitem__))


def root_torque_range(bench: Bench, speed_rpm: float) -> TorqueRange:
    """The widest torque range in which the weaker root has a shorter life than both flanks."""
    low = _root_limit_nm(bench, speed_rpm)
    high = _root_limit_nm(bench, speed_rpm, static=True)

    def log_ratio(torque_nm: float) -> float:
        lives = expected_lives(rate(bench, torque_nm, speed_rpm))
        return math.log(min(lives.flank_revolutions, 1e300) / min(lives.root_revolutions, 1e300))

    torques = np.geomspace(low * (1 + 1e-4), max(high, low * 1.001), 16).tolist()
    starts, ends = true_spans(np.array([log_ratio(torque) > 0 for torque in torques]))
    spans = list(zip(starts.tolist(), ends.tolist(), strict=True))
    if not spans:
        return TorqueRange(low, high, None)
    first, end = max(spans, key=lambda span: span[1] - span[0])
    find_edge = partial(brentq, log_ratio, rtol=1e-5)
    start = find_edge(torques[first - 1], torques[first]) if first else low
    stop = find_edge(torques[end - 1], torques[end]) if end < len(torques) else high
    return TorqueRange(low, torques[-1], (start, stop))


def propose(target: SizingTarget) -> list[Proposal]:
    """The proposals, best first: by `TorqueRange.share` up to 90 %, then by the larger module."""
    speed_rpm = target.speed_rpm
    proposals = [Proposal(b.gears, root_torque_range(b, speed_rpm)) for b in _candidates(target)]
    if not proposals:
        teeth = f"{_TEETH[0]} to {_TEETH[-1]} teeth on the pinion"
        raise InputError(f"no module from 1 to 25 mm meets this target with {teeth}")
    return sorted(
        proposals,
        key=lambda p: (-min(round(p.torque_range.share, 1), 0.9), -p.gears.normal_module_mm),
    )


def _candidates(target: SizingTarget) -> Iterator[Bench]:
    for module in map(float, _MODULES_MM + _LARGE_MODULES_MM):
        with suppress(InputError):
            if (teeth := _pinion_teeth(target, module)) in _TEETH:
                bench = _bench(target, module, teeth)
                rate(bench, 1.0, target.speed_rpm)
                yield bench


def _pinion_teeth(target: SizingTarget, module: float) -> int:
    if target.centre_distance_mm:  # Maifi II.8
        return int(2 * target.centre_distance_mm / module / (1 + target.ratio) + 1e-9)
    if target.shaft_mm:  # II.5 and II.6
        return math.ceil((1.1 if target.integral else 1.8) * target.shaft_mm / module + 2.5)
    teeth, endurance_nm = 30, (target.torque_nm or 0) / _OVERLOAD
    for _ in range(6):  # the endurance torque is nearly proportional to the number of teeth
        bench = _bench(target, module, teeth)
        ratio = endurance_nm / _root_limit_nm(bench, target.speed_rpm)
        if abs(ratio - 1) < max(0.7 / teeth, 0.02):
            return teeth
        if not 8 < (teeth := round(teeth * ratio**0.9)) < 200:
            break
    return 0


def _bench(target: SizingTarget, module: float, teeth: int) -> Bench:
    """The gear pair, with shifts that avoid undercut and meet a given centre distance."""
    mate, distance, alpha = round(teeth * target.ratio), target.centre_distance_mm, math.radians(20)
    min_shifts, shifts = (max(1 - z / _UNDERCUT_TEETH, 0.0) for z in (teeth, mate)), 0.0
    first, second = (math.ceil(100 * x) / 100 for x in min_shifts)
    if distance:
        mate = min(mate, int(2 * distance / module + 1e-9) - teeth)
        working = math.acos(module * (teeth + mate) / 2 * math.cos(alpha) / distance)
        shifts = (involute(working) - involute(alpha)) * (teeth + mate) / (2 * math.tan(alpha))
        first = round(max(first, shifts / 2), 4)
        second = round(shifts - first, 4) + 0.0
    if not (mate <= 2000 and max(abs(first), abs(second)) < 1):
        raise InputError("the teeth do not fit")
    width = float(max(round(target.width_modules * module), 1))
    pinion, wheel = (
        Gear(teeth=z, face_width_mm=width, material=target.material, profile_shift=x)
        for z, x in ((teeth, first), (mate, second))
    )
    gears = Gears(normal_module_mm=module, centre_distance_mm=distance, pinion=pinion, wheel=wheel)
    return Bench(gears=gears)
