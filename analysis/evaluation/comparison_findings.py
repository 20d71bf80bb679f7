"""The diagnosis in words."""

from collections.abc import Iterator

from analysis.comparison.diagnosis import Verdict
from analysis.comparison.position import PositionEstimate
from analysis.comparison.steps import rated_steps
from analysis.evaluation.results import Finding, RunResult
from bench_config.common.formatting import listed, percent, significant
from bench_config.schema.channels import RootGauge

_MUCH_RINGING = 0.015
_MUCH_OVERSHOOT = 0.05
_TORQUE_ZERO = 0.02


def explain(result: RunResult) -> Iterator[Finding]:
    """The overall verdict, and a warning for each cause."""
    verdicts = result.diagnosis.verdicts
    if not verdicts:
        return
    yield Finding("result", "verdict", _overall(result))
    for name, verdict in verdicts.items():
        if "position" in verdict.causes and verdict.position:
            yield Finding("warning", "position", _position(result, name, verdict.position))
        if "gauge_gain" in verdict.causes:
            yield Finding("warning", "gauge_gain", _gauge_gain(result, name, verdict))
        if "nonlinear" in verdict.causes and verdict.linearity:
            yield Finding(
                "warning",
                "nonlinear",
                f"{name} is not linear in the torque: it leaves the straight line by "
                f"{percent(verdict.linearity.deviation)}. A loose gauge, a crack, yielding or a "
                "contact that spreads with the load would each do that.",
            )
    if common := [name for name, verdict in verdicts.items() if "common_gain" in verdict.causes]:
        yield Finding("warning", "common_gain", _common_gain(result, common))
    yield from _shared_causes(result)
    yield from _overshoot(result)
    ringing = [
        step.speed_rpm
        for gauge in result.channels.values()
        for step, theory in rated_steps(gauge.steps)
        if theory.budget.ringing > _MUCH_RINGING
    ]
    if ringing:
        yield Finding(
            "note",
            "ringing",
            f"From {significant(min(ringing))} rpm the mesh's ringing no longer averages out, so "
            "those reading ratios say little about the gauges. A slow step settles that.",
        )
    for gear in result.diagnosis.uneven:
        yield Finding("warning", "face_load", _face_load(result, gear))


def _shared_causes(result: RunResult) -> Iterator[Finding]:
    verdicts = result.diagnosis.verdicts
    if names := [name for name, verdict in verdicts.items() if "driver" in verdict.causes]:
        yield Finding(
            "warning",
            "driver",
            f"The pulse of {listed(names)} runs backwards, as if the other gear drove. Check "
            "gears.driver, gears.direction and the gauges' gear.",
        )
    if short := [v.contact_ratio for v in verdicts.values() if "contact_ratio" in v.causes]:
        yield Finding(
            "warning",
            "contact_ratio",
            f"The contact ratio is {short[0]:.2f}, against a calculated "
            f"{result.rating.contact_ratio:.2f}, which raises the peak. The data cannot tell apart "
            "smaller tips, a chamfer, a long tip relief and a larger centre distance.",
        )


def _overshoot(result: RunResult) -> Iterator[Finding]:
    """A true gauge on a true gear can still see more than the standard allows for."""
    excess = [
        (theory.peak_ratio / verdict.reading_ratio, theory.rating)
        for name, verdict in result.diagnosis.verdicts.items()
        if verdict.agrees and not result.bench.sensors(RootGauge)[name].face_position_mm
        for _, theory in rated_steps(result.channels[name].steps)
    ]
    for factor, rating in sorted(excess, key=lambda entry: -entry[0])[:1]:
        if factor > (allowed := rating.factors["dynamic_factor"].value) + _MUCH_OVERSHOOT:
            yield Finding(
                "result",
                "dynamics",
                f"At {significant(rating.speed_rpm)} rpm the peak is {factor:.2f} times the static "
                f"one, more than the standard's K_V of {allowed:.2f}. The root damage includes "
                "that; the flank damage does not.",
            )


def _off(ratio: float) -> str:
    return f"{percent(abs(ratio - 1))} {'high' if ratio > 1 else 'low'}"


