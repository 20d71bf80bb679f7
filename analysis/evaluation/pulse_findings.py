"""Findings on the mean pulses: bandwidth, sampling, contact, drift, and what was not compared."""

import math
from collections.abc import Iterator

from analysis.comparison.grouping import MAX_STEPS, MIN_ENGAGEMENTS
from analysis.comparison.low_pass import AnalogueFilter
from analysis.comparison.steps import MAX_HARMLESS_PEAK_ERROR, StepComparison, rated_steps
from analysis.evaluation.results import Finding, GaugeResult, RunResult, note, warning
from analysis.features.engagements import MIN_SAMPLES_PER_ENGAGEMENT
from bench_config.common.formatting import duration, listed, percent, significant
from bench_config.schema.channels import RootGauge

_ADVISED_CORNER = 20  # in mesh frequencies
_FEW_ENGAGEMENTS, _FEW_SHARE = 5, 0.02


def pulse_findings(result: RunResult) -> Iterator[Finding]:
    """The findings that need no verdict, most of them also without a known torque."""
    yield from _sampling(result)
    for name, gauge in result.sound_gauges.items():
        yield from _bandwidth(result, name, gauge)
        yield from _drift(name, gauge)
    yield from _extended_contact(result)
    yield from _reversed_torque(result)
    yield from _without_steps(result)
    yield from _left_out(result)


def deviation(ratio: float, digits: int = 1) -> str:
    """A ratio in words, such as "3.0 % too low"."""
    return f"{percent(abs(ratio - 1), digits)} too {'high' if ratio > 1 else 'low'}"


def _load(step: StepComparison) -> str:
    torque = f"{significant(step.torque_nm)} N·m and " if step.torque_nm else ""
    return f"{torque}{significant(step.speed_rpm)} rpm"


def _errors(gauge: GaugeResult, step: StepComparison) -> str:
    """The errors of stress and damage at a step, as two sentences."""
    errors, slope = step.errors, gauge.curve.slope
    worst = (1 + math.copysign(errors.bound, errors.of_cycle)) ** slope
    return (
        f"At {_load(step)} the peak stress is about {deviation(1 + errors.total)} and the damage "
        f"about {deviation((1 + errors.of_cycle) ** slope, 0)}. The damage is not corrected, and "
        f"may be as much as {deviation(worst, 0)}."
    )


def _sampling(result: RunResult) -> Iterator[Finding]:
    """Near the limit, a sharp peak is missed although the engagement has enough samples."""
    few = [
        (name, step)
        for name, gauge in result.channels.items()
        for step in gauge.steps
        if step.samples_per_engagement < MIN_SAMPLES_PER_ENGAGEMENT
        or (not step.low_pass and step.peak_error_bound > MAX_HARMLESS_PEAK_ERROR)
    ]
    if not few:
        return
    name, worst = max(few, key=lambda entry: entry[1].peak_error_bound)
    samples, names = worst.samples_per_engagement, list(dict.fromkeys(name for name, _ in few))
    needed = samples * worst.peak_error_bound / MAX_HARMLESS_PEAK_ERROR
    needed = MIN_SAMPLES_PER_ENGAGEMENT if worst.low_pass else 10 * math.ceil(needed / 10)
    yield warning(
        "sampling",
        f"{listed(names)}: an engagement has as few as {samples:.0f} samples, which miss the "
        f"peak. {_errors(result.channels[name], worst)} Raise the sample rate or lower the speed "
        f"to get at least {max(needed, MIN_SAMPLES_PER_ENGAGEMENT)} samples.",
    )


def _bandwidth(result: RunResult, name: str, gauge: GaugeResult) -> Iterator[Finding]:
    step = max(gauge.steps, key=lambda step: step.peak_error_bound, default=None)
    stated = result.bench.sensors(RootGauge)[name].filter_hz
    if step and stated and not step.low_pass:
        yield warning(
            "bandwidth",
            f"The pulses of {name} are too sharp for its stated filter at {stated:g} Hz, so the "
            f"prediction omits it. Check channels.{name}.filter_hz.",
        )
    if not (step and step.low_pass):
        return
    corner = f"{significant(step.low_pass.corner_hz, 2)} Hz"
    if step.filter_is_estimated:
        instead = "not the one that the bench file states" if stated else "not in the bench file"
        source = f"Its pulses show a low-pass filter at about {corner}, which is {instead}."
        advice = f" State it from the data sheet. The best fit is {_keys(name, step.low_pass)}."
    else:
        source, advice = f"Its filter at {step.low_pass.corner_hz:g} Hz smooths the pulses.", ""
    if step.lacks_bandwidth:
        advised_hz = _ADVISED_CORNER * step.speed_rpm / 60 * result.bench.gears.pinion.teeth
        yield warning(
            "bandwidth",
            f"{name} has too little bandwidth. {source} {_errors(gauge, step)} Raise the corner "
            f"to {significant(advised_hz, 2)} Hz, or lower the speed.{advice}",
        )
    elif step.filter_is_estimated:
        yield note("bandwidth", f"{name}: {source} It hardly changes the peak.{advice}")


