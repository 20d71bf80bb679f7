"""The comparison of one gauge at one torque step with the calculation."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from analysis.comparison.bandwidth import PeakError, peak_error
from analysis.comparison.budget import UncertaintyBudget, reading_budget, smoothing_uncertainty
from analysis.comparison.drift import Drift, drift
from analysis.comparison.low_pass import AnalogueFilter, stated_filter
from analysis.comparison.pulse_fit import PulseFit
from analysis.comparison.shape import AlignedShape, align, plateau_um_m, predicted_pulse, restore
from analysis.features.load_steps import StepEngagements
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating, rate

MAX_HARMLESS_PEAK_ERROR = 0.02  # at a slope of 9, this changes the damage by a fifth
_REVERSED_WEIGHT = 0.25


@dataclass(frozen=True, eq=False)
class Calculated:
    """The calculated values of a step, and the ratios of the gauge's readings to them.

    `peak_ratio` is the mean peak divided by σ_F0, and includes the dynamic load. `reading_ratio`
    is the reading divided by the prediction in single contact, with the ringing averaged out. It
    is 1 for a correct gauge in the middle of a correct tooth. Both allow for the step's filter.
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
    `extension_pitches` is how far contact reaches beyond each end of the path; 0 if it is little.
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
    extension_pitches: float
    errors: PeakError = field(repr=False)
    low_pass: AnalogueFilter | None = field(repr=False)
    filter_is_estimated: bool = field(repr=False)
    drift: Drift | None = field(repr=False)
    model: GaugeModel = field(repr=False)
    shape: AlignedShape = field(repr=False)
    shape_scatter_um_m: Floats = field(repr=False)
    calculated: Calculated | None = field(repr=False)

    @property
    def peak_error(self) -> float:
        """The relative error of the mean peak from bandwidth and sampling."""
        return self.errors.total

    @property
    def peak_error_bound(self) -> float:
        """The largest magnitude that `peak_error` may plausibly have."""
        return self.errors.bound

    @property
    def lacks_bandwidth(self) -> bool:
        """Whether a filter may change the peak by so much that it matters for the damage."""
        return self.low_pass is not None and self.errors.bound > MAX_HARMLESS_PEAK_ERROR

    def to_dict(self) -> dict[str, Any]:
        """The numbers of the step, with the names of `analyze --json`."""
        theory = self.calculated
        omitted = ("samples_per", "errors", "low_pass", "filter", "model", "shape", "calculated")
        return {key: value for key, value in vars(self).items() if not key.startswith(omitted)} | {
            "drift": self.drift.change if self.drift else 0.0,
            "peak_error": self.peak_error,
            "peak_error_bound": self.peak_error_bound,
            "estimated_filter_hz": self.low_pass.corner_hz
            if self.low_pass and self.filter_is_estimated
            else None,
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


def in_main_direction(rated: Sequence[RatedStep]) -> list[RatedStep]:
    """The steps at forward torque, or those at reversed torque if they carry most of the load."""
    loads = {False: 0.0, True: 0.0}
    for step, theory in rated:
        loads[step.reversed_torque] += step.engagements * theory.rating.torque_nm
    reverse = _REVERSED_WEIGHT * loads[True] > loads[False]
    return [(step, theory) for step, theory in rated if step.reversed_torque == reverse]


@dataclass(frozen=True, eq=False)
class MeasuredStep:
    """The engagements of one gauge at one step, with the model of the flank that is loaded."""

    number: int
    reversed_torque: bool
    model: GaugeModel
    mean: StepEngagements
    mesh_hz: float
    rate_hz: float


def compare_step(
    bench: Bench, gauge: RootGauge, step: MeasuredStep, fit: PulseFit
) -> StepComparison:
    """Convert a step's engagements to stresses and compare them with the calculation."""
    model, mean, known = step.model, step.mean, not math.isnan(step.mean.torque_nm)
    to_nominal, direction = abs(model.mpa_per_um_m("nominal")), -1 if step.reversed_torque else 1
    smoothed = fit.low_pass or fit.extension
    shape = restore(mean.shape_um_m, fit, model) if smoothed else align(mean.shape_um_m, model)
    errors = peak_error(fit, step.mesh_hz, step.rate_hz, model.tooth.teeth)
    return StepComparison(
        step=step.number,
        torque_nm=mean.torque_nm * direction if known else None,
        speed_rpm=mean.speed_rpm,
        engagements=mean.count,
        samples_per_engagement=model.tooth.contact_ratio * step.rate_hz / step.mesh_hz,
        peak_um_m=mean.peak_um_m,
        peak_scatter_um_m=mean.peak_scatter_um_m,
        gauge_stress_mpa=mean.peak_um_m * abs(model.mpa_per_um_m("gauge")),
        fillet_stress_mpa=mean.peak_um_m * abs(model.mpa_per_um_m("local")),
        root_stress_mpa=mean.peak_um_m * to_nominal,
        root_stress_scatter_mpa=mean.peak_scatter_um_m * to_nominal,
        reversed_torque=step.reversed_torque,
        extension_pitches=fit.extension,
        errors=errors,
        low_pass=fit.low_pass,
        filter_is_estimated=fit.low_pass != stated_filter(gauge),
        drift=drift(mean, errors.by_phase),
        model=model,
        shape=shape,
        shape_scatter_um_m=mean.shape_scatter_um_m,
        calculated=_calculated(bench, gauge, step, fit, shape, errors) if known else None,
    )


def _calculated(
    bench: Bench,
    gauge: RootGauge,
    step: MeasuredStep,
    fit: PulseFit,
    shape: AlignedShape,
    errors: PeakError,
) -> Calculated:
    model, mean, torque_nm = step.model, step.mean, step.mean.torque_nm
    rating = rate(bench, min(max(torque_nm, 1e-6), 1e9), min(mean.speed_rpm, 1e6))
    gear, sample_pitches = rating.gear(gauge.gear), step.mesh_hz / step.rate_hz
    # Mains hum can be synchronous with the shaft, so the noise is not assumed to average out.
    of_the_mean = mean.peak_scatter_um_m / math.sqrt(mean.count)
    error = math.hypot(of_the_mean, mean.noise_um_m) / mean.peak_um_m
    estimated = fit.low_pass != stated_filter(gauge)
    smoothing = smoothing_uncertainty(shape, model, fit, errors.bound if estimated else 0.0)
    positions, per_nm = predicted_pulse(model, fit, step.mesh_hz)
    return Calculated(
        rating=rating,
        nominal_root_stress_mpa=gear.nominal_root_stress_mpa,
        root_stress_mpa=gear.root_stress_mpa,
        positions=positions,
        shape_um_m=per_nm * torque_nm,
        peak_ratio=mean.peak_um_m / (abs(model.peak_um_m) * torque_nm * (1 + errors.from_filter)),
        reading_ratio=shape.plateau_um_m(model) / (plateau_um_m(model) * torque_nm),
        budget=reading_budget(bench, gauge, model, rating, sample_pitches, error, smoothing),
    )
