"""Trends of the readings with torque, with speed and across the face width."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.comparison.budget import COVERAGE
from analysis.comparison.steps import Calculated, RatedStep, in_main_direction
from bench_config.common.arrays import Floats
from bench_config.schema.gears import GearName

PARTIAL_CONTACT = 0.8  # at a tilt near 1, one end loses contact and the load is not linear
_SAME_SPEED = 0.05
_MIN_SPAN = 0.25  # of half the face width; closer gauges cannot show a tilt


@dataclass(frozen=True)
class Linearity:
    """The straight line through the stress in single contact at three or more torques.

    `deviation` is the largest distance from the line, divided by the largest stress.
    `zero_torque_nm` is the torque at which the line gives zero stress.
    """

    mpa_per_nm: float
    zero_torque_nm: float
    deviation: float


def linearity(rated: Sequence[RatedStep]) -> Linearity | None:
    """The linearity at the speed that has the most steps."""

    def at_speed(rpm: float) -> list[Calculated]:
        return [theory for step, theory in rated if abs(step.speed_rpm / rpm - 1) < _SAME_SPEED]

    steps = max((at_speed(step.speed_rpm) for step, _ in rated), key=len, default=[])
    torques = np.array([theory.rating.torque_nm for theory in steps])
    if len(steps) < 3 or torques.max() < 1.3 * torques.min():
        return None
    stresses = np.array([theory.reading_ratio * theory.nominal_root_stress_mpa for theory in steps])
    slope, offset = np.polyfit(torques, stresses, 1).tolist()
    deviation = float(np.abs(stresses - offset - slope * torques).max() / stresses.max())
    return Linearity(slope, -offset / slope if slope else math.nan, deviation)


class FaceReading(NamedTuple):
    """A gauge's position across the face (-1 to 1), reading ratio and specific uncertainty."""

    across: float
    ratio: float
    uncertainty: float


@dataclass(frozen=True)
class FaceLoad:
    """The straight line through the readings across one gear's face at one step.

    `tilt` is the extra load at the reference face, divided by the mean. `misalignment_um` is the
    gap that would cause it if each slice of the tooth bent independently. `confirmed` is set if
    gauges on both sides deviate more than K_Fβ allows, which one faulty gauge cannot explain.
    """

    gear: GearName
    step: int
    torque_nm: float
    tilt: float
    uncertainty: float
    calculated_factor: float
    misalignment_um: float
    readings: tuple[FaceReading, ...] = field(repr=False)
    confirmed: bool

    @property
    def factor(self) -> float:
        """The peak load divided by the mean load, for comparison with K_Fβ."""
        return 1 + abs(self.tilt)


def _tilt(readings: Sequence[FaceReading]) -> tuple[float, float] | None:
    """The tilt and its expanded uncertainty."""
    positions, ratios, errors = np.reshape(readings, (-1, 3)).T
    if len(readings) < 2 or np.ptp(positions) < _MIN_SPAN:
        return None
    weights: Floats = np.linalg.pinv(np.column_stack([np.ones(len(positions)), positions]))
    mean, slope = (weights @ ratios).tolist()
    error = COVERAGE * float(np.linalg.norm(weights[1] * errors * ratios))
    return (slope / mean, error / mean) if mean > 0 else None


def face_load(gear: GearName, rated: RatedStep, readings: Sequence[FaceReading]) -> FaceLoad | None:
    """The load across the face; None if the gauges are too close together."""
    if not (fit := _tilt(readings)):
        return None
    (step, theory), rating = rated, rated[1].rating
    allowed = rating.factors["root_face_load_factor"].value
    load = rating.tangential_force_n / rating.geometry.face_width_mm

    def deviates_on_both_sides(middle: float) -> bool:
        sides = {
            r.across > 0
            for r in readings
            if (r.ratio / middle - 1) * math.copysign(1, fit[0] * r.across)
            > (allowed - 1) * abs(r.across) + COVERAGE * r.uncertainty
            and r.across
        }
        return len(sides) == 2

    median = [statistics.median(each.ratio for each in readings)] if len(readings) > 2 else []
    return FaceLoad(
        gear=gear,
        step=step.step,
        torque_nm=theory.rating.torque_nm,
        tilt=fit[0],
        uncertainty=fit[1],
        calculated_factor=allowed,
        misalignment_um=2 * fit[0] * load / rating.factors["single_stiffness_n_mm_um"].value,
        readings=tuple(readings),
        confirmed=any(deviates_on_both_sides(middle) for middle in (1.0, *median) if middle),
    )


@dataclass(frozen=True)
class Unevenness:
    """A load across a gear's face that is more uneven than K_Fβ, as a tilt for each step.

    `fades` is set if the tilt is proportional to 1 / torque. That is true for a gap, but not for
    a gauge error. It is None if the torques are too close together to decide.
    """

    tilts: Mapping[int, float]
    at_max_torque: FaceLoad
    fades: bool | None

    @property
    def misalignment_um(self) -> float:
        """The gap, at the highest torque."""
        load = self.at_max_torque
        return load.misalignment_um * self.tilts[load.step] / load.tilt


def unevenness(loads: Sequence[FaceLoad]) -> Unevenness | None:
    """None if the loads of one gear are within K_Fβ, or one faulty gauge explains them."""
    same_gauges = [load for load in loads if len(load.readings) == len(loads[-1].readings)]
    if not same_gauges:
        return None
    light, heavy = (pick(same_gauges, key=lambda load: load.torque_nm) for pick in (min, max))
    fades = None
    if heavy.torque_nm >= 1.3 * light.torque_nm:
        # A gain error adds the same tilt to every step, so it cancels in the difference.
        from_gap = (light.tilt - heavy.tilt) / (1 - light.torque_nm / heavy.torque_nm)
        fades = abs(from_gap) - light.uncertainty > light.calculated_factor - 1
        if fades and abs(light.tilt) < PARTIAL_CONTACT and heavy.tilt:
            tilts = {load.step: from_gap * light.torque_nm / load.torque_nm for load in loads}
            return Unevenness(tilts, heavy, fades=True)
    if not (fades or any(load.confirmed for load in loads)) or not heavy.tilt:
        return None
    return Unevenness({load.step: load.tilt for load in loads}, heavy, fades)


@dataclass(frozen=True)
class DynamicFactor:
    """The mean peak divided by the static peak, and the calculated K_V."""

    gauge: str
    speed_rpm: float
    torque_nm: float
    resonance_ratio: float
    factor: float
    uncertainty: float
    calculated_factor: float


def dynamic_factors(gauge: str, rated: Sequence[RatedStep]) -> Iterator[DynamicFactor]:
    """The dynamic factor of each step.

    The static peak is the predicted peak times the reading ratio of the step with the least
    ringing, so the error of the gauge cancels.
    """
    rated = in_main_direction(rated)
    reference = min((theory for _, theory in rated), key=lambda theory: theory.budget.step_specific)
    static_error = reference.budget.step_specific
    for step, theory in sorted(rated, key=lambda pair: pair[0].speed_rpm):
        rating, factor = theory.rating, theory.peak_ratio / reference.reading_ratio
        error = math.hypot(static_error, theory.budget.sampling, theory.budget.model / 2)
        yield DynamicFactor(
            gauge=gauge,
            speed_rpm=step.speed_rpm,
            torque_nm=rating.torque_nm,
            resonance_ratio=rating.resonance_ratio,
            factor=factor,
            uncertainty=COVERAGE * error * factor,
            calculated_factor=rating.factors["dynamic_factor"].value,
        )