def _keys(name: str, low_pass: AnalogueFilter) -> str:
    return (
        f"channels.{name}.filter_hz = {significant(low_pass.corner_hz, 2)}, filter_order = "
        f'{low_pass.order} and filter_type = "{low_pass.type}"'
    )


def _drift(name: str, gauge: GaugeResult) -> Iterator[Finding]:
    drifts = [(step.drift, step) for step in gauge.steps if step.drift]
    if not drifts:
        return
    drift, step = max(drifts, key=lambda entry: abs(entry[0].change))
    others = f" It also drifts in {len(drifts) - 1} more of the steps." * (len(drifts) > 1)
    yield warning(
        "trend",
        f"The reading of {name} {'rises' if drift.change > 0 else 'falls'} by "
        f"{percent(abs(drift.change))} within the step at {_load(step)}, between "
        f"{duration(drift.start_s)} and {duration(drift.end_s)}, relative to the torque.{others} "
        "This is a trend, which no gauge factor corrects. Possible causes are a crack, a gauge "
        "that comes loose, warming, and a drift of the torque sensor. The damage follows the "
        "reading.",
    )


def _extended_contact(result: RunResult) -> Iterator[Finding]:
    steps = [step for gauge in result.sound_gauges.values() for step in gauge.steps]
    step = max(steps, key=lambda step: step.extension_pitches, default=None)
    if step and step.extension_pitches:
        yield note(
            "extended_contact",
            f"At {_load(step)} the contact extends about {step.extension_pitches:.2f} pitches "
            "beyond each end of the path of contact (corner contact), as it does when teeth bend "
            "under load. This shortens single contact and can lower the peak. The comparison "
            "allows for it. Check the tips and the start of the flanks for wear.",
        )


def _reversed_torque(result: RunResult) -> Iterator[Finding]:
    for name, gauge in result.sound_gauges.items():
        if not (steps := [step for step in gauge.steps if step.reversed_torque]):
            continue
        count = sum(step.engagements for step in steps)
        text = f"{name} has {count} steady engagements at reversed torque, on the other flank."
        if rated := rated_steps(steps):
            step, theory = min(rated, key=lambda pair: pair[1].budget.expanded)
            ratio, uncertainty = theory.reading_ratio, theory.budget.expanded
            text += (
                f" Against the calculation for that flank, the reading ratio at {_load(step)} is "
                f"{ratio:.2f} ± {uncertainty:.2f}."
            )
        yield note("reversed_steps", text)


def _without_steps(result: RunResult) -> Iterator[Finding]:
    for name, gauge in result.channels.items():
        if gauge.engagements and not gauge.steps:
            yield warning(
                "steps",
                f"{name} is not compared, as it has no engagement at a steady speed and a torque "
                "above zero. If the load was steady, the torque sensor failed and the flank damage "
                "is wrong.",
            )


def _left_out(result: RunResult) -> Iterator[Finding]:
    """One note, on the gauge that loses the most. The JSON has the counts of all."""
    gauges = {name: gauge for name, gauge in result.channels.items() if gauge.steps}
    many = [name for name, gauge in gauges.items() if _leaves_out_many(gauge)]
    if not many:
        return
    name = max(many, key=lambda name: gauges[name].not_compared.count)
    left, compared = gauges[name].not_compared, sum(s.engagements for s in gauges[name].steps)
    reasons = {
        "unsteady or disturbed": left.unsteady_or_disturbed,
        f"in steps of fewer than {MIN_ENGAGEMENTS}": left.in_small_steps,
        f"beyond the {MAX_STEPS} longest steps": left.beyond_max_steps,
    }
    which = "engagements in the snapshots" if left.outside_snapshots else "engagements"
    place = name if len(many) == 1 else f"{name}, the most of any gauge"
    yield note(
        "not_compared",
        f"The comparison leaves out {left.count} of {left.count + compared} {which} of {place}: "
        f"{listed([f'{count} {reason}' for reason, count in reasons.items() if count])}.",
    )


def _leaves_out_many(gauge: GaugeResult) -> bool:
    count, compared = gauge.not_compared.count, sum(step.engagements for step in gauge.steps)
    return count > max(_FEW_ENGAGEMENTS, _FEW_SHARE * (count + compared))
