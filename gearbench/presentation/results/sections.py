"""What the report of one run holds, in its order."""

from collections.abc import Iterator
from functools import partial

from analysis.evaluation.results import RunResult
from bench_config.schema.bench import Bench
from gearbench.presentation.common.html import ReportSection
from gearbench.presentation.common.table import Table, facts
from gearbench.presentation.rating import contact_tables as contact
from gearbench.presentation.rating.sections import tooth_section
from gearbench.presentation.recordings import protection
from gearbench.presentation.recordings.run import gap_table, note_text, outcome_facts
from gearbench.presentation.results import comparison_figures, signal_figures
from gearbench.presentation.results import comparison_tables as comparison
from gearbench.presentation.results import damage_figures as sn_figures
from gearbench.presentation.results import tables as analysis

_MOST_PATHS = 5


def gear_facts(bench: Bench) -> dict[str, str]:
    """The gears and their oil in a line each."""
    pinion, wheel, gears = bench.gears.pinion, bench.gears.wheel, bench.gears
    materials = " and ".join(dict.fromkeys((pinion.material, wheel.material)))
    helix = f", β {gears.helix_angle_deg:g}°" if gears.helix_angle_deg else ""
    return {
        "Gears": (
            f"m {gears.normal_module_mm:g}, z {pinion.teeth}/{wheel.teeth}{helix}, "
            f"b {min(pinion.face_width_mm, wheel.face_width_mm):g} mm, {materials}"
        ),
        "Oil": bench.lubricant.name,
    }


def overview(result: RunResult) -> Table:
    """What was tested, when and for how long."""
    origin = result.provenance
    outcome = origin.specimen_outcome
    cycles = {"Load cycles": f"{result.revolutions:.0f}" if result.revolutions else ""}
    entries = {
        "Specimen": origin.specimen,
        "Recording": origin.name,
        **gear_facts(result.bench),
        "Started": origin.started_utc.replace("T", " ").replace("+00:00", " UTC"),
        **(outcome_facts(outcome) if outcome else cycles),
        "Recorded": analysis.recorded_words(result),
    }
    return facts("", entries)


def run_sections(result: RunResult) -> Iterator[ReportSection]:
    """Findings first. A section without data says so, or is left out."""
    yield ReportSection(
        "Findings",
        findings=[(finding.level, finding.text) for finding in result.findings],
        tables=[analysis.damage_table(result)] if result.lives else [],
    )
    if notes := result.provenance.written_notes:
        photos = [(note_text(note), photo) for note, photo in notes if photo]
        yield ReportSection(
            "Notes", items=[note_text(n) for n, photo in notes if not photo], photos=photos
        )
    if guarded := result.provenance.protection:
        yield ReportSection("Protection", tables=[protection.past_table(guarded)])
    yield from _signal_sections(result)
    if result.governing:
        yield ReportSection(
            "Damage over time",
            "Miner sums: of the roots from the gauges, of the flanks from torque and revolutions. "
            "A cycle counts when it closes, and those left open count at the end.",
            partial(sn_figures.damage_over_time, result),
        )
    if any(trend.values.any() for trend in result.provenance.condition.values()):
        yield ReportSection(
            "Condition of the teeth",
            "As it was judged while recording. After each change of load it is 0 for 280 "
            "revolutions, in which the baseline is learnt.",
            partial(signal_figures.condition, result),
        )
    rated = any(step.calculated for gauge in result.channels.values() for step in gauge.steps)
    yield ReportSection(
        f"{comparison.seen_word(result).capitalize()} against calculated",
        "Bars span two standard deviations to each side."
        if rated
        else "A comparison needs tooth engagements at a known torque, and this recording has none.",
        partial(comparison_figures.against_torque, result) if rated else None,
        [
            *comparison.verdict_tables(result),
            *comparison.step_tables(result),
            *comparison.face_load_tables(result),
            *([comparison.budget_table(result)] if rated else []),
        ],
    )
    yield from _model_sections(result)
    if result.lives:
        yield ReportSection(
            "S-N curves",
            "Each point is the test so far: its highest stress, with the cycles at that stress "
            "that would do the same damage. The damage sum is 1 where it reaches the curve.",
            partial(sn_figures.sn_curves, result),
        )
    if tables := analysis.loop_tables(result, whole=True):
        yield ReportSection("Bearings and shafts", tables=tables)
    gaps = [gap for quality in result.quality.values() for gap in quality.gaps]
    yield ReportSection("Data quality", tables=[analysis.quality_table(result), *gap_table(gaps)])
    yield ReportSection("Assumptions", items=result.assumptions)


def _model_sections(result: RunResult) -> Iterator[ReportSection]:
    if not any(gauge.steps for gauge in result.channels.values()):
        return
    yield ReportSection(
        "From the reading to the root stress",
        "A gauge reads its own spot. The finite-element tooth gives the peak in the fillet from "
        "it, and the stress that ISO 6336's method assigns to the same load. The damage sum uses "
        "the one that its S-N curve refers to.",
        tables=[comparison.conversion_table(result)],
    )
    models = {name: gauge.model for name, gauge in result.channels.items()}
    torque = max((r.torque_nm for r, _ in result.contact_paths), default=result.rating.torque_nm)
    for name, tooth in {model.tooth.name: model.tooth for model in models.values()}.items():
        yield tooth_section(name, tooth, models, torque)
    if paths := result.contact_paths[-_MOST_PATHS:]:
        text = "Calculated for each step, with the warmest oil that was recorded at its torque."
        yield ReportSection("Contact of the flanks", text, tables=[contact.table(paths)])


def _signal_sections(result: RunResult) -> Iterator[ReportSection]:
    gauges = result.channels
    if not gauges:
        return
    worst = max(
        result.sound_gauges or gauges, key=lambda name: (gauges[name].damage, gauges[name].cycles)
    )
    text = f"The gauge with the most damage, {worst}, as recorded." if len(gauges) > 1 else ""
    yield ReportSection("Signal", text, partial(signal_figures.signal, result, worst))
    if any(gauge.steps for gauge in gauges.values()):
        yield ReportSection(
            "Engagement shape",
            "The mean pulse of each step, in a band of two standard deviations to each side. The "
            "calculated pulse is static: it has the steps of double and single contact, but no "
            "ringing.",
            partial(comparison_figures.engagements, result),
        )
    if any(gauge.cycles for gauge in gauges.values()):
        yield ReportSection(
            "Load spectrum",
            "Each tooth load is one large cycle. The many small ones are ripple on its pulse."
            if gauges[worst].engagements
            else "",
            partial(signal_figures.spectrum, result),
        )
        yield ReportSection(
            "Rainflow matrix",
            "The classes serve this picture only; the damage is summed cycle by cycle.",
            partial(signal_figures.matrices, result),
        )
