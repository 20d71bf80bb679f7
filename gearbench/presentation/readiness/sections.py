"""The report of a check."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from analysis.supervision.preflight import Readiness
from bench_config.schema.loop import Loop
from calc_core.loop.verification import LoopResult
from gearbench.presentation.common.html import Article, ReportSection, write_document
from gearbench.presentation.common.table import facts
from gearbench.presentation.readiness import figures
from gearbench.presentation.readiness import tables as view
from gearbench.presentation.recordings import protection
from gearbench.presentation.results.sections import gear_facts


def _loop_sections(found: Readiness, loop: Loop, result: LoopResult) -> Iterator[ReportSection]:
    if result.shafts:
        yield ReportSection(
            "Fatigue of the shafts",
            "Haigh's diagram, with bending and torsion combined, at the highest torque.",
            partial(figures.haigh, result, loop.required.fatigue),
            [view.place_table(result), view.shaft_table(result)],
        )
        for name, loaded in result.shafts.items():
            if loaded.shaft.gear_at_mm is not None:
                yield ReportSection(f"Shaft {name}", "", partial(figures.shaft, loaded))
        top = view.top_speed_rpm(found)
        drawing = partial(figures.campbell, found, result, top)
        yield ReportSection("Campbell's diagram", "", drawing, [view.resonance_table(result, top)])
    yield ReportSection("Power", tables=[view.power_table(result, loop.required.motor)])


def write_check(path: Path, found: Readiness) -> None:
    """The verdict first."""
    findings = [("result" if found.ok else "warning", view.verdict(found))]
    findings += [("warning", f"{text}.") for text in view.failures(found)]
    findings += [("warning", text) for text in view.warnings(found)]
    findings += [("note", text) for text in view.notes(found)]
    sections = [ReportSection("Findings", findings=findings)]
    sections.append(ReportSection("Protection", tables=[protection.table(found.protection)]))
    if found.checks:
        drawing = partial(figures.limits, found) if found.limit else None
        sections.append(ReportSection("Checks", "", drawing, view.check_tables(found)))
    if found.bench.loop and found.loop:
        sections += _loop_sections(found, found.bench.loop, found.loop)
    if found.grades:
        sections.append(ReportSection("Test gears", tables=[view.grade_table(found)]))
    sections.append(ReportSection("Assumptions", items=view.assumptions(found)))
    about = {
        "Bench file": found.bench.origin,
        **gear_facts(found.bench),
        "Test": view.planned(found),
    }
    title = "Check of the bench" + f": {found.bench.name}" * bool(found.bench.name)
    write_document(path, [Article(title, facts("", about), sections)])
