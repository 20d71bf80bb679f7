"""How the readings change with torque, with speed and across the face."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from analysis.comparison.budget import COVERAGE
from analysis.comparison.steps import RatedStep
from bench_config.common.arrays import Floats
from bench_config.schema.gears import GearName

PARTIAL_CONTACT = 0.8  # a tilt near 1 lifts one end off, and the load is no straight line
_SAME_SPEED = 0.05
_LEAST_SPAN = 0.25  # of the half face; gauges closer together show no tilt


@dataclass(frozen=True)
class Linearity:
    """The straight line through the stress in single contact at three or more torques.

    `deviation` is the largest distance from it, over the largest stress. `zero_torque_nm` is
    where it meets zero.
    """

    mpa_per_nm: float
    zero_torque_nm: float
    deviation: float


def linearity(rated: Sequence[RatedStep]) -> Linearity | None:
    """Of the steps at the speed that has most of them."""
    groups = [
        [
            theory
            for other, theory in rated
            if abs(other.speed_rpm / step.speed_rpm - 1) < _SAME_SPEED
        ]
        for step, _ in rated
    ]
    steps = max(groups, key=len, default=[])
    torques = np.array([theory.rating.torque_nm for theory in steps])
    if len(steps) < 3 or torques.max() < 1.3 * torques.min():
        return None
    stresses = np.array([theory.reading_ratio * theory.nominal_root_stress_mpa for theory in steps])
    slope, offset = np.polyfit(torques, stresses, 1).tolist()
    deviation = float(np.abs(stresses - offset - slope * torques).max() / stresses.max())
    return Linearity(slope, -offset / slope if slope else math.nan, deviation)


@dataclass(frozen=True)
class FaceReading:
    """A gauge's reading ratio, its place from -1 to 1 across the face, and its own uncertainty."""

    gauge: str
    across: float
    ratio: float
    uncertainty: float


@dataclass(frozen=True)
class FaceLoad:
    """The straight line through the readings across one gear's face at one step.

    `tilt` is the extra load at the reference face over the mean. `misalignment_um` is the gap
    that would cause it if each slice of the tooth bent on its own. `beyond_doubt` is set if the
    gauges on both sides depart further than K_Fβ allows, which no fault of one gauge explains.
    """

    gear: GearName
    step: int
    torque_nm: float
    tilt: float
    uncertainty: float
    calculated_factor: float
    misalignment_um: float
    readings: tuple[FaceReading, ...]
    beyond_doubt: bool

    @property
    def factor(self) -> float:
        """The peak over the mean, to set against K_Fβ."""
        return 1 + abs(self.tilt)


def _tilt(readings: Sequence[FaceReading]) -> tuple[float, float] | None:
    """The tilt and its expanded uncertainty."""
    places, ratios, doubts = (
        np.array([(r.across, r.ratio, r.uncertainty) for r in readings]).reshape(-1, 3).T
    )
    if len(readings) < 2 or np.ptp(places) < _LEAST_SPAN:
        return None
    weights: Floats = np.linalg.pinv(np.column_stack([np.ones(len(places)), places]))
    mean, slope = (weights @ ratios).tolist()
    doubt = COVERAGE * float(np.linalg.norm(weights[1] * doubts * ratios))
    return (slope / mean, doubt / mean) if mean > 0 else None


def face_load(gear: GearName, rated: RatedStep, readings: Sequence[FaceReading]) -> FaceLoad | None:
    """None unless the gauges stand apart."""
    if not (fit := _tilt(readings)):
        return None
    (step, theory), rating = rated, rated[1].rating
    allowed = rating.factors["root_face_load_factor"].value
    load = rating.tangential_force_n / rating.geometry.face_width_mm

    def departs_on_both_sides(middle: float) -> bool:
        sides = {
            r.across > 0
            for r in readings
            if (r.ratio / middle - 1) * math.copysign(1, fit[0] * r.across)
            > (allowed - 1) * abs(r.across) + COVERAGE * r.uncertainty
            and r.across
        }
        return len(sides) == 2

    typical = (
        [statistics.median(reading.ratio for reading in readings)] if len(readings) > 2 else []
    )
    return FaceLoad(
        gear=gear,
        step=step.step,
        torque_nm=theory.rating.torque_nm,
        tilt=fit[0],
        uncertainty=fit[1],
        calculated_factor=allowed,
        misalignment_um=2 * fit[0] * load / rating.factors["single_stiffness_n_mm_um"].value,
        readings=tuple(readings),
        beyond_doubt=any(departs_on_both_sides(middle) for middle in (1.0, *typical) if middle),
    )


@dataclass(frozen=True)
class Unevenness:
    """A load across a gear's face beyond K_Fβ, as a tilt for each step.

    `fades` says whether it goes as 1 / torque, as a gap's does and the error of a gauge does not;
    it is None if the torques are too alike to tell.
    """

    tilts: Mapping[int, float]
    heaviest: FaceLoad
    fades: bool | None

    @property
    def misalignment_um(self) -> float:
        """The gap, at the highest torque."""
        return self.heaviest.misalignment_um * self.tilts[self.heaviest.step] / self.heaviest.tilt


def unevenness(loads: Sequence[FaceLoad]) -> Unevenness | None:
    """None if the loads of one gear are within K_Fβ, or the fault of one gauge explains them."""
    same_gauges = [load for load in loads if len(load.readings) == len(loads[-1].readings)]
    if not same_gauges:
        return None
    light, heavy = (pick(same_gauges, key=lambda load: load.torque_nm) for pick in (min, max))
    fades = None
    if heavy.torque_nm >= 1.3 * light.torque_nm:
        # What scales a gauge tilts every step alike, and so drops out of the difference.
        from_gap = (light.tilt - heavy.tilt) / (1 - light.torque_nm / heavy.torque_nm)
        fades = abs(from_gap) - light.uncertainty > light.calculated_factor - 1
        if fades and abs(light.tilt) < PARTIAL_CONTACT and heavy.tilt:
            tilts = {load.step: from_gap * light.torque_nm / load.torque_nm for load in loads}
            return Unevenness(tilts, heavy, fades=True)
    if not (fades or any(load.beyond_doubt for load in loads)) or not heavy.tilt:
        return None
    return Unevenness({load.step: load.tilt for load in loads}, heavy, fades)


@dataclass(frozen=True)
class DynamicFactor:
    """The mean peak over the static one, against K_V."""

    gauge: str
    speed_rpm: float
    torque_nm: float
    resonance_ratio: float
    factor: float
    uncertainty: float
    calculated_factor: float


def dynamic_factors(gauge: str, rated: Sequence[RatedStep]) -> list[DynamicFactor]:
    """The static peak is the predicted one times the reading ratio of the step that rings least.

    So the gauge's own error cancels.
    """
    calmest = min((theory for _, theory in rated), key=lambda theory: theory.budget.of_step)
    found = []
    for step, theory in sorted(rated, key=lambda pair: pair[0].speed_rpm):
        rating, factor = theory.rating, theory.peak_ratio / calmest.reading_ratio
        doubt = math.hypot(calmest.budget.of_step, theory.budget.sampling, theory.budget.model / 2)
        found.append(
            DynamicFactor(
                gauge=gauge,
                speed_rpm=step.speed_rpm,
                torque_nm=rating.torque_nm,
                resonance_ratio=rating.resonance_ratio,
                factor=factor,
                uncertainty=COVERAGE * doubt * factor,
                calculated_factor=rating.factors["dynamic_factor"].value,
            )
        )
    return found
