"""The comparison of all gauges of a recording: from the sums of their pulses to the verdicts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from analysis.comparison.bandwidth import filter_in_pulses
from analysis.comparison.diagnosis import Diagnosis, GaugeObservation, diagnose
from analysis.comparison.grouping import (
    MAX_STEPS,
    MIN_ENGAGEMENTS,
    LoadStep,
    group_into_steps,
    in_order,
)
from analysis.comparison.low_pass import stated_filter
from analysis.comparison.pulse_fit import PulseFitter
from analysis.comparison.steps import (
    MeasuredStep,
    StepComparison,
    compare_step,
    in_main_direction,
    rated_steps,
)
from analysis.features.load_steps import PulseSums
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from calc_core.fe.meshing_tooth import GaugeModel

_RAMP_SLACK, _RELIEF_SLACK, _HELIX_SLACK = 0.09, 0.2, 0.6  # in pitches


@dataclass(frozen=True)
class ComparedGauge:
    """What the comparison needs of one gauge. `pulse_sign` is the sign under forward torque.

    `engagements` counts all of them, also those whose samples were not stored.
    """

    model: GaugeModel
    sums: PulseSums
    rate_hz: float
    engagements: int
    pulse_sign: int
    reversed_polarity: bool
    failed: bool

    def sign_at(self, step: LoadStep) -> int:
        """The sign of the pulses of a step."""
        return -self.pulse_sign if step.reversed_torque else self.pulse_sign


@dataclass(frozen=True)
class LeftOut:
    """The numbers of a gauge's engagements that are in no step, by reason.

    `outside_snapshots` is no fault: endurance storage keeps the pulses of its snapshots only.
    """

    unsteady_or_disturbed: int
    in_small_steps: int
    beyond_max_steps: int
    outside_snapshots: int

    @property
    def count(self) -> int:
        """The engagements that were left out although their samples were kept."""
        return self.unsteady_or_disturbed + self.in_small_steps + self.beyond_max_steps

    def to_dict(self) -> dict[str, int]:
        """The counts, with the names of `analyze --json`."""
        return asdict(self)


@dataclass(frozen=True)
class Comparison:
    """The steps and the omitted engagements of each gauge, and the diagnosis."""

    steps: Mapping[str, tuple[StepComparison, ...]]
    left_out: Mapping[str, LeftOut]
    diagnosis: Diagnosis


def compare(bench: Bench, gauges: Mapping[str, ComparedGauge], idle: Sequence[str]) -> Comparison:
    """Compare each gauge with the calculation. `idle` gauges work but have no engagements."""
    groups = group_into_steps([(gauge.sums, gauge.pulse_sign) for gauge in gauges.values()])
    large = [step for step in groups if step.engagements >= MIN_ENGAGEMENTS] or groups[:1]
    kept, sensors = in_order(large[:MAX_STEPS]), bench.sensors(RootGauge)
    steps = {name: _steps(bench, sensors[name], gauge, kept) for name, gauge in gauges.items()}
    observed = {
        name: GaugeObservation(rated, gauge.reversed_polarity)
        for name, gauge in gauges.items()
        if (rated := in_main_direction(rated_steps(steps[name]))) and not gauge.failed
    }
    left_out = {n: _left_out(gauge, steps[n], large[MAX_STEPS:]) for n, gauge in gauges.items()}
    return Comparison(steps, left_out, diagnose(bench, observed, idle))


def _steps(
    bench: Bench, sensor: RootGauge, gauge: ComparedGauge, steps: Sequence[LoadStep]
) -> tuple[StepComparison, ...]:
    """A gauge has one filter at all steps, so the step that shows it best decides."""
    measured = list(_measured_steps(bench, gauge, steps))
    # A tip relief or a helix lets the load rise slowly on both sides of the end of the path.
    slack = _RAMP_SLACK + _RELIEF_SLACK * bool(bench.gears.tip_relief_um)
    slack += _HELIX_SLACK * bool(bench.gears.helix_angle_deg)
    fitters = [PulseFitter(m.model, m.mean, m.mesh_hz, m.rate_hz, slack) for m in measured]
    fits, stated = [fitter.fit(None) for fitter in fitters], stated_filter(sensor)
    if low_pass := filter_in_pulses(list(zip(fitters, fits, strict=True)), stated):
        fits = [fitter.fit(low_pass) for fitter in fitters]
    return tuple(compare_step(bench, sensor, *pair) for pair in zip(measured, fits, strict=True))


def _measured_steps(
    bench: Bench, gauge: ComparedGauge, steps: Sequence[LoadStep]
) -> Iterator[MeasuredStep]:
    for number, step in enumerate(steps, 1):
        if mean := gauge.sums.step(step.classes, gauge.sign_at(step)):
            model = gauge.model.at_reversed_torque if step.reversed_torque else gauge.model
            mesh_hz = mean.speed_rpm / 60 * bench.gears.pinion.teeth
            yield MeasuredStep(number, step.reversed_torque, model, mean, mesh_hz, gauge.rate_hz)


def _left_out(
    gauge: ComparedGauge, compared: Sequence[StepComparison], surplus: Sequence[LoadStep]
) -> LeftOut:
    counts = {sign: gauge.sums.counts(sign) for sign in (1, -1)}
    steady = sum(sum(of_sign.values()) for of_sign in counts.values())
    beyond = sum(counts[gauge.sign_at(s)].get(key, 0) for s in surplus for key in s.classes)
    return LeftOut(
        unsteady_or_disturbed=gauge.sums.count - steady,
        in_small_steps=steady - beyond - sum(step.engagements for step in compared),
        beyond_max_steps=beyond,
        outside_snapshots=max(gauge.engagements - gauge.sums.count, 0),
    )
