"""The reports of `analyze`, `demo` and `rate`."""

from collections.abc import Sequence
from pathlib import Path

from analysis.evaluation.results import RunResult
from calc_core.full_rating import Calculation
from gearbench.presentation.common.html import Article, ReportSection, write_document
from gearbench.presentation.common.table import facts
from gearbench.presentation.rating.sections import calculation_sections
from gearbench.presentation.results.sections import (
    gear_facts,
    overview,
    run_sections,
    speed_sections,
)


def write_report(
    path: Path,
    results: Sequence[RunResult],
    appendix: Sequence[ReportSection] = (),
    left_out: Sequence[str] = (),
) -> None:
    """Write the report of some runs. `left_out` has the errors of those that were not analysed."""
    articles = []
    for number, result in enumerate(results, 1):
        title = result.bench.name or "Gear fatigue test"
        title += f" ({number} of {len(results)})" if len(results) > 1 else ""
        articles.append(Article(title, overview(result), [*run_sections(result)], result.simulated))
    appendix = [*speed_sections(results), *appendix]
    if errors := [("warning", text) for text in left_out]:
        appendix.append(ReportSection("Not analysed", findings=errors))
    write_document(path, articles, appendix)


def write_calculation(path: Path, result: Calculation) -> None:
    """Write the report of a calculation."""
    sections = list(calculation_sections(result))
    if warnings := [("warning", f"{text}.") for text in result.warnings]:
        sections.insert(0, ReportSection("Findings", findings=warnings))
    described = facts("", {"Bench file": result.bench.origin} | gear_facts(result.bench))
    write_document(path, [Article(result.bench.name or "Gear calculation", described, sections)])