def _overall(result: RunResult) -> str:
    verdicts = result.diagnosis.verdicts
    agreeing = {name: verdict for name, verdict in verdicts.items() if verdict.agrees}
    if others := [name for name, verdict in verdicts.items() if verdict.causes]:
        rest = f", unlike {listed([*agreeing])}" if agreeing else ""
        verb = "does" if len(others) == 1 else "do"
        return f"{listed(others)} {verb} not read as calculated{rest}; the warnings say why."
    name, worst = max((agreeing or verdicts).items(), key=lambda e: abs(e[1].reading_ratio - 1))
    detail = (
        f"the largest difference is {percent(worst.reading_ratio - 1, signed=True)} at {name}, "
        f"within its uncertainty of ±{percent(worst.budget.expanded)}"
    )
    if not agreeing:
        return f"The comparison is too uncertain for a verdict (see its budget): {detail}."
    agrees = "the root stress was" if result.failed else "the gear behaves"
    return f"Apart from the dynamic load, {agrees} as calculated: {detail}."


def _position(result: RunResult, name: str, at: PositionEstimate) -> str:
    stated = result.bench.sensors(RootGauge)[name].fillet_position_mm
    low, high = sorted((abs(at.least_mm), abs(at.most_mm)))
    return (
        f"By the shape of its pulse {name} sits {abs(at.error_mm):.2f} mm ({low:.2f} to "
        f"{high:.2f}) nearer the {'tip' if at.error_mm > 0 else 'root'} than stated, which makes "
        f"it read {_off(at.reading_ratio)}. A fillet of another shape would look the same. If a "
        f"look confirms it, set fillet_position_mm = {stated + at.error_mm:.2f}; until then its "
        "stress and damage are off."
    )


def _gauge_gain(result: RunResult, name: str, verdict: Verdict) -> str:
    gauge = result.bench.sensors(RootGauge)[name]
    causes = ["a wrong gauge factor or bridge setting", "lead resistance", "a poor bond"]
    if gauge.face_position_mm or result.diagnosis.uneven:
        causes.append("a load that is uneven across the face")
    if verdict.position is None:
        causes.append("a misplaced gauge")
    return (
        f"{name} reads {_off(verdict.unexplained_ratio)}, beyond its ±"
        f"{percent(verdict.budget.expanded)}. The data cannot tell "
        f"apart {listed(causes)}. A gauge factor of "
        f"{gauge.gauge_factor * verdict.unexplained_ratio:.2f} would fit; check it with a shunt."
    )


def _common_gain(result: RunResult, names: list[str]) -> str:
    verdicts = [result.diagnosis.verdicts[name] for name in names]
    ratio = sum(verdict.unexplained_ratio for verdict in verdicts) / len(verdicts)
    causes = ["the torque's calibration", "the gauge factor", "the modulus", "the state of stress"]
    causes.append("a tooth of another width or thickness")
    if any(verdict.position is None for verdict in verdicts):
        causes.append("misplaced gauges")
    if len(result.diagnosis.verdicts) == 1:
        causes.append("an uneven load across the face")
    text = (
        f"{listed(names)} {'reads' if len(names) == 1 else 'all read about'} {_off(ratio)}, beyond "
        f"the uncertainty. The data cannot tell apart {listed(causes)}."
    )
    zeros = [verdict.linearity.zero_torque_nm for verdict in verdicts if verdict.linearity]
    zero = sum(zeros) / len(zeros) if zeros else 0.0
    if abs(zero) > _TORQUE_ZERO * max(rating.torque_nm for rating, _ in result.contact_paths):
        text += (
            f" The stress would vanish at {zero:.0f} N·m, not at 0, which points to the torque "
            "sensor's zero."
        )
    return text


def _face_load(result: RunResult, gear: str) -> str:
    uneven = result.diagnosis.uneven[gear]
    load, gap = uneven.heaviest, f"a misalignment of {abs(uneven.misalignment_um):.0f} µm or more"
    tilt = uneven.tilts[load.step]
    cause = {
        True: f"It fades as the torque rises, so it is {gap}: a skew shaft or a helix error.",
        None: (
            f"That is {gap}; with one torque the data cannot tell it from opposite errors in the "
            "outer gauges."
        ),
        False: (
            "It does not fade as the torque rises, so it is no fixed gap. The data cannot tell "
            "twist or bending under load from opposite errors in the outer gauges."
        ),
    }[uneven.fades]
    return (
        f"The load is uneven across the {gear}'s face. At {significant(load.torque_nm)} N·m the "
        f"end {'at' if tilt > 0 else 'opposite'} the reference face carries {1 + abs(tilt):.2f} ± "
        f"{load.uncertainty:.2f} times the mean, against a calculated K_Fβ of "
        f"{load.calculated_factor:.2f}. {cause} At that end root and flank take more damage than "
        "the sums show."
    )
