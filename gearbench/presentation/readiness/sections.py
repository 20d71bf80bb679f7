"""The report of `check`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from analysis.supervision.preflight import Readiness
from calc_core.loop.verification import LoopResult
from gearbench.presentation.common.html import Article, ReportSection, write_document
from gearbench.presentation.common.table import facts
from gearbench.presentation.readiness import figures
from gearbench.presentation.readiness import tables as view
from gearbench.presentation.recordings import protection
from gearbench.presentation.results.sections import gear_facts


def _loop_sections(readiness: Readiness, result: LoopResult) -> Iterator[ReportSection]:
    if result.shafts:
        yield ReportSection(
            "Fatigue of the shafts",
            "The Haigh diagram, with bending and torsion combined, at the highest torque.",
            partial(figures.haigh, result),
            [view.section_table(result), view.shaft_table(result)],
        )
        for name, loaded in result.shafts.items():
            if loaded.shaft.gear_at_mm is not None:
                yield ReportSection(f"Shaft {name}", "", partial(figures.shaft, loaded))
        top = view.top_speed_rpm(readiness)
        drawing = partial(figures.campbell, readiness, result, top)
        yield ReportSection("Campbell diagram", "", drawing, [view.resonance_table(result, top)])
    yield ReportSection("Power", tables=[view.power_table(result)])


def write_check(path: Path, readiness: Readiness) -> None:
    """Write the report, with the verdict first."""
    findings = [("result" if readiness.ok else "warning", view.verdict(readiness))]
    findings += [("warning", f"{text}.") for text in view.failures(readiness)]
    texts = [*view.inactive_protections(readiness), *view.warnings(readiness)]
    findings += [("warning", text) for text in texts]
    findings += [("note", text) for text in view.notes(readiness)]
    sections = [ReportSection("Findings", findings=findings)]
    sections.append(ReportSection("Protection", tables=[protection.table(readiness.protection)]))
    if readiness.checks:
        drawing = partial(figures.limits, readiness) if readiness.limit else None
        sections.append(ReportSection("Checks", "", drawing, view.check_tables(readiness)))
    if readiness.loop:
        sections += _loop_sections(readiness, readiness.loop)
    if readiness.grades:
        sections.append(ReportSection("Test gears", tables=[view.grade_table(readiness)]))
    sections.append(ReportSection("Assumptions", items=list(view.assumptions(readiness))))
    bench = readiness.bench
    about = {"Bench file": bench.origin, **gear_facts(bench), "Test": view.planned(readiness)}
    title = "Check of the bench" + f": {bench.name}" * bool(bench.name)
    write_document(path, [Article(title, facts("", about), sections)])
