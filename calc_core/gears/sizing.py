"""Spur gears for a root test, and the torques at which a root breaks before a flank pits."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GEAR_NAMES, Gear, GearName, Gears
from calc_core.gears.rating import Rating, rate
from calc_core.gears.tooth import involute

# DIN 780, both series, as in Maifi's table II.1
_MODULES_MM = (1, 1.125, 1.25, 1.375, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.5, 4, 4.5, 5, 5.5, 6)
_LARGE_MODULES_MM = (7, 8, 9, 10, 11, 12, 14, 16, 18, 20, 22, 25)
_TEETH, _WITHOUT_UNDERCUT = range(15, 81), 17.1
_OVERLOAD = 1.3  # a wanted torque lies this far above the root's endurance


@dataclass(frozen=True)
class TorqueRange:
    """By ISO 6336's curves for 1 % failure. Below `endurance_nm` no root is expected to break."""

    endurance_nm: float
    static_nm: float
    root_first_nm: tuple[float, float] | None

    @property
    def share(self) -> float:
        """Of the torques from the endurance to twice that, in which the root breaks first."""
        if not self.root_first_nm:
            return 0.0
        low, high = self.root_first_nm
        return max(min(high, 2 * self.endurance_nm) - low, 0) / self.endurance_nm


@dataclass(frozen=True)
class ExpectedLives:
    """Of the weaker root and flank, in revolutions of the pinion; infinite if it endures."""

    root_revolutions: float
    flank_revolutions: float
    weaker_root: GearName

    @property
    def first(self) -> Literal["root", "flank"] | None:
        """What fails first; None if both endure."""
        if self.root_revolutions < self.flank_revolutions:
            return "root"
        return "flank" if self.flank_revolutions < math.inf else None


@dataclass(frozen=True)
class Proposal:
    """A pair of gears."""

    gears: Gears
    window: TorqueRange


@dataclass(frozen=True)
class SizingTarget:
    """One of the first three is given. `integral` is a pinion cut into its shaft."""

    torque_nm: float | None
    shaft_mm: float | None
    centre_distance_mm: float | None
    ratio: float
    speed_rpm: float
    material: str
    width_modules: float
    integral: bool


def _torque_where(bench: Bench, speed_rpm: float, used: Callable[[Rating], float]) -> float:
    def excess(log: float) -> float:
        return math.log(used(rate(bench, math.exp(log), speed_rpm)))

    if excess(-13) * excess(20) > 0:
        raise InputError(f"{bench.origin}: no torque brings the root to its strength")
    return math.exp(brentq(excess, -13, 20, xtol=1e-6))


def _root_used(rating: Rating, *, static: bool = False) -> float:
    gears = [rating.gear(name) for name in GEAR_NAMES]
    return max(
        g.root_stress_mpa
        / ((static and g.root_curve.static_limit_mpa) or g.root_curve.knee_stress_mpa)
        for g in gears
    )


def expected_lives(rating: Rating) -> ExpectedLives:
    """At the rating's load. A flank beyond its static strength lasts one revolution."""
    roots, flanks = dict[GearName, float](), []
    for name in GEAR_NAMES:
        gear, turns = (
            rating.gear(name),
            rating.geometry.pinion.teeth / rating.geometry.gear(name).teeth,
        )
        crushed = gear.contact_stress_mpa > (gear.flank_curve.static_limit_mpa or math.inf)
        roots[name] = turns * float(
            gear.root_curve.damage_per_cycle(gear.root_stress_mpa, "original")
        )
        flank = gear.flank_curve.damage_per_cycle(gear.contact_stress_mpa, "original")
        flanks.append(1.0 if crushed else turns * float(flank))
    root, flank_life = (
        1 / most if most else math.inf for most in (max(roots.values()), max(flanks))
    )
    return ExpectedLives(root, flank_life, max(roots, key=roots.__getitem__))


def _root_lead(rating: Rating) -> float:
    """ln of the flanks' life over the roots'."""
    lives = expected_lives(rating)
    return math.log(min(lives.flank_revolutions, 1e300) / min(lives.root_revolutions, 1e300))


