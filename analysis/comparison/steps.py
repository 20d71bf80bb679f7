"""One gauge at one torque step, against the calculation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from analysis.comparison.budget import UncertaintyBudget, reading_budget
from analysis.comparison.shape import AlignedShape, align, plateau_um_m, predicted, single_contact
from analysis.features.load_steps import StepEngagements
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating, rate


@dataclass(frozen=True, eq=False)
class Calculated:
    """What theory says at a step, and how the gauge stands against it.

    `peak_ratio` is the mean peak over σ_F0; it holds the dynamic load. `reading_ratio` is the
    reading over the predicted one in single contact, with the ringing averaged out; it is 1
    for a true gauge in the middle of a true tooth.
    """

    rating: Rating
    nominal_root_stress_mpa: float
    root_stress_mpa: float
    positions: Floats
    shape_um_m: Floats
    peak_ratio: float
    reading_ratio: float
    budget: UncertaintyBudget


@dataclass(frozen=True, eq=False)
class StepComparison:
    """The mean peak as read, under the gauge, in the fillet's hottest spot and by ISO 6336.

    Scatters are standard deviations. `calculated` is None where the torque is unknown.
    """

    step: int
    torque_nm: float | None
    speed_rpm: float
    engagements: int
    samples_per_engagement: float
    peak_um_m: float
    peak_scatter_um_m: float
    gauge_stress_mpa: float
    fillet_stress_mpa: float
    root_stress_mpa: float
    root_stress_scatter_mpa: float
    shape: AlignedShape
    shape_scatter_um_m: Floats
    calculated: Calculated | None


RatedStep = tuple[StepComparison, Calculated]


def rated_steps(steps: Iterable[StepComparison]) -> list[RatedStep]:
    """The steps whose torque is known, each with its calculation."""
    return [(step, step.calculated) for step in steps if step.calculated]


def compare_step(
    bench: Bench,
    gauge: RootGauge,
    model: GaugeModel,
    rate_hz: float,
    number: int,
    seen: StepEngagements,
) -> StepComparison:
    """Convert a step's engagements to stresses and set them against the calculation."""
    shape, to_nominal = align(seen.shape_um_m, model), abs(model.mpa_per_um_m("nominal"))
    mesh_hz = seen.speed_rpm / 60 * bench.gears.pinion.teeth
    known = not math.isnan(seen.torque_nm)
    return StepComparison(
        step=number,
        torque_nm=seen.torque_nm if known else None,
        speed_rpm=seen.speed_rpm,
        engagements=seen.count,
        samples_per_engagement=model.tooth.contact_ratio * rate_hz / mesh_hz,
        peak_um_m=seen.peak_um_m,
        peak_scatter_um_m=seen.peak_scatter_um_m,
        gauge_stress_mpa=seen.peak_um_m * abs(model.mpa_per_um_m("gauge")),
        fillet_stress_mpa=seen.peak_um_m * abs(model.mpa_per_um_m("local")),
        root_stress_mpa=seen.peak_um_m * to_nominal,
        root_stress_scatter_mpa=seen.peak_scatter_um_m * to_nominal,
        shape=shape,
        shape_scatter_um_m=seen.shape_scatter_um_m,
        calculated=_calculated(bench, gauge, model, seen, shape, mesh_hz / rate_hz)
        if known
        else None,
    )


def _calculated(
    bench: Bench,
    gauge: RootGauge,
    model: GaugeModel,
    seen: StepEngagements,
    shape: AlignedShape,
    sample_pitches: float,
) -> Calculated:
    rating = rate(bench, min(max(seen.torque_nm, 1e-6), 1e9), min(seen.speed_rpm, 1e6))
    window, positions = single_contact(model.tooth.contact_ratio), model.tooth.positions
    # Hum can keep step with the shaft, so the noise is not divided by the number of pulses.
    error = (
        math.hypot(seen.peak_scatter_um_m / math.sqrt(seen.count), seen.noise_um_m) / seen.peak_um_m
    )
    gear = gauge.gear
    return Calculated(
        rating=rating,
        nominal_root_stress_mpa=rating.gear(gear).nominal_root_stress_mpa,
        root_stress_mpa=rating.gear(gear).root_stress_mpa,
        positions=positions,
        shape_um_m=predicted(model) * seen.torque_nm,
        peak_ratio=seen.peak_um_m / (abs(model.peak_um_m) * seen.torque_nm),
        reading_ratio=shape.mean(window) / (plateau_um_m(model) * seen.torque_nm),
        budget=reading_budget(bench, gauge, model, rating, sample_pitches, error),
    )
