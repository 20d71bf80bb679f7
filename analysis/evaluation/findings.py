"""The findings of a run: its results as sentences, and the warnings and notes on them."""

from collections.abc import Iterator

from analysis.evaluation.comparison_findings import comparison_findings, polarity_advice
from analysis.evaluation.life_findings import life_findings
from analysis.evaluation.results import Finding, GaugeResult, RunResult, note, warning
from analysis.evaluation.signal_findings import signal_findings
from analysis.quality.report import HAD_AN_OVERLOAD
from analysis.supervision.protection import CRACK_PROTECTIONS, monitors_cracks
from bench_config.common.formatting import duration, listed, percent, significant
from bench_config.common.option_names import option
from bench_config.schema.channels import RootGauge

_ZERO_OFFSET = 0.01  # of the peak
_FLAT_SAMPLES = 5


def findings(result: RunResult) -> tuple[Finding, ...]:
    """All findings: first the results, then the warnings, then the notes."""
    found = [
        *life_findings(result),
        *comparison_findings(result),
        *signal_findings(result),
        *_recording(result),
        *_quality(result),
        *_revolutions(result),
        *_overloads(result),
        *_recount(result),
        *(f for name, gauge in result.channels.items() for f in _gauge(result, name, gauge)),
        *(warning("gears", f"Gears: {text}.") for text in result.rating.geometry.warnings),
    ]
    return tuple(sorted(found, key=lambda f: ("result", "warning", "note").index(f.level)))


def _recording(result: RunResult) -> Iterator[Finding]:
    origin = result.provenance
    if origin.stop and origin.stop.alarm and not result.failed:
        yield warning("stop", f"An alarm ended the run: {origin.stop.message}.")
    active = {name: bool(p.active or p.active_share) for name, p in origin.protection.items()}
    if active and not monitors_cracks(active):
        reasons = (origin.protection[name].reason for name in CRACK_PROTECTIONS)
        text = "The teeth were not monitored for cracks. Strain: {}. Vibration: {}."
        yield note("protection", text.format(*reasons))
    if any(origin.paused_samples.values()):
        yield note("pause", "Load cycles during pauses are not counted.")
    for name, time_s in origin.failed_gauges_s.items():
        text = f"{name} failed after {duration(time_s)}, so it has no damage sum and no verdict."
        yield warning("failed gauge", text)
    yield from (warning("file", f"File: {text}.") for text in origin.notes)
    has_overloads = any(gauge.overloads for gauge in result.sound_gauges.values())
    for text in origin.remarks:
        if not (has_overloads and HAD_AN_OVERLOAD in text):  # they have their own finding
            yield warning("recording", f"While recording: {text}.")
    if absent := [name for name in result.bench.sensors(RootGauge) if name not in result.channels]:
        yield note("file", f"The recording does not contain {listed(absent)}.")


def _quality(result: RunResult) -> Iterator[Finding]:
    for name, quality in result.quality.items():
        gauge = result.sound_gauges.get(name)
        checked = bool(gauge and gauge.signal.checked and gauge.engagements)
        counted = gauge and checked and gauge.signal.lost_loads and not gauge.signal.uncounted_loads
        effect = " The true damage may be higher." if gauge and not counted else ""
        if quality.missing > result.provenance.paused_samples.get(name, 0):
            share = quality.missing / (quality.missing + quality.samples)
            yield warning(
                "gaps",
                f"{name} is missing {quality.missing} samples ({percent(share, 2)}) in "
                f"{quality.gap_count} gap{'s' if quality.gap_count > 1 else ''}, the first at "
                f"{quality.gaps[0].start_s:.6g} s.{effect}",
            )
        if quality.clipped and not (gauge and checked and gauge.artefacts):
            text = f"{name} is clipped at the end of its range in {quality.clipped} samples."
            yield warning("clipping", text + effect)
        if quality.constant and name in result.channels:
            yield warning("dead", f"{name} is constant; the gauge has probably failed.")


def _revolutions(result: RunResult) -> Iterator[Finding]:
    recorded, encoder = result.recorded_revolutions, result.encoder_revolutions
    if not result.flanks:
        no_torque = f"the torque is unknown; give it with {option('torque_nm')}"
        cause = "no rotation was detected" if recorded < 1 else no_torque
        yield note("flank", f"Flank damage and the comparison are omitted, because {cause}.")
    elif (omitted := result.revolutions_without_torque) >= 1:
        text = f"The flank damage omits {omitted:.0f} revolutions at which the torque is unknown."
        yield warning("flank", text)
    if encoder is not None and encoder < 0.98 * recorded - 2:
        yield warning(
            "encoder",
            f"The encoder shows {encoder:.0f} revolutions, but the gauges show {recorded:.0f}. "
            "Where the encoder failed, the damage sums use the count from the gauges.",
        )


