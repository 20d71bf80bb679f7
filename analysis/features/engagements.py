"""Measuring the engagements: each pass of a gauged tooth through the mesh.

An engagement is a pulse in the gauge's signal. The encoder gives the speed; without one, the
time between the pulses does. A pulse counts only if its length in pitches fits an engagement.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.features.engagement_kernel import MAX_STEADY_CHANGE, KernelArguments, engagements_in
from analysis.features.frames import FrameSamples
from analysis.features.shaft_load import PinionLoad, ShaftSignals
from analysis.quality.report import OverloadEvent
from analysis.quality.stage import CheckedFrame, CheckedGauge
from bench_config.common.arrays import Flags, Floats, Ints

MIN_SAMPLES_PER_ENGAGEMENT = 30  # fewer miss the peak
_MAX_RIPPLE_CHANGE, _SAME_PER_TORQUE = 0.06, 1.25


@dataclass(frozen=True)
class GaugedGear:
    """A gauge on its gear. `speed_ratio` is the speed of that gear over the pinion's."""

    signal: CheckedGauge
    speed_ratio: float
    delay_s: float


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
        revolutions = np.full(len(torques), 1 / speed_ratio)
        return PinionLoad(torques, revolutions, speed_rpm, self.negative_torque[within])


class LostLoads(NamedTuple):
    """`loads` engagements that a dropout hid, each a cycle from the trough to the peak.

    Both have their sign, and are measured from the unloaded level.
    """

    time_s: float
    loads: int
    peak_um_m: float
    trough_um_m: float


@dataclass(frozen=True, eq=False)
class Pulses:
    """The engagements of one frame with their shapes, and the unloaded level between them.

    `shapes_um_m` has a row for each engagement, sampled at SHAPE_PITCHES from its centroid.
    """

    engagements: Engagements
    baseline_um_m: float
    noise_um_m: float
    shapes_um_m: Floats


def measure_pulses(
    samples: FrameSamples, checked: CheckedFrame, gear: GaugedGear, shaft: ShaftSignals
) -> Pulses | None:
    """The engagements whose middle lies in the frame; None if there is none."""
    position = samples.start, samples.core.start, samples.core.stop, samples.rate_hz
    gauge = gear.speed_ratio, gear.delay_s, checked.baseline
    arguments = KernelArguments(*map(float, (*position, *gauge)))
    rows, shapes = engagements_in(
        checked.values, checked.pulses, gear.signal.gear, arguments, shaft.speed, shaft.torque
    )
    if not len(rows):
        return None
    signs, times, peaks, torques, speeds, steady_speed, torque_changes = rows.T
    steady = (steady_speed > 0) & ~(np.abs(torque_changes) > _allowed_change(torque_changes))
    if log := checked.log.overloads:
        log[:] = [each for each in log if not _follows_the_torque(each, times, peaks, torques)]
        steady &= ~np.isin(times, [each.time_s for each in log])
    loads = np.abs(torques), speeds, steady, torques < 0
    engagements = Engagements(signs.astype(np.int8), times, peaks, *loads)
    return Pulses(engagements, checked.baseline, checked.noise, shapes)


def _follows_the_torque(
    event: OverloadEvent, times: Floats, peaks: Floats, torques: Floats
) -> bool:
    """A high peak that the torque sensor shows is no event."""
    per_nm = peaks / np.maximum(np.abs(torques), 1e-9)
    own = per_nm[np.abs(times - event.time_s).argmin()]
    return bool(event.certain and own < _SAME_PER_TORQUE * np.sort(per_nm)[len(per_nm) // 4])


def _allowed_change(changes: Floats) -> float:
    """Of the torque in one revolution. Ripple goes both up and down; a change of load does not."""
    known = sorted(change for change in changes.tolist() if change == change)
    ripple = min(known[-2], -known[1], _MAX_RIPPLE_CHANGE) if len(known) >= 4 else 0.0
    return float(max(2 * ripple, MAX_STEADY_CHANGE))
