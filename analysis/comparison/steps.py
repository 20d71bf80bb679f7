"""The comparison of one gauge at one torque step with the calculation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.comparison.budget import UncertaintyBudget, reading_budget
from analysis.comparison.shape import AlignedShape, align, plateau_um_m, predicted_shape
from analysis.features.load_steps import StepEngagements
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating, rate


@dataclass(frozen=True, eq=False)
class Calculated:
    """The calculated values of a step, and the ratios of the gauge's readings to them.

    `peak_ratio` is the mean peak divided by σ_F0, and includes the dynamic load. `reading_ratio`
    is the reading divided by the prediction in single contact, with the ringing averaged out. It
    is 1 for a correct gauge in the middle of a correct tooth.
    """

    rating: Rating = field(repr=False)
    nominal_root_stress_mpa: float
    root_stress_mpa: float
    positions: Floats = field(repr=False)
    shape_um_m: Floats = field(repr=False)
    peak_ratio: float
    reading_ratio: float
    budget: UncertaintyBudget = field(repr=False)


@dataclass(frozen=True, eq=False)
class StepComparison:
    """The mean peak as strain, and as stress under the gauge, in the fillet and by ISO 6336.

    Scatters are standard deviations. `calculated` is None where the torque is unknown. A reversed
    torque is negative, and the stresses in the fillet and by ISO 6336 are then the other flank's.
    `peak_error` is the relative error of the mean peak from bandwidth and sampling, negative if
    the peak is too low. `peak_error_bound` is the largest magnitude that it may plausibly have.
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
    reversed_torque: bool
    peak_error: float
    peak_error_bound: float
    model: GaugeModel = field(repr=False)
    shape: AlignedShape = field(repr=False)
    shape_scatter_um_m: Floats = field(repr=False)
    calculated: Calculated | None = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The numbers of the step, with the names of `analyze --json`."""
        theory, omitted = (
            self.calculated,
            ("samples_per_engagement", "shape", "calculated", "model"),
        )
        return {key: value for key, value in vars(self).items() if not key.startswith(omitted)} | {
            "calculated_nominal_root_stress_mpa": theory and theory.nominal_root_stress_mpa,
            "calculated_root_stress_mpa": theory and theory.root_stress_mpa,
            "peak_ratio": theory and theory.peak_ratio,
            "reading_ratio": theory and theory.reading_ratio,
            "uncertainty": theory and theory.budget.expanded,
            "contact_ratio": self.shape.contact_ratio,
        }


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
    measured: StepEngagements,
    reversed_torque: bool,
) -> StepComparison:
    """Convert a step's engagements to stresses and compare them with the calculation."""
    model = model.at_reversed_torque if reversed_torque else model
    shape, to_nominal = align(measured.shape_um_m, model), abs(model.mpa_per_um_m("nominal"))
    mesh_hz = measured.speed_rpm / 60 * bench.gears.pinion.teeth
    known, pitches = not math.isnan(measured.torque_nm), mesh_hz / rate_hz
    error = _sampling_error(model, pitches)
    return StepComparison(
        step=number,
        torque_nm=measured.torque_nm * (-1 if reversed_torque else 1) if known else None,
        speed_rpm=measured.speed_rpm,
        engagements=measured.count,
        samples_per_engagement=model.tooth.contact_ratio * rate_hz / mesh_hz,
        peak_um_m=measured.peak_um_m,
        peak_scatter_um_m=measured.peak_scatter_um_m,
        gauge_stress_mpa=measured.peak_um_m * abs(model.mpa_per_um_m("gauge")),
        fillet_stress_mpa=measured.peak_um_m * abs(model.mpa_per_um_m("local")),
        root_stress_mpa=measured.peak_um_m * to_nominal,
        root_stress_scatter_mpa=measured.peak_scatter_um_m * to_nominal,
        reversed_torque=reversed_torque,
        peak_error=error,
        peak_error_bound=1.5 * abs(error),
        model=model,
        shape=shape,
        shape_scatter_um_m=measured.shape_scatter_um_m,
        calculated=_calculated(bench, gauge, model, measured, shape, pitches) if known else None,
    )


def _sampling_error(model: GaugeModel, sample_pitches: float) -> float:
    """The mean of the highest sample of the predicted pulse, relative to its peak, minus 1."""
    pulse, positions = predicted_shape(model), model.tooth.positions
    starts = np.linspace(0, sample_pitches, 16, endpoint=False)
    samples = np.add.outer(starts, np.arange(-1, positions[-1], max(sample_pitches, 1e-3)))
    return float(np.interp(samples, positions, pulse).max(axis=1).mean() / pulse.max() - 1)


def _calculated(
    bench: Bench,
    gauge: RootGauge,
    model: GaugeModel,
    measured: StepEngagements,
    shape: AlignedShape,
    sample_pitches: float,
) -> Calculated:
    rating = rate(bench, min(max(measured.torque_nm, 1e-6), 1e9), min(measured.speed_rpm, 1e6))
    gear, torque_nm = rating.gear(gauge.gear), measured.torque_nm
    # Mains hum can be synchronous with the shaft, so the noise is not assumed to average out.
    of_the_mean = measured.peak_scatter_um_m / math.sqrt(measured.count)
    error = math.hypot(of_the_mean, measured.noise_um_m) / measured.peak_um_m
    return Calculated(
        rating=rating,
        nominal_root_stress_mpa=gear.nominal_root_stress_mpa,
        root_stress_mpa=gear.root_stress_mpa,
        positions=model.tooth.positions,
        shape_um_m=predicted_shape(model) * torque_nm,
        peak_ratio=measured.peak_um_m / (abs(model.peak_um_m) * torque_nm),
        reading_ratio=shape.plateau_um_m(model) / (plateau_um_m(model) * torque_nm),
        budget=reading_budget(bench, gauge, model, rating, sample_pitches, error),
    )
