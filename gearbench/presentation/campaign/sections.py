"""The report of a campaign."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from analysis.campaign.evaluation import CampaignResult
from gearbench.presentation.campaign import figures
from gearbench.presentation.campaign import tables as view
from gearbench.presentation.campaign import wohler_tables as wohler
from gearbench.presentation.common.html import Article, ReportSection, write_document
from gearbench.presentation.common.plot_style import Drawing


def main_drawing(found: CampaignResult) -> Drawing:
    """The curves, or else the staircase or the groups."""
    label = view.load_label(found.campaign)
    if found.curves:
        names = found.campaign.groups
        by_group = {name: found.campaign.group(name).points for name in names if len(names) <= 6}
        return partial(figures.curves, found.curves, label, by_group)
    if found.staircase:
        return partial(figures.up_and_down, found.staircase, label)
    return partial(figures.groups, found, label)


def _sections(found: CampaignResult) -> Iterator[ReportSection]:
    campaign, curves, label = found.campaign, found.curves, view.load_label(found.campaign)
    if notes := [("note", f"{text}.") for text in (*found.warnings, *campaign.notes)]:
        yield ReportSection("Findings", findings=notes)
    if curves:
        tables, line = wohler.curve_tables(curves), curves.least_squares
        tables += wohler.least_squares_tables(line, curves.confidence) if line else []
        tables += [wohler.rivals_table(*found.rivals)] if found.rivals else []
        yield ReportSection("Wöhler curve", "", main_drawing(found), tables)
    if curves and found.iso:
        drawing = partial(figures.against_the_standard, curves, found.iso)
        yield ReportSection(
            "Against the standard", "", drawing, [wohler.iso_table(found.iso, curves.confidence)]
        )
    if found.groups:
        yield ReportSection(
            "Two groups",
            "",
            partial(figures.groups, found, label),
            [wohler.groups_table(*found.groups)],
        )
    if stairs := found.staircase:
        drawing = partial(figures.up_and_down, stairs, label)
        yield ReportSection("Up and down", "", drawing, [view.staircase_table(campaign, stairs)])
    yield ReportSection("Specimens", tables=[view.specimen_table(campaign)])
    if found.groups and found.groups[0] is campaign:
        yield ReportSection(
            f"Specimens of {found.groups[1].name}", tables=[view.specimen_table(found.groups[1])]
        )
    yield ReportSection("Assumptions", items=view.assumptions(found))


def write_campaign(path: Path, found: CampaignResult) -> None:
    """Specimens, curves, staircase and assumptions."""
    campaign = found.campaign
    title = "Fatigue campaign" + (
        f": {campaign.bench.name}" if campaign.bench and campaign.bench.name else ""
    )
    write_document(
        path, [Article(title, view.overview(campaign), list(_sections(found)), campaign.simulated)]
    )
