"""Findings on the comparison of the gauges with the calculation."""

from collections.abc import Iterator

from analysis.comparison.diagnosis import Verdict
from analysis.comparison.position import PositionEstimate
from analysis.comparison.steps import in_main_direction, rated_steps
from analysis.evaluation.pulse_findings import deviation, pulse_findings
from analysis.evaluation.results import Finding, RunResult, conclusion, note, warning
from bench_config.common.formatting import listed, percent, significant
from bench_config.schema.channels import RootGauge

_MAX_RINGING = 0.015
_MAX_OVERSHOOT = 0.05
_MAX_TORQUE_OFFSET = 0.02  # of the highest torque


def comparison_findings(result: RunResult) -> Iterator[Finding]:
    """The findings on the verdicts, and on the pulses from which they come."""
    yield from _verdicts(result)
    yield from pulse_findings(result)


def _verdicts(result: RunResult) -> Iterator[Finding]:
    """The overall verdict, the highest peak, and a warning for each cause of a difference."""
    if not (verdicts := result.diagnosis.verdicts):
        return
    yield conclusion("verdict", _overall(result))
    for name, verdict in verdicts.items():
        if "position" in verdict.causes and verdict.position:
            yield warning("position", _position(result, name, verdict.position))
        if "gauge_gain" in verdict.causes:
            yield warning("gauge_gain", _gauge_gain(result, name, verdict))
        if "nonlinear" in verdict.causes and verdict.linearity:
            yield warning(
                "nonlinear",
                f"{name} deviates by {percent(verdict.linearity.deviation)} from a straight line "
                "over torque. Possible causes are a loose gauge, a crack, yielding, and a contact "
                "area that grows with the load.",
            )
    if names := [name for name, verdict in verdicts.items() if "common_gain" in verdict.causes]:
        yield warning("common_gain", _common_gain(result, names))
    if names := [name for name, verdict in verdicts.items() if "driver" in verdict.causes]:
        yield warning(
            "driver",
            f"The pulse of {listed(names)} is reversed in time, as if the other gear were driving. "
            "Check gears.driver, gears.direction and the key gear of each gauge.",
        )
    if short := [v.contact_ratio for v in verdicts.values() if "contact_ratio" in v.causes]:
        yield warning(
            "contact_ratio",
            f"The contact ratio is {short[0]:.2f} instead of the calculated "
            f"{result.rating.contact_ratio:.2f}, which raises the peak. Possible causes are "
            "smaller tip diameters, a chamfer, a long tip relief and a larger centre distance.",
        )
    yield from _peaks(result)
    steps = rated_steps(step for gauge in result.channels.values() for step in gauge.steps)
    if speeds := [step.speed_rpm for step, theory in steps if theory.budget.ringing > _MAX_RINGING]:
        yield note(
            "ringing",
            f"From {significant(min(speeds))} rpm upwards, the mesh ringing does not average out, "
            "so the reading ratios are uncertain. Add a slow step to check the gauges.",
        )
    for gear in result.diagnosis.uneven:
        yield warning("face_load", _face_load(result, gear))


def polarity_advice(verdict: Verdict) -> str:
    """A sentence that says whether swapped wires or the other flank is the more likely cause."""
    if "flank" in verdict.causes:
        return " The pulse shape is that of the other flank; correct the key flank."
    swapped, other = verdict.reading_ratio, verdict.other_flank_ratio
    likelier = "swapped wires fit" if abs(swapped - 1) <= abs(other - 1) else "the other flank fits"
    return f" The reading ratio would be {swapped:.2f} or {other:.2f}, so {likelier} better."


def _peaks(result: RunResult) -> Iterator[Finding]:
    """Even with a correct gauge and gear, the dynamic load can exceed that of the standard."""
    verdicts, gauges = result.diagnosis.verdicts, result.bench.sensors(RootGauge)
    rated = [(n, *pair) for n in verdicts for pair in rated_steps(result.channels[n].steps)]
    overshoots = [
        (theory.peak_ratio / verdicts[name].reading_ratio, theory.rating)
        for name in verdicts
        if verdicts[name].agrees and not gauges[name].face_position_mm
        for _, theory in in_main_direction(rated_steps(result.channels[name].steps))
    ]
    if overshoots:
        factor, rating = max(overshoots, key=lambda entry: entry[0])
        if factor > (allowed := rating.factors["dynamic_factor"].value) + _MAX_OVERSHOOT:
            yield conclusion(
                "dynamics",
                f"At {significant(rating.speed_rpm)} rpm the peak is {factor:.2f} times the static "
                f"peak, more than the standard's K_V of {allowed:.2f}. The root damage includes "
                "this dynamic load; the flank damage does not.",
            )
    name, step, theory = max(rated, key=lambda entry: entry[1].root_stress_mpa)
    yield conclusion(
        "comparison",
        f"The highest mean peak is {step.root_stress_mpa:.0f} ± {step.root_stress_scatter_mpa:.0f} "
        f"MPa ({name} at {significant(step.torque_nm or 0.0)} N·m). The standard gives "
        f"{theory.nominal_root_stress_mpa:.0f} MPa nominal and {theory.root_stress_mpa:.0f} MPa "
        "with its load factors.",
    )


