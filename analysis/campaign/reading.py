"""Reading tables and runs into one campaign."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from analysis.campaign.arguments import TableLike, as_source, check_arguments
from analysis.campaign.from_runs import specimen_of, specimen_tests
from analysis.campaign.specimens import CALCULATED_STRESS, Basis, Campaign, Mode, check_compatible
from analysis.outcome.messages import OUTCOME_HINT
from analysis.tables.input_table import TableSource, plain
from analysis.tables.specimens import SpecimenTable, likely_unit
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.common.progress import Progress
from bench_config.schema.bench import Bench
from daq.readers.open import open_run, run_folders
from daq.readers.text.numbers import DecimalMark
from daq.storage.layout import INDEX_NAME

_CONTACT = r"contact|hertz|flank|^(s|σ|sigma) ?h"
_SHORT_RUN_OUT = 0.1  # as a fraction of the longest run-out


@dataclass(frozen=True)
class CampaignOptions:
    """How to read the specimens. An option that is None is taken from the data."""

    bench: Bench | None
    mode: Mode | None
    basis: Basis | None
    step_slope: float | None
    decimal: DecimalMark | None
    part: str | None
    progress: Progress | None

    def __post_init__(self) -> None:
        check_arguments(mode=self.mode, stress=self.basis, decimal=self.decimal)
        check_arguments(step_slope=self.step_slope)


def read_campaign(
    tables: "TableLike | Sequence[TableLike]",
    options: CampaignOptions,
    group: str | None = None,
    argument: str = "table",
) -> Campaign:
    """Read tables, runs, or folders of runs. Tables keep their order; runs are sorted by start."""
    folders, sources = [], {}
    for each in tables if isinstance(tables, list | tuple) and tables else [tables]:
        if not isinstance(source := as_source(argument, each), Path):
            sources[str(id(source))] = source
        elif source.is_dir() or source.name == INDEX_NAME:
            folders.append(source if source.is_dir() else source.parent)
        else:
            sources[str(source.resolve())] = source
    campaigns = [_from_runs(folders, options)] if folders else []
    options = replace(options, bench=campaigns[0].bench) if campaigns else options
    campaigns[:0] = [_from_table(source, options) for source in sources.values()]
    if len({each.base_unit for each in campaigns}) > 1:
        campaigns = [each.in_mpa() for each in campaigns]
    for campaign in campaigns[:-1]:
        check_compatible(campaign, campaigns[-1])
    campaign = replace(
        campaigns[-1],
        name=", ".join(each.name for each in campaigns),
        specimens=tuple(specimen for each in campaigns for specimen in each.specimens),
        notes=tuple(note for each in campaigns for note in each.notes),
        stress="; ".join(dict.fromkeys(each.stress for each in campaigns)),
    )
    campaign = _abort_short_run_outs(campaign)
    return campaign if group is None else campaign.group(str(group))


def _abort_short_run_outs(campaign: Campaign) -> Campaign:
    """A test that was stopped long before the other run-outs is no evidence of endurance."""
    points, specimens = campaign.points, list(campaign.specimens)
    ran_out = np.array([each.ending == "run-out" for each in specimens], bool)
    longest = np.fmax.reduce(points.cycles[ran_out], initial=0)
    failure = np.fmax.reduce(points.cycles[points.failed], initial=0)
    short = np.flatnonzero(ran_out & (points.cycles < min(_SHORT_RUN_OUT * longest, failure)))
    flag = f"counts as aborted, since others ran to {longest:.3g} cycles or failed later"
    for i in short:
        specimens[i] = replace(specimens[i], ending="aborted", flags=(*specimens[i].flags, flag))
    names = ", ".join(specimens[i].name for i in short[:10])
    notes = (f"the run-out of specimen {names} {flag}",) if names else ()
    return replace(campaign, specimens=tuple(specimens), notes=campaign.notes + notes)


def _usual_mode(endings: Sequence[str], notes: list[str]) -> Mode:
    if "pitting" in endings and {"root-failure", "failure"} & set(endings):
        reverse = option("mode", "pitting")
        notes.append(f"root failures are studied and pitting is censored; {reverse} reverses this")
        return "root"
    return "pitting" if "pitting" in endings else "root"


def _from_table(source: TableSource, options: CampaignOptions) -> Campaign:
    table, bench = SpecimenTable(source, options.decimal, options.part), options.bench
    name, specimens, unit = table.name, table.specimens, table.unit
    notes, stress = [f"{name}: {note}" for note in table.notes], units.split_unit(table.heading)[0]
    is_contact = re.search(_CONTACT, plain(stress))
    if is_contact and options.mode == "root" and bench:
        raise InputError(f"{name}: {stress} is not a root stress; give torques instead")
    endings = [specimen.ending for specimen in specimens]
    mode = options.mode or ("pitting" if is_contact else _usual_mode(endings, notes))
    if bench and not unit and (unit := likely_unit(stress)):
        notes.append(f"{name}: {stress} has no unit; {unit} is assumed")
    if mode == "pitting" and "pitting" in endings:
        specimens = tuple(
            replace(s, ending="root-failure") if s.ending == "failure" else s for s in specimens
        )
    return Campaign(name, specimens, mode, unit, stress, table.measure, bench, tuple(notes))


def _from_runs(folders: Sequence[Path], options: CampaignOptions) -> Campaign:
    runs = [open_run(each) for folder in folders for each in list(run_folders(folder)) or [folder]]
    if len({run.simulated for run in runs}) > 1:
        names = ", ".join(run.name for run in runs if run.simulated)
        raise InputError(f"{names}: simulated runs cannot be combined with measured ones")
    notes, histories = list[str](), []
    tests = specimen_tests(runs, notes, options.bench)
    awaiting = {t.runs[-1].name: t.outcomes[-1].warning for t in tests if t.outcomes[-1].warning}
    notes += [
        f"{name} awaits an outcome: {reason}; {OUTCOME_HINT}" for name, reason in awaiting.items()
    ]
    mode = options.mode or _usual_mode([test.ending for test in tests], notes)
    for number, test in enumerate(tests):
        if options.progress:
            options.progress(f"reading {test.name}", number / len(tests))
        histories.append((test, test.load_histories()))
    ungauged = [test.name for test, own in histories if not all(each.gauge for each in own)]
    if options.basis == "measured" and (ungauged or mode == "pitting"):
        cause = f"{ungauged[0]} has no working gauge" if ungauged else "no gauge measures a flank"
        raise InputError(f"{cause}; use {option('stress', 'calculated')}")
    basis = options.basis or ("calculated" if ungauged or mode == "pitting" else "measured")
    results = [specimen_of(*each, mode, basis, options.step_slope) for each in histories]
    ratios = [ratio for _, ratio in results if math.isfinite(ratio)]
    if len({run.bench().gears.model_dump_json() for run in runs}) > 1 and not options.bench:
        notes.append("the runs have different gears; torques and ISO values are for the last run")
    stress = "root stress at simulated gauges" if runs[0].simulated else "measured root stress"
    return Campaign(
        name=", ".join(map(str, folders)) if len(folders) < 4 else f"{len(folders)} folders",
        specimens=tuple(specimen for specimen, _ in results),
        mode=mode,
        unit=units.STRESS,
        stress=stress if basis == "measured" else CALCULATED_STRESS[mode],
        measure="maximum",
        bench=tests[-1].bench,
        notes=tuple(notes),
        basis=basis,
        simulated=runs[0].simulated,
        gauge_ratio=float(np.mean(ratios)) if ratios else 1.0,
        awaiting=tuple(awaiting),
    )
