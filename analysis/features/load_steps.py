"""Sorting engagements into the torque steps that the bench really ran."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.features.engagement_kernel import SHAPE_PITCHES
from analysis.features.engagements import Engagements
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit_holding_gil

MAX_STEPS = 40
_CLASS_WIDTH, _CLASSES_TO_EACH_SIDE = 0.01, 3
_LEAST_ENGAGEMENTS = 5
_NO_TORQUE = -(10**6)

LoadClass = tuple[int, int]  # classes of torque and speed, each 1 % wide


@dataclass(frozen=True, eq=False)
class StepEngagements:
    """The mean engagement of one gauge at one step, with its standard deviations.

    Each engagement is scaled to the step's mean torque first, so that a slow loss of torque is
    not taken for scatter. The torque is NaN if it is unknown.
    """

    count: int
    torque_nm: float
    speed_rpm: float
    peak_um_m: float
    peak_scatter_um_m: float
    shape_um_m: Floats
    shape_scatter_um_m: Floats
    noise_um_m: float


@jit_holding_gil
def _add_scaled(sums: Floats, rows: Ints, peaks: Floats, torques: Floats, shapes: Floats) -> None:
    """Peak and shape for one N·m, and then their squares."""
    half = sums.size // 2
    for i in range(rows.size):
        scale, shape = 1 / torques[i] if torques[i] > 0 else 1.0, shapes[rows[i]]
        sums[0], sums[half] = sums[0] + peaks[i] * scale, sums[half] + (peaks[i] * scale) ** 2
        firsts, seconds = sums[1:half], sums[half + 1 :]
        for at in range(shape.size):
            firsts[at] += shape[at] * scale
            seconds[at] += (shape[at] * scale) ** 2


class LoadClassSums:
    """Sums over one gauge's steady engagements, by level and sign."""

    def __init__(self) -> None:
        self._sums: dict[int, dict[LoadClass, Floats]] = {1: {}, -1: {}}

    def add(self, found: Engagements) -> None:
        """Enter a frame's engagements."""
        usable = np.flatnonzero(found.steady & ~(found.torques_nm <= 0))
        classes = np.rint(
            np.log([found.torques_nm[usable], found.speeds_rpm[usable]]) / _CLASS_WIDTH
        )
        torques, speeds = np.where(np.isnan(classes), _NO_TORQUE, classes).astype(int)
        for level in set(zip(torques.tolist(), speeds.tolist(), strict=True)):
            own = usable[(torques == level[0]) & (speeds == level[1])]
            sums = self._sums[found.sign].setdefault(
                level, np.zeros(4 + 2 * (1 + len(SHAPE_PITCHES)))
            )
            sums[:4] += (
                len(own),
                found.torques_nm[own].sum(),
                found.speeds_rpm[own].sum(),
                len(own) * found.noise_um_m,
            )
            _add_scaled(
                sums[4:], own, found.peaks_um_m[own], found.torques_nm[own], found.shapes_um_m
            )

    def join(self, other: "LoadClassSums") -> None:
        """Take in another piece's."""
        for sign, sums in self._sums.items():
            for level, more in other._sums[sign].items():
                sums[level] = sums.get(level, 0.0) + more

    def counts(self, sign: int) -> dict[LoadClass, int]:
        """The number of engagements at each level."""
        return {level: int(sums[0]) for level, sums in self._sums[sign].items()}

    def step(self, levels: Sequence[LoadClass], sign: int) -> StepEngagements | None:
        """The engagements at some levels taken together; None if there are hardly any."""
        parts = [self._sums[sign][level] for level in levels if level in self._sums[sign]]
        if (count := int(sum(part[0] for part in parts))) < 2:
            return None
        means = np.sum(parts, axis=0) / count
        torque, speed, noise = means[1:4].tolist()
        mean, square = means[4:].reshape(2, 1 + len(SHAPE_PITCHES))
        scatter = np.sqrt(np.maximum(square - mean**2, 0) * count / (count - 1))
        mean, scatter = (x * (1.0 if math.isnan(torque) else torque) for x in (mean, scatter))
        return StepEngagements(
            count, torque, speed, float(mean[0]), float(scatter[0]), mean[1:], scatter[1:], noise
        )


def group_into_steps(counts: Sequence[Mapping[LoadClass, int]]) -> list[list[LoadClass]]:
    """Steps, by rising torque: the levels within 3 % of the fullest one, and so on for the rest."""
    left: Counter[LoadClass] = Counter()
    for of_gauge in counts:
        left.update(of_gauge)
    steps: list[list[LoadClass]] = []
    while left and len(steps) < MAX_STEPS:
        fullest = max(left, key=lambda level: (left[level], level))
        near = [
            level
            for level in sorted(left)
            if max(abs(level[0] - fullest[0]), abs(level[1] - fullest[1])) <= _CLASSES_TO_EACH_SIDE
        ]
        most = max(sum(of_gauge.get(level, 0) for level in near) for of_gauge in counts)
        if most >= _LEAST_ENGAGEMENTS or not steps:
            steps.append([fullest, *(level for level in near if level != fullest)])
        for level in near:
            del left[level]
    return sorted(steps, key=lambda step: (round(step[0][0] / _CLASSES_TO_EACH_SIDE), step[0][1]))