def _overall(result: RunResult) -> str:
    verdicts = result.diagnosis.verdicts
    agreeing = {name: verdict for name, verdict in verdicts.items() if verdict.agrees}
    if others := [name for name, verdict in verdicts.items() if verdict.causes]:
        rest = f", unlike {listed([*agreeing])}" if agreeing else ""
        verb = "does" if len(others) == 1 else "do"
        return f"{listed(others)} {verb} not read as calculated{rest}. See the warnings."
    name, worst = max((agreeing or verdicts).items(), key=lambda e: abs(e[1].reading_ratio - 1))
    detail = (
        f"The largest difference is {percent(worst.reading_ratio - 1, signed=True)} at {name}, "
        f"with an uncertainty of ±{percent(worst.uncertainty)}."
    )
    if not agreeing:
        return f"The comparison is too uncertain for a verdict; see its budget. {detail}"
    return f"Apart from the dynamic load, the root stress agrees with the calculation. {detail}"


def _position(result: RunResult, name: str, at: PositionEstimate) -> str:
    stated = result.bench.sensors(RootGauge)[name].fillet_position_mm
    low, high = sorted((abs(at.least_mm), abs(at.most_mm)))
    return (
        f"The pulse shape shows that {name} is {abs(at.error_mm):.2f} mm ({low:.2f} to "
        f"{high:.2f}) nearer the {'tip' if at.error_mm > 0 else 'root'} than stated, so it reads "
        f"{deviation(at.reading_ratio)}. A different fillet shape would have the same effect. If "
        f"an inspection confirms the position, set fillet_position_mm = {stated + at.error_mm:.2f}."
        " Until then, its stress and damage are wrong."
    )


def _gauge_gain(result: RunResult, name: str, verdict: Verdict) -> str:
    gauge = result.bench.sensors(RootGauge)[name]
    causes = ["a wrong gauge factor or bridge setting", "lead resistance", "a poor bond"]
    if gauge.face_position_mm or result.diagnosis.uneven:
        causes.append("a load that is uneven across the face")
    if verdict.position is None:
        causes.append("a misplaced gauge")
    return (
        f"{name} reads {deviation(verdict.unexplained_ratio)}, more than its uncertainty of "
        f"±{percent(verdict.uncertainty)}. Possible causes are {listed(causes)}. A gauge factor of "
        f"{gauge.gauge_factor * verdict.unexplained_ratio:.2f} would fit; check it with a shunt."
    )


def _common_gain(result: RunResult, names: list[str]) -> str:
    verdicts = [result.diagnosis.verdicts[name] for name in names]
    ratio = sum(verdict.unexplained_ratio for verdict in verdicts) / len(verdicts)
    causes = ["the torque calibration", "the gauge factor", "the modulus", "the stress state"]
    causes.append("a different tooth width or thickness")
    if any(verdict.position is None for verdict in verdicts):
        causes.append("misplaced gauges")
    if len(result.diagnosis.verdicts) == 1:
        causes.append("an uneven load across the face")
    text = (
        f"{listed(names)} {'reads' if len(names) == 1 else 'all read about'} {deviation(ratio)}, "
        f"more than the uncertainty. Possible causes are {listed(causes)}."
    )
    zeros = [verdict.linearity.zero_torque_nm for verdict in verdicts if verdict.linearity]
    zero = sum(zeros) / len(zeros) if zeros else 0.0
    if abs(zero) > _MAX_TORQUE_OFFSET * max(rating.torque_nm for rating, _ in result.contact_paths):
        text += f" The stress extrapolates to 0 at {zero:.0f} N·m; check the torque sensor's zero."
    return text


def _face_load(result: RunResult, gear: str) -> str:
    uneven = result.diagnosis.uneven[gear]
    load, tilt = uneven.at_max_torque, uneven.tilts[uneven.at_max_torque.step]
    gap = f"a misalignment of at least {abs(uneven.misalignment_um):.0f} µm"
    gauge_errors = "or opposite errors in the outer gauges"
    cause = {
        True: f"It decreases with torque, so the cause is {gap}: a skewed shaft or a helix error.",
        None: f"The cause is {gap}, {gauge_errors}; one torque is not enough to decide.",
        False: "It does not decrease with torque, so it is not a fixed gap. The cause is twist or "
        f"bending under load, {gauge_errors}.",
    }[uneven.fades]
    return (
        f"The load is uneven across the {gear}'s face. At {significant(load.torque_nm)} N·m the "
        f"end {'at' if tilt > 0 else 'opposite'} the reference face carries {1 + abs(tilt):.2f} ± "
        f"{load.uncertainty:.2f} times the mean load; the calculated K_Fβ is "
        f"{load.calculated_factor:.2f}. {cause} At that end, the damage of root and flank is "
        "higher than the damage sums show."
    )
