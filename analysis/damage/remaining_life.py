"""The remaining life at a constant load, during a test and after it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.damage.last_load import ConstantLoad
from analysis.damage.miner import Damage
from bench_config.common.arrays import Floats

UNLIMITED_H = 1e6  # over a century: far beyond what any S-N curve was tested for
_NO_DAMAGE = 1e-290  # dividing by less could overflow


@dataclass(frozen=True, eq=False, repr=False)
class Timeline:
    """The test in up to 1024 rows. Revolutions are the pinion's; unknown values are NaN."""

    ends_s: Floats
    seconds: Floats
    revolutions: Floats
    min_torque_nm: Floats
    max_torque_nm: Floats
    oil_c: Floats


@dataclass(frozen=True, eq=False)
class Life:
    """The damage of a root or flank, its growth over the timeline, and the remaining life.

    The remaining life is None if the last load does no damage, if the shaft never turned,
    and if the specimen has failed.
    """

    damage: Damage
    history: Floats = field(repr=False)
    remaining_cycles: float | None
    remaining_h: float | None

    @property
    def unlimited(self) -> bool:
        """Whether the remaining life is too long for its number to mean anything."""
        return self.remaining_h is not None and self.remaining_h > UNLIMITED_H

    def ended(self) -> "Life":
        """The same for a specimen that has failed: no life remains, whatever the damage sum."""
        damage = replace(self.damage, reserve=0.0, stress_reserve=None)
        return Life(damage, self.history, None, None)


def of_both_sides(lives: Sequence[Life]) -> Life:
    """The larger damage of a tooth's two sides, and the life of the side that will end first."""
    worse = max(lives, key=lambda life: life.damage.damage)
    first = min(lives, key=lambda life: math.inf if life.remaining_h is None else life.remaining_h)
    return replace(worse, remaining_cycles=first.remaining_cycles, remaining_h=first.remaining_h)


def remaining_life(
    reserve: float, damage: float, load: ConstantLoad
) -> tuple[float | None, float | None]:
    """Revolutions of the pinion and hours until `reserve` is used up, if `load` did `damage`."""
    if not damage > _NO_DAMAGE:
        return None, None
    revolutions = reserve / damage * load.revolutions
    return revolutions, revolutions / load.speed_rpm / 60


def life_of(
    damage: Damage,
    increments: Floats,
    timeline: Timeline,
    load: ConstantLoad | None,
    damage_at_load: float,
    speed_ratio: float,
) -> Life:
    """The life of a root or flank. `increments` is its damage in each row of the timeline."""
    revolutions = hours = None
    if not damage.reserve:
        revolutions = hours = 0.0
    elif load:
        # If the whole test ran at this load, the cycles that stayed open belong to it too.
        whole = load.revolutions > 0.999 * timeline.revolutions.sum()
        gained = damage.damage if whole else damage_at_load
        revolutions, hours = remaining_life(damage.reserve, gained, load)
    elif damage.damage > _NO_DAMAGE:
        hours = damage.reserve / damage.damage * float(timeline.seconds.sum()) / 3600
    return Life(damage, np.cumsum(increments), revolutions and revolutions * speed_ratio, hours)
