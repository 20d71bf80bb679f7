"""What the numbers of a run mean, and what puts them in doubt."""

from collections.abc import Iterator

from analysis.evaluation.comparison_findings import explain
from analysis.evaluation.life_findings import life_findings
from analysis.evaluation.results import Finding, GaugeResult, RunResult
from analysis.features.engagements import LEAST_SAMPLES_PER_ENGAGEMENT
from analysis.supervision.protection import OF_A_CRACK, watches_teeth
from bench_config.common.formatting import duration, listed, percent, significant
from bench_config.schema.channels import RootGauge

_ZERO_OFFSET = 0.01  # of the peak
_FLAT_SAMPLES = 5


def findings(result: RunResult) -> tuple[Finding, ...]:
    """The results first, then the warnings, then the notes."""
    found = [
        *life_findings(result),
        *explain(result),
        *_comparison(result),
        *_origin(result),
        *_quality(result),
        *_turning(result),
        *_curves(result),
        *_recount(result),
        *(f for name, gauge in result.channels.items() for f in _gauge(result, name, gauge)),
        *_sampling(result),
        *(Finding("warning", "gears", f"Gears: {w}.") for w in result.rating.geometry.warnings),
    ]
    return tuple(sorted(found, key=lambda f: ("result", "warning", "note").index(f.level)))


def _comparison(result: RunResult) -> Iterator[Finding]:
    rated = [
        (n, s, s.calculated)
        for n, g in result.sound_gauges.items()
        for s in g.steps
        if s.calculated
    ]
    if not rated:
        return
    name, step, theory = max(rated, key=lambda entry: entry[1].root_stress_mpa)
    yield Finding(
        "result",
        "comparison",
        f"The highest mean peak is {step.root_stress_mpa:.0f} ± {step.root_stress_scatter_mpa:.0f} "
        f"MPa ({name} at {significant(theory.rating.torque_nm)} N·m). The standard gives "
        f"{theory.nominal_root_stress_mpa:.0f} MPa nominal and {theory.root_stress_mpa:.0f} MPa "
        "with its load factors.",
    )


def _origin(result: RunResult) -> Iterator[Finding]:
    origin = result.provenance
    if origin.stop and origin.stop.alarm and not result.failed:
        yield Finding("warning", "stop", f"An alarm ended the run: {origin.stop.message}.")
    shares = {
        name: bool(each.active or each.active_share) for name, each in origin.protection.items()
    }
    if shares and not watches_teeth(shares):
        reasons = (origin.protection[name].reason for name in OF_A_CRACK)
        text = "Nothing watched the teeth for a crack. Strain: {}. Vibration: {}.".format(*reasons)
        yield Finding("note", "protection", text)
    if any(origin.paused_samples.values()):
        text = "Whatever the gears bore while the recording was paused is not counted."
        yield Finding("note", "pause", text)
    for name, at in origin.failed_gauges_s.items():
        text = f"{name} failed after {duration(at)}, so it has no damage sum and no verdict here."
        yield Finding("warning", "failed gauge", text)
    for note in origin.notes:
        yield Finding("warning", "file", f"File: {note}.")
    for remark in origin.remarks:
        yield Finding("warning", "recording", f"While recording: {remark}.")
    if absent := [n for n in result.bench.sensors(RootGauge) if n not in result.channels]:
        yield Finding("note", "file", f"The recording does not hold {listed(absent)}.")


def _quality(result: RunResult) -> Iterator[Finding]:
    for name, quality in result.quality.items():
        effect = "; its damage is a lower bound" if name in result.sound_gauges else ""
        if quality.missing > result.provenance.paused_samples.get(name, 0):
            share = quality.missing / (quality.missing + quality.samples)
            yield Finding(
                "warning",
                "gaps",
                f"{name} lacks {quality.missing} samples ({percent(share, 2)}) in "
                f"{quality.gap_count} gap{'s' if quality.gap_count > 1 else ''}, the first at "
                f"{quality.gaps[0].start_s:.6g} s{effect}.",
            )
        if quality.clipped:
            text = f"{name} is at the end of its range in {quality.clipped} samples{effect}."
            yield Finding("warning", "clipping", text)
        if quality.constant and name in result.channels:
            yield Finding("warning", "dead", f"{name} never changes; the gauge is probably dead.")


def _turning(result: RunResult) -> Iterator[Finding]:
    if not result.flanks:
        cause = (
            "no turning was seen" if result.recorded_revolutions < 1 else "the torque is unknown"
        )
        advice = "" if result.recorded_revolutions < 1 else "; give it with --torque"
        text = f"There is no flank damage and no comparison, because {cause}{advice}."
        yield Finding("note", "flank", text)
    elif result.revolutions_without_torque >= 1:
        unrated = f"{result.revolutions_without_torque:.0f} revolutions"
        yield Finding("warning", "flank", f"The flank damage omits {unrated} without a torque.")
    encoder = result.encoder_revolutions
    if encoder is not None and encoder < 0.98 * result.recorded_revolutions - 2:
        yield Finding(
            "warning",
            "encoder",
            f"The encoder shows {encoder:.0f} revolutions and the gauges "
            f"{result.recorded_revolutions:.0f}; the damage sums use the gauges' count where the "
            "encoder failed.",
        )


