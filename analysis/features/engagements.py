"""Finding the engagements: each pass of a gauged tooth through the mesh.

An engagement is a pulse in the gauge's signal. The encoder gives the speed; without one, the
time between the pulses does. A pulse counts only if its length in pitches fits an engagement.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.features.engagement_kernel import KernelArguments, engagements_in
from analysis.features.frames import FrameSamples
from analysis.features.shaft_load import PinionLoad, ShaftSignals
from bench_config.common.arrays import Flags, Floats, Ints

MIN_SAMPLES_PER_ENGAGEMENT = 30  # fewer miss the peak
_SAMPLES_FOR_THE_BASELINE = 4000


@dataclass(frozen=True)
class GaugedGear:
    """The gear that carries a gauge. `speed_ratio` is its speed over the pinion's."""

    teeth: int
    speed_ratio: float
    contact_ratio: float


@dataclass(frozen=True, eq=False)
class Engagements:
    """One value for each engagement. Torque and speed are the pinion's.

    A peak is the height above the unloaded level; `signs` says whether it points up or down.
    An engagement is `steady` if no sample is missing and neither torque nor speed is changing.
    `torques_nm` have no sign; `negative_torque` says where the sensor read below zero.
    """

    signs: Ints
    times_s: Floats
    peaks_um_m: Floats
    torques_nm: Floats
    speeds_rpm: Floats
    steady: Flags
    negative_torque: Flags

    def __len__(self) -> int:
        return len(self.times_s)

    def load_between(self, start_s: float, end_s: float, speed_ratio: float) -> PinionLoad | None:
        """The load on the pinion according to the engagements in that time; None without any."""
        within = (self.times_s >= start_s) & (self.times_s < end_s)
        if not within.any():
            return None
        torques, speed_rpm = self.torques_nm[within], float(self.speeds_rpm[within].mean())
        return PinionLoad(torques, np.full(len(torques), 1 / speed_ratio), speed_rpm)


@dataclass(frozen=True, eq=False)
class Pulses:
    """The engagements of one frame with their shapes, and the unloaded level between them.

    `shapes_um_m` has a row for each engagement, sampled at SHAPE_PITCHES from its centroid.
    """

    engagements: Engagements
    baseline_um_m: float
    noise_um_m: float
    shapes_um_m: Floats


def find_pulses(
    samples: FrameSamples, gear: GaugedGear, shaft: ShaftSignals, gate_um_m: float
) -> Pulses | None:
    """The pulses whose middle lies in the frame; None if there is none."""
    subset = _subset(max(_SAMPLES_FOR_THE_BASELINE, 100 * gear.teeth), len(samples.values))
    position = samples.start, samples.core.start, samples.core.stop, samples.rate_hz
    arguments = KernelArguments(*map(float, (*position, *vars(gear).values(), gate_um_m)))
    baseline, noise, sign, rows, shapes = engagements_in(
        samples.values, subset, arguments, shaft.speed, shaft.torque
    )
    if not len(rows):
        return None
    times, peaks, torques, speeds, steady = rows.T
    signs = np.full(len(rows), sign, np.int8)
    engagements = Engagements(signs, times, peaks, np.abs(torques), speeds, steady > 0, torques < 0)
    return Pulses(engagements, baseline, noise, shapes)


@lru_cache(maxsize=16)
def _subset(count: int, total: int) -> Ints:
    """Irregular indices, because every n-th sample could miss the tooth in every revolution."""
    if total <= count:
        return np.arange(total)
    return np.sort((np.arange(count) * (np.sqrt(5) - 1) / 2 % 1 * total).astype(np.intp))
