"""The reports that the commands write."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from analysis.evaluation.dynamic_factors import dynamic_factors
from analysis.evaluation.results import RunResult
from analysis.wohler.design_curve import Curves
from calc_core.full_rating import Calculation
from gearbench.presentation.campaign import figures as campaign_figures
from gearbench.presentation.campaign import wohler_tables as wohler
from gearbench.presentation.common.html import Article, ReportSection, write_document
from gearbench.presentation.common.table import facts
from gearbench.presentation.rating.sections import calculation_sections
from gearbench.presentation.results import comparison_figures
from gearbench.presentation.results import comparison_tables as comparison
from gearbench.presentation.results.sections import gear_facts, overview, run_sections


@dataclass(frozen=True)
class WohlerPart:
    """A fit to add to a report, with the label of its loads and the credit for its data."""

    curves: Curves
    load_label: str
    credit: str

    def section(self) -> ReportSection:
        """Its place in the report."""
        drawing = partial(campaign_figures.curves, self.curves, self.load_label)
        notes = [f"Note: {warning}." for warning in self.curves.warnings]
        return ReportSection(
            "Wöhler fit of other gears, as an example",
            self.credit,
            drawing,
            wohler.curve_tables(self.curves),
            notes,
        )


def write_report(
    path: Path,
    results: Sequence[RunResult],
    fit: WohlerPart | None = None,
    left_out: Sequence[str] = (),
) -> None:
    """Write the report of some runs."""
    articles = [
        Article(
            (result.bench.name or "Gear fatigue test")
            + (f" ({number} of {len(results)})" if len(results) > 1 else ""),
            overview(result),
            list(run_sections(result)),
            result.provenance.simulated,
        )
        for number, result in enumerate(results, 1)
    ]
    appendix = [fit.section()] if fit else []
    if left_out:
        appendix.append(
            ReportSection("Not analysed", findings=[("warning", text) for text in left_out])
        )
    if factors := dynamic_factors(results):
        drawing = partial(comparison_figures.against_speed, factors)
        appendix.insert(0, ReportSection("Speed", "", drawing, comparison.dynamic_tables(factors)))
    write_document(path, articles, appendix)


def write_calculation(path: Path, result: Calculation) -> None:
    """Write the report of a calculation."""
    sections = list(calculation_sections(result))
    if warnings := [("warning", f"{text}.") for text in result.warnings]:
        sections.insert(0, ReportSection("Findings", findings=warnings))
    described = facts("", {"Bench file": result.bench.origin} | gear_facts(result.bench))
    write_document(path, [Article(result.bench.name or "Gear calculation", described, sections)])
