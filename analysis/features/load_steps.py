"""Sums over the pulses of a gauge, by torque and speed."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.features.engagement_kernel import SHAPE_PITCHES
from analysis.features.engagements import Pulses
from bench_config.common.arrays import Floats, Ints
from bench_config.common.jit import jit_holding_gil

MAX_RIPPLE_CLASSES = 12  # from the lowest to the highest torque of one step
_CLASS_WIDTH = 0.01
_NO_TORQUE = -(10**6)
_KEPT_AT_EACH_END = 32

LoadClass = tuple[int, int]  # classes of torque and speed, each 1 % wide
_Reading = tuple[float, float, float]  # an engagement's time, peak per unit torque, and torque


@dataclass(frozen=True, eq=False)
class StepEngagements:
    """The mean engagement of one gauge at one step, with its standard deviations.

    Each engagement is scaled to the step's mean torque first, so that a slow loss of torque is
    not taken for scatter. The torque is NaN if it is unknown. `earliest` and `latest` have a row
    for each of the first and last engagements, with its time, peak per unit torque, and torque.
    """

    count: int
    torque_nm: float
    speed_rpm: float
    peak_um_m: float
    peak_scatter_um_m: float
    shape_um_m: Floats
    shape_scatter_um_m: Floats
    noise_um_m: float
    earliest: Floats
    latest: Floats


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


@dataclass(frozen=True, eq=False)
class _ClassSums:
    """The sums of one load class, and its first and last readings."""

    sums: Floats
    earliest: list[_Reading]
    latest: list[_Reading]

    def followed_by(self, later: "_ClassSums") -> "_ClassSums":
        earliest = (self.earliest + later.earliest)[:_KEPT_AT_EACH_END]
        latest = (self.latest + later.latest)[-_KEPT_AT_EACH_END:]
        return _ClassSums(self.sums + later.sums, earliest, latest)


class PulseSums:
    """Sums over one gauge's pulses: of the steady ones by sign and load class, and of the noise.

    `count` includes the pulses that are not steady.
    """

    def __init__(self, pulses: Pulses | None = None) -> None:
        self._classes: dict[int, dict[LoadClass, _ClassSums]] = {1: {}, -1: {}}
        self._skipped = {sign: Counter[LoadClass]() for sign in self._classes}
        self.count, self._noise_sum = 0, 0.0
        self.baselines_um_m: tuple[float, ...] = ()  # the lowest and the highest
        if pulses:
            self.count, self.baselines_um_m = len(pulses.engagements), (pulses.baseline_um_m,)
            self._noise_sum = pulses.noise_um_m * self.count
            self._sum_by_class(pulses)

    @property
    def noise_um_m(self) -> float:
        """The standard deviation between the pulses, hum included."""
        return self._noise_sum / self.count if self.count else math.nan

    def merge(self, later: "PulseSums") -> None:
        """Add the sums of a later frame."""
        self.count += later.count
        self._noise_sum += later._noise_sum
        both = self.baselines_um_m + later.baselines_um_m
        self.baselines_um_m = (min(both), max(both)) if both else ()
        for sign, classes in self._classes.items():
            self._skipped[sign].update(later._skipped[sign])
            for key, more in later._classes[sign].items():
                classes[key] = classes[key].followed_by(more) if key in classes else more

    def counts(self, sign: int) -> dict[LoadClass, int]:
        """The number of engagements in each load class."""
        return {key: int(each.sums[0]) for key, each in self._classes[sign].items()}

    def skipped(self, sign: int) -> Counter[LoadClass]:
        """How often the torque passed through each class between two consecutive engagements."""
        return self._skipped[sign]

    def step(self, keys: Sequence[LoadClass], sign: int) -> StepEngagements | None:
        """The mean over these load classes; None with fewer than two engagements."""
        classes = [self._classes[sign][key] for key in keys if key in self._classes[sign]]
        if (count := int(sum(each.sums[0] for each in classes))) < 2:
            return None
        means = np.sum([each.sums for each in classes], axis=0) / count
        torque, speed, noise = means[1:4].tolist()
        mean, square = means[4:].reshape(2, 1 + len(SHAPE_PITCHES))
        scatter = np.sqrt(np.maximum(square - mean**2, 0) * count / (count - 1))
        mean, scatter = (x * (1.0 if math.isnan(torque) else torque) for x in (mean, scatter))
        earliest = sorted(reading for each in classes for reading in each.earliest)
        latest = sorted(reading for each in classes for reading in each.latest)
        return StepEngagements(
            count=count,
            torque_nm=torque,
            speed_rpm=speed,
            peak_um_m=float(mean[0]),
            peak_scatter_um_m=float(scatter[0]),
            shape_um_m=mean[1:],
            shape_scatter_um_m=scatter[1:],
            noise_um_m=noise,
            earliest=np.array(earliest[:_KEPT_AT_EACH_END]),
            latest=np.array(latest[-_KEPT_AT_EACH_END:]),
        )

    def _sum_by_class(self, pulses: Pulses) -> None:
        found = pulses.engagements
        usable = np.flatnonzero(found.steady & ~(found.torques_nm <= 0))
        usable = usable[np.argsort(found.times_s[usable], kind="stable")]
        loads = np.log([found.torques_nm[usable], found.speeds_rpm[usable]])
        classes = np.rint(loads / _CLASS_WIDTH)
        torques, speeds = np.where(np.isnan(classes), _NO_TORQUE, classes).astype(int).tolist()
        rows, previous = defaultdict(list), _NO_TORQUE
        signs = found.signs[usable].tolist()
        for row, sign, torque, speed in zip(usable.tolist(), signs, torques, speeds, strict=True):
            rows[sign, (torque, speed)].append(row)
            if 1 < abs(torque - previous) <= MAX_RIPPLE_CLASSES:
                between = range(min(torque, previous) + 1, max(torque, previous))
                self._skipped[sign].update((each, speed) for each in between)
            previous = torque
        for (sign, key), own in rows.items():
            self._classes[sign][key] = _class_sums(pulses, np.array(own))


def _class_sums(pulses: Pulses, rows: Ints) -> _ClassSums:
    found, sums = pulses.engagements, np.zeros(6 + 2 * len(SHAPE_PITCHES))
    torques_nm, peaks = found.torques_nm[rows], found.peaks_um_m[rows]
    noise = len(rows) * pulses.noise_um_m
    sums[:4] = len(rows), torques_nm.sum(), found.speeds_rpm[rows].sum(), noise
    _add_scaled(sums[4:], rows, peaks, torques_nm, pulses.shapes_um_m)
    columns = found.times_s[rows].tolist(), (peaks / torques_nm).tolist(), torques_nm.tolist()
    readings = list(zip(*columns, strict=True))
    return _ClassSums(sums, readings[:_KEPT_AT_EACH_END], readings[-_KEPT_AT_EACH_END:])