def root_window(bench: Bench, speed_rpm: float) -> TorqueRange:
    """The widest range in which the weaker root has a shorter life than either flank."""
    low = _torque_where(bench, speed_rpm, _root_used)
    high = _torque_where(bench, speed_rpm, lambda rating: _root_used(rating, static=True))

    def lead(torque_nm: float) -> float:
        return _root_lead(rate(bench, torque_nm, speed_rpm))

    torques = np.geomspace(low * (1 + 1e-4), max(high, low * 1.001), 16).tolist()
    ahead = np.diff([0, *(int(lead(torque) > 0) for torque in torques), 0])
    spans = list(
        zip(np.flatnonzero(ahead > 0).tolist(), np.flatnonzero(ahead < 0).tolist(), strict=True)
    )
    if not spans:
        return TorqueRange(low, high, None)
    first, end = max(spans, key=lambda span: span[1] - span[0])
    start = brentq(lead, torques[first - 1], torques[first], rtol=1e-5) if first else low
    stop = brentq(lead, torques[end - 1], torques[end], rtol=1e-5) if end < len(torques) else high
    return TorqueRange(low, torques[-1], (start, stop))


def propose(wish: SizingTarget) -> list[Proposal]:
    """The best first: the root's lead over 90 % of that range, then the larger module."""
    found = [Proposal(each.gears, root_window(each, wish.speed_rpm)) for each in _candidates(wish)]
    if not found:
        raise InputError(
            f"no module from 1 to 25 mm gives that with {_TEETH[0]} to {_TEETH[-1]} teeth on the"
            " pinion"
        )
    return sorted(
        found, key=lambda p: (-min(round(p.window.share, 1), 0.9), -p.gears.normal_module_mm)
    )


def _candidates(wish: SizingTarget) -> Iterator[Bench]:
    for module in map(float, _MODULES_MM + _LARGE_MODULES_MM):
        with suppress(InputError):
            if (teeth := _pinion_teeth(wish, module)) in _TEETH:
                bench = _bench(wish, module, teeth)
                rate(bench, 1.0, wish.speed_rpm)
                yield bench


def _pinion_teeth(wish: SizingTarget, module: float) -> int:
    if wish.centre_distance_mm:  # Maifi II.8
        return int(2 * wish.centre_distance_mm / module / (1 + wish.ratio) + 1e-9)
    if wish.shaft_mm:  # II.5 and II.6
        return math.ceil((1.1 if wish.integral else 1.8) * wish.shaft_mm / module + 2.5)
    teeth, wanted = 30, (wish.torque_nm or 0) / _OVERLOAD
    for _ in range(6):  # the torque that a root endures is nearly in proportion to the teeth
        short = wanted / _torque_where(_bench(wish, module, teeth), wish.speed_rpm, _root_used)
        if abs(short - 1) < max(0.7 / teeth, 0.02):
            return teeth
        if not 8 < (teeth := round(teeth * short**0.9)) < 200:
            break
    return 0


def _bench(wish: SizingTarget, module: float, teeth: int) -> Bench:
    """A shift keeps the pinion from undercut, and makes up a given centre distance."""
    mate, distance, alpha = round(teeth * wish.ratio), wish.centre_distance_mm, math.radians(20)
    least, shifts = (max(1 - z / _WITHOUT_UNDERCUT, 0.0) for z in (teeth, mate)), 0.0
    first, second = (math.ceil(100 * x) / 100 for x in least)
    if distance:
        mate = min(mate, int(2 * distance / module + 1e-9) - teeth)
        working = math.acos(module * (teeth + mate) / 2 * math.cos(alpha) / distance)
        shifts = (involute(working) - involute(alpha)) * (teeth + mate) / (2 * math.tan(alpha))
        first = round(max(first, shifts / 2), 4)
        second = round(shifts - first, 4) + 0.0
    if not (mate <= 2000 and max(abs(first), abs(second)) < 1):
        raise InputError("the teeth do not fit")
    width = float(max(round(wish.width_modules * module), 1))
    pinion, wheel = (
        Gear(teeth=z, face_width_mm=width, material=wish.material, profile_shift=x)
        for z, x in ((teeth, first), (mate, second))
    )
    gears = Gears(normal_module_mm=module, centre_distance_mm=distance, pinion=pinion, wheel=wheel)
    return Bench(gears=gears)
