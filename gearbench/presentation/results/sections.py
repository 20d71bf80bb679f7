"""The sections of the report of a run, in their order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from analysis.evaluation.dynamic_factors import dynamic_factors
from analysis.evaluation.results import RunResult
from bench_config.schema.bench import Bench
from gearbench.presentation.common.html import ReportSection
from gearbench.presentation.common.table import Table, facts
from gearbench.presentation.rating import contact_tables as contact
from gearbench.presentation.rating.sections import tooth_section
from gearbench.presentation.recordings import protection
from gearbench.presentation.recordings.run import gap_table, note_text, outcome_facts
from gearbench.presentation.results import artefacts, comparison_figures, signal_figures, tables
from gearbench.presentation.results import comparison_tables as comparison
from gearbench.presentation.results.damage_figures import damage_over_time, sn_curves

_MAX_CONTACT_PATHS = 5


def gear_facts(bench: Bench) -> dict[str, str]:
    """One line on the gears and one on the oil."""
    pinion, wheel, gears = bench.gears.pinion, bench.gears.wheel, bench.gears
    materials = " and ".join(dict.fromkeys((pinion.material, wheel.material)))
    helix = f", β {gears.helix_angle_deg:g}°" if gears.helix_angle_deg else ""
    size = f"m {gears.normal_module_mm:g}, z {pinion.teeth}/{wheel.teeth}{helix}"
    width_mm = min(pinion.face_width_mm, wheel.face_width_mm)
    return {"Gears": f"{size}, b {width_mm:g} mm, {materials}", "Oil": bench.lubricant.name}


def overview(result: RunResult) -> Table:
    """The table at the top: specimen, gears, start, outcome and duration."""
    outcome = result.provenance.specimen_outcome
    cycles = {"Load cycles": f"{result.revolutions:.0f}" if result.revolutions else ""}
    entries = {
        "Specimen": result.specimen,
        "Recording": result.path,
        **gear_facts(result.bench),
        "Started": result.provenance.started_utc.replace("T", " ").replace("+00:00", " UTC"),
        **(outcome_facts(outcome) if outcome else cycles),
        "Recorded": tables.recorded_text(result),
    }
    return facts("", entries)


def run_sections(result: RunResult) -> Iterator[ReportSection]:
    """All sections, with the findings first. A section without data says so, or is left out."""
    findings = [(finding.level, finding.text) for finding in result.findings]
    yield ReportSection("Findings", findings=findings, tables=tables.damage_tables(result))
    if notes := result.provenance.written_notes:
        texts = [note_text(note) for note, photo in notes if not photo]
        photos = [(note_text(note), photo) for note, photo in notes if photo]
        yield ReportSection("Notes", items=texts, photos=photos)
    if result.protection:
        yield ReportSection("Protection", tables=[protection.past_table(result.protection)])
    yield from _signal_sections(result)
    if result.governing:
        text = (
            "Miner sums. Root damage comes from the gauges, flank damage from torque and "
            "revolutions. A cycle is added when it closes, and the residue is added at the end."
        )
        yield ReportSection("Damage over time", text, partial(damage_over_time, result))
    if any(trend.values.any() for trend in result.provenance.condition.values()):
        text = (
            "The results of condition monitoring during the recording. After each change of load "
            "they are 0 for 280 revolutions, while the baseline is learned."
        )
        drawing = partial(signal_figures.condition, result)
        yield ReportSection("Condition of the teeth", text, drawing)
    yield _comparison_section(result)
    yield from _model_sections(result)
    if result.lives:
        text = (
            "Each point shows the highest stress of the test, and the number of cycles at that "
            "stress that would cause the same damage. On the curve, the damage sum is 1."
        )
        yield ReportSection("S-N curves", text, partial(sn_curves, result))
    if loop := tables.loop_tables(result):
        yield ReportSection("Bearings and shafts", tables=loop)
    quality = [*tables.quality_tables(result), *gap_table(result.gaps)]
    yield ReportSection("Data quality", tables=quality)
    yield ReportSection("Assumptions", items=result.assumptions)


def speed_sections(results: Sequence[RunResult]) -> Iterator[ReportSection]:
    """The dynamic factor, if a specimen ran at more than one speed."""
    if factors := dynamic_factors(results):
        drawing = partial(comparison_figures.dynamic_factor, factors)
        yield ReportSection("Speed", "", drawing, comparison.dynamic_tables(factors))


def _comparison_section(result: RunResult) -> ReportSection:
    title = f"{comparison.data_kind(result).capitalize()} against calculated"
    found = [*comparison.verdict_tables(result), *comparison.step_tables(result)]
    found += [*comparison.face_load_tables(result), *comparison.budget_tables(result)]
    if any(step.calculated for gauge in result.channels.values() for step in gauge.steps):
        drawing = partial(comparison_figures.comparison, result)
        return ReportSection(title, "The bars show ±2 standard deviations.", drawing, found)
    text = "A comparison needs tooth engagements at a known torque, and this recording has none."
    return ReportSection(title, text, tables=found)


def _model_sections(result: RunResult) -> Iterator[ReportSection]:
    if not (conversion := comparison.conversion_tables(result)):
        return
    text = (
        "A gauge reads the strain at its own position. The finite-element model converts it to the "
        "peak stress in the fillet, and to the stress that ISO 6336 gives for the same load. The "
        "damage sum uses the stress that its S-N curve refers to."
    )
    yield ReportSection("From the reading to the root stress", text, tables=conversion)
    models = {name: gauge.model for name, gauge in result.channels.items()}
    torque = max((r.torque_nm for r, _ in result.contact_paths), default=result.rating.torque_nm)
    for name, tooth in {model.tooth.name: model.tooth for model in models.values()}.items():
        yield replace(tooth_section(name, tooth, models, torque), figure_name=f"{name}_tooth")
    if paths := result.contact_paths[-_MAX_CONTACT_PATHS:]:
        text = "Calculated for each step, at the highest oil temperature recorded at its torque."
        yield ReportSection("Contact of the flanks", text, tables=[contact.table(paths)])


def _signal_sections(result: RunResult) -> Iterator[ReportSection]:
    if not (gauges := result.channels):
        return
    worst = max(result.sound_gauges or gauges, key=lambda n: (gauges[n].damage, gauges[n].cycles))
    text = f"The gauge with the most damage, {worst}." if len(gauges) > 1 else ""
    yield ReportSection("Signal", text, partial(signal_figures.signal, result, worst))
    text = "The stored samples are unchanged. The figures show what was left out of the analysis."
    drawing = partial(artefacts.artefacts, result) if artefacts.examples_of(result) else None
    yield ReportSection(
        "Signal quality", text if drawing else "", drawing, tables.signal_tables(result)
    )
    if any(gauge.steps for gauge in gauges.values()):
        text = (
            "The mean pulse of each step, with a band of ±2 standard deviations. The calculated "
            "pulse is static: it shows double and single contact, but no ringing."
        )
        drawing = partial(comparison_figures.engagements, result)
        yield ReportSection("Engagement shape", text, drawing)
    if any(gauge.cycles for gauge in gauges.values()):
        matrices = {name: gauge.matrix for name, gauge in gauges.items()}
        text = "Each engagement is one large cycle. The many small cycles are ripple on its pulse."
        if any(gauge.artefacts for gauge in gauges.values()):
            text += " These are the cycles of the raw samples, so they include the artefacts."
        drawing = partial(signal_figures.spectrum, matrices, " in µm/m")
        yield ReportSection("Load spectrum", text if gauges[worst].engagements else "", drawing)
        text = "The classes are only for this figure; the damage is summed cycle by cycle."
        drawing = partial(signal_figures.rainflow_matrix, matrices, " in µm/m")
        yield ReportSection("Rainflow matrix", text, drawing)
