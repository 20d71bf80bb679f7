"""Finding each pass of a gauged tooth through the mesh.

The gauge's own signal shows the pulses. The encoder, or else the time to the neighbouring
pulses, gives the speed, which turns time into pitches; a pulse counts only if its length in
pitches is that of an engagement.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.features.engagement_kernel import Setting, engagements_in
from analysis.features.frames import FrameSamples
from analysis.features.shaft_load import PinionLoad, ShaftSignals
from bench_config.common.arrays import Flags, Floats, Ints

LEAST_SAMPLES_PER_ENGAGEMENT = 30  # fewer miss the peak
_LEVEL_SAMPLES = 4000


@dataclass(frozen=True)
class GaugedGear:
    """The gauge's gear: its teeth, its turns for one of the pinion, and the contact ratio."""

    teeth: int
    turns: float
    contact_ratio: float


@dataclass(frozen=True, eq=False)
class Engagements:
    """The pulses of one frame. Strains count from `baseline_um_m`, times `sign`.

    `shapes_um_m` has one row for each pulse, at SHAPE_PITCHES from its centroid. A pulse is
    `steady` if it is whole and neither torque nor speed is changing.
    """

    baseline_um_m: float
    noise_um_m: float
    sign: int
    times_s: Floats
    peaks_um_m: Floats
    torques_nm: Floats
    speeds_rpm: Floats
    shapes_um_m: Floats
    steady: Flags


def pulse_duty(
    times_s: Floats,
    torques_nm: Floats,
    speeds_rpm: Floats,
    turns: float,
    start_s: float,
    end_s: float,
) -> PinionLoad | None:
    """What the pulses in a stretch of time say of the pinion; None without any."""
    within = (times_s >= start_s) & (times_s < end_s)
    if not within.any():
        return None
    torques = torques_nm[within]
    return PinionLoad(torques, np.full(len(torques), 1 / turns), float(speeds_rpm[within].mean()))


def find_engagements(
    window: FrameSamples, mounting: GaugedGear, shaft: ShaftSignals, gate_um_m: float
) -> Engagements | None:
    """The engagements whose middle lies in the frame; None if there is none."""
    picks = _picks(max(_LEVEL_SAMPLES, 100 * mounting.teeth), len(window.values))
    place = window.start, window.core.start, window.core.stop, window.rate_hz
    setting = Setting(*map(float, (*place, *vars(mounting).values(), gate_um_m)))
    baseline, noise, sign, rows, shapes = engagements_in(
        window.values, picks, setting, shaft.speed, shaft.torque
    )
    if not len(rows):
        return None
    times, peaks, torques, speeds, steady = rows.T
    return Engagements(
        baseline, noise, int(sign), times, peaks, torques, speeds, shapes, steady > 0
    )


@lru_cache(maxsize=16)
def _picks(count: int, of: int) -> Ints:
    """An irregular choice, because every n-th sample could miss the tooth on every turn."""
    if of <= count:
        return np.arange(of)
    return np.sort((np.arange(count) * (np.sqrt(5) - 1) / 2 % 1 * of).astype(np.intp))