def _curves(result: RunResult) -> Iterator[Finding]:
    for place, life in result.lives.items():
        highest, static = life.damage.highest_stress_mpa, life.damage.curve.static_limit_mpa
        if static and highest > static:
            yield Finding(
                "warning",
                "overload",
                f"The {place} reached {significant(highest)} MPa, above its static strength of "
                f"{significant(static)} MPa, where the S-N curve no longer holds.",
            )


def _recount(result: RunResult) -> Iterator[Finding]:
    checks = {name: g.verification for name, g in result.channels.items() if g.verification}
    for name, check in checks.items():
        if not check.agrees:
            yield Finding(
                "warning",
                "verification",
                f"The recount of {name} DISAGREES: {check.package} finds {check.recounted_cycles} "
                f"cycles against {check.cycles}, and the sums differ by "
                f"{check.relative_difference:.1e}.",
            )
    if result.verified:
        package = next(iter(checks.values())).package
        yield Finding("note", "verification", f"A recount with {package} gives the same cycles.")


def _gauge(result: RunResult, name: str, gauge: GaugeResult) -> Iterator[Finding]:
    quality, gate = result.quality[name], result.bench.analysis.gate_um_m
    if not gauge.cycles and quality.samples and not quality.constant:
        yield Finding(
            "warning",
            "gate",
            f"{name} has no cycle above the gate of {gate:g} µm/m: it spans only "
            f"{significant(quality.maximum - quality.minimum)} µm/m. Lower the gate with --gate, "
            "or check the unit.",
        )
    turns = result.bench.gears.pinion.teeth / gauge.model.tooth.teeth
    expected = result.recorded_revolutions * turns
    if not gauge.engagements:
        yield Finding(
            "warning",
            "engagements",
            f"{name} shows no tooth engagements. Its damage holds only if it is the root gauge "
            "that the bench file describes; if it is, check the load and programme.speed_rpm.",
        )
    elif abs(gauge.engagements - expected) > 0.02 * expected + 2:
        yield Finding(
            "warning",
            "engagements",
            f"{name} shows {gauge.engagements} engagements in {expected:.0f} revolutions of its "
            "gear. Unless the gears ran unloaded for a while, check the gauge and the encoder.",
        )
    if gauge.engagements and not gauge.steps:
        yield Finding(
            "warning",
            "steps",
            f"{name} has engagements, but none at a steady speed and a torque above zero, so it is "
            "not compared. If the load was steady, the torque sensor failed and the flank damage "
            "is wrong.",
        )
    flat = quality.flat_at_maximum if gauge.pulse_sign > 0 else quality.flat_at_minimum
    if gauge.engagements and not quality.clipped and flat >= _FLAT_SAMPLES:
        yield Finding(
            "warning",
            "clipping",
            f"The highest pulses of {name} are cut off flat. If the amplifier clipped them, stress "
            "and damage are too low.",
        )
    if gauge.reversed_polarity:
        yield Finding(
            "warning",
            "polarity",
            f"{name} reads with the wrong sign, and is evaluated turned over. Either its wires "
            "are swapped (set inverted), or it is on the other flank than the bench file says."
            + _which_flank(result, name),
        )
    peak = max((step.peak_um_m for step in gauge.steps), default=0.0)
    if peak and abs(gauge.zero_offset_um_m) > _ZERO_OFFSET * peak:
        yield Finding(
            "warning",
            "zero",
            f"{name} rests up to {gauge.zero_offset_um_m:+.0f} µm/m off its zero, which shifts "
            f"the stress in the damage sum by {percent(abs(gauge.zero_offset_um_m) / peak)}; "
            f"add the offset to channels.{name}.zero_um_m.",
        )


def _which_flank(result: RunResult, name: str) -> str:
    if not (verdict := result.diagnosis.verdicts.get(name)):
        return ""
    if "flank" in verdict.causes:
        return " The pulse has the shape of the other flank's; correct the key flank."
    swapped, other = verdict.reading_ratio, verdict.other_flank_ratio
    likelier = "swapped wires fit" if abs(swapped - 1) <= abs(other - 1) else "the other flank fits"
    return f" By its size alone {likelier} better: it would read {swapped:.2f} or {other:.2f}."


def _sampling(result: RunResult) -> Iterator[Finding]:
    samples = {
        name: min(step.samples_per_engagement for step in gauge.steps)
        for name, gauge in result.channels.items()
        if gauge.steps
    }
    if few := [name for name, count in samples.items() if count < LEAST_SAMPLES_PER_ENGAGEMENT]:
        yield Finding(
            "warning",
            "sampling",
            f"{listed(few)}: an engagement has as few as {min(samples.values()):.0f} samples, too "
            "few to catch its peak, so stress and damage read low. Sample faster or turn slower, "
            f"for {LEAST_SAMPLES_PER_ENGAGEMENT} or more.",
        )
