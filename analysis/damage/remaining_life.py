"""Remaining life, if the test goes on at its last load."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.damage.last_load import ConstantLoad
from analysis.damage.miner import Damage
from bench_config.common.arrays import Floats

UNLIMITED_H = 1e6  # over a century: far beyond what any S-N curve was tested for


@dataclass(frozen=True, eq=False)
class Timeline:
    """The test in up to 1024 stretches. Revolutions are the pinion's; what is unknown is NaN."""

    ends_s: Floats
    seconds: Floats
    revolutions: Floats
    least_torque_nm: Floats
    most_torque_nm: Floats
    oil_c: Floats


@dataclass(frozen=True, eq=False)
class Life:
    """The damage of one place, its growth over the timeline, and the life that is left.

    The remaining life is None where the last load does no damage or no turning was seen,
    and for a specimen that has failed.
    """

    damage: Damage
    history: Floats
    remaining_cycles: float | None
    remaining_h: float | None

    @property
    def unlimited(self) -> bool:
        """Whether the remaining life is too long for its number to mean anything."""
        return self.remaining_h is not None and self.remaining_h > UNLIMITED_H

    def ended(self) -> "Life":
        """That of a specimen which has failed, whatever its damage sum."""
        damage = replace(self.damage, reserve=0.0, stress_reserve=None)
        return Life(damage, self.history, None, None)


def life_of(
    damage: Damage,
    increments: Floats,
    timeline: Timeline,
    last: ConstantLoad | None,
    place: str,
    turns: float,
) -> Life:
    """`increments` is the damage in each stretch, `turns` the gear's for one of the pinion."""
    cycles = hours = None
    # A spell that is the whole test also has the cycles that were left open at the end.
    whole = last is None or last.revolutions > 0.999 * timeline.revolutions.sum()
    gained = damage.damage if whole or last is None else last.damage.get(place, 0.0)
    if not damage.reserve:
        cycles = hours = 0.0
    elif gained > 1e-290 and last:
        revolutions = damage.reserve / gained * last.revolutions
        cycles, hours = revolutions * turns, revolutions / last.speed_rpm / 60
    elif gained > 1e-290:
        hours = damage.reserve / gained * float(timeline.seconds.sum()) / 3600
    return Life(damage, np.cumsum(increments), cycles, hours)
