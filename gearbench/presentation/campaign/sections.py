"""The report of a campaign."""

from collections.abc import Iterator
from pathlib import Path

from analysis.campaign.evaluation import staircase_within, wohler_within
from analysis.campaign.results import StaircaseResult, WohlerResult
from gearbench.presentation.campaign import tables, wohler_tables
from gearbench.presentation.campaign.figures import drawings_of
from gearbench.presentation.common.html import Article, ReportSection, write_document


def _wohler_sections(fit: WohlerResult) -> Iterator[ReportSection]:
    drawings = drawings_of(fit)
    if curves := fit.fitted:
        shown = wohler_tables.finite_life_tables(curves) + wohler_tables.curve_tables(curves)
        shown += wohler_tables.least_squares_tables(curves)
        shown += [wohler_tables.ranking_table(fit)] if fit.models else []
        yield ReportSection("Wöhler curve", "", drawings["wohler"], shown)
    if fit.iso:
        shown = [wohler_tables.iso_table(fit.iso, fit.confidence)]
        yield ReportSection("Comparison with ISO 6336", "", drawings["iso"], shown)
    if fit.groups:
        shown = [wohler_tables.groups_table(fit.groups)]
        yield ReportSection("Two groups", "", drawings["groups"], shown)


def write_campaign(path: Path, result: WohlerResult | StaircaseResult) -> None:
    """Write the report. It has both the curves and the staircase if the tests allow that."""
    fit = result if isinstance(result, WohlerResult) else wohler_within(result)
    stairs = result if isinstance(result, StaircaseResult) else staircase_within(result)
    results, campaign = [each for each in (fit, stairs) if each], (fit or result).campaign
    findings = [("warning", f"{text}.") for each in results for text in each.warnings]
    findings += [("note", f"{text}.") for text in result.notes]
    sections = [ReportSection("Findings", findings=findings)] if findings else []
    sections += _wohler_sections(fit) if fit else []
    if stairs:
        drawing = drawings_of(stairs)["staircase"]
        sections.append(ReportSection("Staircase", "", drawing, [tables.staircase_table(stairs)]))
    sections.append(ReportSection("Specimens", tables=[tables.specimen_table(campaign)]))
    if fit and fit.compared and fit.compared[0] is campaign:
        table = tables.specimen_table(other := fit.compared[1])
        sections.append(ReportSection(f"Specimens of {other.name}", tables=[table]))
    assumptions = dict.fromkeys(text for each in results for text in each.assumptions)
    sections.append(ReportSection("Assumptions", items=list(assumptions)))
    name = campaign.bench.name if campaign.bench else ""
    title = f"Fatigue campaign: {name}" if name else "Fatigue campaign"
    write_document(path, [Article(title, tables.overview(results[0]), sections, result.simulated)])