def _overloads(result: RunResult) -> Iterator[Finding]:
    for place, life in result.lives.items():
        highest, static = life.damage.highest_stress_mpa, life.damage.curve.static_limit_mpa
        if static and highest > static:
            yield warning(
                "overload",
                f"The {place} reached {significant(highest)} MPa. The S-N curve is not valid "
                f"above the static strength of {significant(static)} MPa.",
            )
    for name, gauge in result.sound_gauges.items():
        strength = result.bench.material(gauge.gear).tensile_strength_mpa
        if strength and gauge.peak_stress_mpa > strength:
            yield warning(
                "tensile_strength",
                f"A cycle at {name} peaks at {significant(gauge.peak_stress_mpa)} MPa, above the "
                f"tensile strength of {significant(strength)} MPa. The root may have yielded or "
                "cracked in that one cycle, which no damage sum shows.",
            )


def _recount(result: RunResult) -> Iterator[Finding]:
    checks = {name: g.verification for name, g in result.channels.items() if g.verification}
    for name, check in checks.items():
        if not check.agrees:
            yield warning(
                "verification",
                f"The recount of {name} DISAGREES: {check.package} finds {check.recounted_cycles} "
                f"cycles and gearbench {check.cycles}. The checksums differ by "
                f"{check.relative_difference:.1e}.",
            )
    if result.verified:
        package = next(iter(checks.values())).package
        yield note("verification", f"A recount with {package} gives the same cycles.")


def _gauge(result: RunResult, name: str, gauge: GaugeResult) -> Iterator[Finding]:
    quality = result.quality[name]
    if not gauge.cycles and quality.samples and not quality.constant:
        yield warning(
            "gate",
            f"{name} has no cycle above the gate of {result.gate_um_m:g} µm/m, because its signal "
            f"spans only {significant(quality.maximum - quality.minimum)} µm/m. Check the unit, or "
            f"lower the gate with {option('gate_um_m', flag='--gate')}.",
        )
    speed_ratio = result.bench.gears.speed_ratio(gauge.gear)
    expected = result.recorded_revolutions * speed_ratio
    if not gauge.engagements:
        yield warning(
            "engagements",
            f"{name} shows no tooth engagements. Its damage is valid only if it is the root gauge "
            "that the bench file describes. If it is, check the load and programme.speed_rpm.",
        )
    elif abs(gauge.engagements + gauge.lost_loads - expected) > 0.02 * expected + 2:
        yield warning(
            "engagements",
            f"{name} shows {gauge.engagements} engagements in {expected:.0f} revolutions of its "
            "gear. Unless the gears ran unloaded for a while, check the gauge and the encoder.",
        )
    flat = quality.flat_at_maximum if gauge.pulse_sign > 0 else quality.flat_at_minimum
    explained = {"clipping", "dropout"} & dict(gauge.artefacts).keys()
    if gauge.engagements and not (quality.clipped or explained) and flat >= _FLAT_SAMPLES:
        yield warning(
            "clipping",
            f"The highest pulses of {name} have flat tops. If the amplifier clipped them, stress "
            "and damage are too low.",
        )
    if gauge.reversed_polarity:
        yield warning(
            "polarity",
            f"{name} has the wrong sign, so the analysis inverts it. Either its wires are swapped "
            "(set the key inverted), or it is not on the flank that the bench file states."
            + (polarity_advice(gauge.verdict) if gauge.verdict else ""),
        )
    peak = max((step.peak_um_m for step in gauge.steps), default=0.0)
    removed = gauge.signal.checked and gauge.signal.offset_um_m is not None
    if peak and not removed and abs(offset := gauge.zero_offset_um_m) > _ZERO_OFFSET * peak:
        yield warning(
            "zero",
            f"{name} has a zero offset of up to {offset:+.0f} µm/m, which changes the stress in "
            f"the damage sum by {percent(abs(offset) / peak)}. Add the offset to "
            f"channels.{name}.zero_um_m.",
        )
