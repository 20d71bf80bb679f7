"""Sorting engagements into the torque steps that the bench actually ran."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.features.engagement_kernel import SHAPE_PITCHES
from analysis.features.engagements import Pulses
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit_holding_gil

MAX_STEPS = 40
_CLASS_WIDTH, _CLASSES_TO_EACH_SIDE = 0.01, 3
_MIN_ENGAGEMENTS = 5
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
    """Add peak and shape per unit torque to the first half of `sums`, their squares to the rest."""
    half = sums.size // 2
    for i in range(rows.size):
        scale, shape = 1 / torques[i] if torques[i] > 0 else 1.0, shapes[rows[i]]
        sums[0], sums[half] = sums[0] + peaks[i] * scale, sums[half] + (peaks[i] * scale) ** 2
        firsts, seconds = sums[1:half], sums[half + 1 :]
        for at in range(shape.size):
            firsts[at] += shape[at] * scale
            seconds[at] += (shape[at] * scale) ** 2


class PulseSums:
    """Sums over one gauge's pulses: of the steady ones by sign and load class, and of the noise."""

    def __init__(self, pulses: Pulses | None = None) -> None:
        self._sums: dict[int, dict[LoadClass, Floats]] = {1: {}, -1: {}}
        self._count, self._noise_sum = 0, 0.0
        self.baselines_um_m: tuple[float, ...] = ()  # the lowest and the highest
        if pulses:
            self._count, self.baselines_um_m = len(pulses.engagements), (pulses.baseline_um_m,)
            self._noise_sum = pulses.noise_um_m * self._count
            self._sum_by_class(pulses)

    @property
    def noise_um_m(self) -> float:
        """The standard deviation between the pulses, hum included."""
        return self._noise_sum / self._count if self._count else math.nan

    def merge(self, later: "PulseSums") -> None:
        """Add the sums of a later frame."""
        self._count += later._count
        self._noise_sum += later._noise_sum
        both = self.baselines_um_m + later.baselines_um_m
        self.baselines_um_m = (min(both), max(both))
        for sign, sums in self._sums.items():
            for key, more in later._sums[sign].items():
                sums[key] = sums.get(key, 0.0) + more

    def _sum_by_class(self, pulses: Pulses) -> None:
        found = pulses.engagements
        usable = np.flatnonzero(found.steady & ~(found.torques_nm <= 0))
        loads = np.log([found.torques_nm[usable], found.speeds_rpm[usable]])
        classes = np.rint(loads / _CLASS_WIDTH)
        torques, speeds = np.where(np.isnan(classes), _NO_TORQUE, classes).astype(int)
        for key in set(zip(torques.tolist(), speeds.tolist(), strict=True)):
            own = usable[(torques == key[0]) & (speeds == key[1])]
            sums = self._sums[int(found.signs[0])][key] = np.zeros(6 + 2 * len(SHAPE_PITCHES))
            torques_nm, speeds_rpm = found.torques_nm[own], found.speeds_rpm[own]
            sums[:4] = len(own), torques_nm.sum(), speeds_rpm.sum(), len(own) * pulses.noise_um_m
            _add_scaled(sums[4:], own, found.peaks_um_m[own], torques_nm, pulses.shapes_um_m)

    def counts(self, sign: int) -> dict[LoadClass, int]:
        """The number of engagements in each load class."""
        return {key: int(sums[0]) for key, sums in self._sums[sign].items()}

    def step(self, keys: Sequence[LoadClass], sign: int) -> StepEngagements | None:
        """The mean over these load classes; None with fewer than two engagements."""
        classes = [self._sums[sign][key] for key in keys if key in self._sums[sign]]
        if (count := int(sum(sums[0] for sums in classes))) < 2:
            return None
        means = np.sum(classes, axis=0) / count
        torque, speed, noise = means[1:4].tolist()
        mean, square = means[4:].reshape(2, 1 + len(SHAPE_PITCHES))
        scatter = np.sqrt(np.maximum(square - mean**2, 0) * count / (count - 1))
        mean, scatter = (x * (1.0 if math.isnan(torque) else torque) for x in (mean, scatter))
        return StepEngagements(
            count, torque, speed, float(mean[0]), float(scatter[0]), mean[1:], scatter[1:], noise
        )


def group_into_steps(counts: Sequence[Mapping[LoadClass, int]]) -> list[list[LoadClass]]:
    """Steps by rising torque. Each takes the classes within 3 % of the fullest remaining class."""
    remaining: Counter[LoadClass] = Counter()
    for of_gauge in counts:
        remaining.update(of_gauge)
    steps: list[list[LoadClass]] = []
    while remaining and len(steps) < MAX_STEPS:
        fullest = max(remaining, key=lambda key: (remaining[key], key))
        near = [
            key
            for key in sorted(remaining)
            if max(abs(key[0] - fullest[0]), abs(key[1] - fullest[1])) <= _CLASSES_TO_EACH_SIDE
        ]
        count = max(sum(of_gauge.get(key, 0) for key in near) for of_gauge in counts)
        if count >= _MIN_ENGAGEMENTS or not steps:
            steps.append([fullest, *(key for key in near if key != fullest)])
        for key in near:
            del remaining[key]
    return sorted(steps, key=lambda step: (round(step[0][0] / _CLASSES_TO_EACH_SIDE), step[0][1]))
