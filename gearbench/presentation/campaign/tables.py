"""Tables and JSON for the results of `wohler` and `staircase`."""

import math
from collections import defaultdict
from dataclasses import fields, is_dataclass, replace
from typing import Any

from analysis.campaign.results import CampaignResult, StaircaseResult, WohlerResult
from analysis.campaign.specimens import Campaign
from gearbench.presentation.campaign import wohler_tables as wohler
from gearbench.presentation.common.table import Table, cell, facts

Parts = list[str | Table]


def as_json(result: Any) -> Any:
    """A result with its dataclasses as dicts. Fields with `repr=False` are left out."""
    if is_dataclass(result):
        keys = {f.name: as_json(getattr(result, f.name)) for f in fields(result) if f.repr}
        return (result.parameters if isinstance(result, WohlerResult) else {}) | keys
    return [as_json(each) for each in result] if isinstance(result, tuple) else result


def load_label(campaign: Campaign) -> str:
    """The kind of load with its unit."""
    return campaign.stress + (f" in {campaign.unit}" if campaign.unit else "")


def overview(result: CampaignResult) -> Table:
    """The number of specimens, their failure mode and their kind of load."""
    campaign, others = result.campaign, result.censored - result.runouts
    counts = f"{result.failures} failed, {result.runouts} ran out"
    known = {"root-failure", "pitting"} & {s.ending for s in campaign.specimens} or campaign.bench
    entries = {
        "Specimens": counts + f", {others} ended otherwise (censored)" * bool(others),
        "Failure mode": result.mode if known else "",
        "Load": load_label(campaign),
        "Awaiting an outcome": ", ".join(result.awaiting_outcome),
    }
    return facts(campaign.name, entries)


def specimen_table(campaign: Campaign) -> Table:
    """One row for each specimen, with its warnings as footnotes."""

    def whole(cycles: float) -> str:
        return "–" if math.isnan(cycles) else f"{cycles:.0f}"

    flags = list(dict.fromkeys(flag for each in campaign.specimens for flag in each.flags))
    equivalent = any(abs(each.cycles - each.revolutions) >= 0.5 for each in campaign.specimens)
    rows = [
        (
            each.name,
            cell(each.load, 4),
            *[whole(each.revolutions)] * equivalent,
            whole(each.cycles),
            each.ending + ", censored" * (each.ending != "run-out" and not campaign.failed(each)),
            " ".join([each.group, *(f"({flags.index(flag) + 1})" for flag in each.flags)]).strip(),
        )
        for each in campaign.specimens
    ]
    note = "\n".join(f"({number}) {flag}." for number, flag in enumerate(flags, 1))
    cycles = ("Load cycles", "Equivalent cycles") if equivalent else ("Cycles",)
    headings = ("Specimen", "Load", *cycles, "Outcome", "")
    return Table("", headings, rows, (0, len(cycles) + 2, len(cycles) + 3), note)


def staircase_table(result: StaircaseResult) -> Table:
    """The next test, and both estimates of the endurance limit."""
    load, stress, torque = result.next_load, result.next_stress_mpa, result.next_torque_nm
    entries, bench = {"Finished": "yes"}, result.campaign.bench
    if load is not None:
        limit, awaiting = bench and bench.limits.max_torque_nm, ", ".join(result.awaiting_outcome)
        entries = {
            "Next load": f"{cell(load, 4)} {result.unit}",
            "But first": awaiting and f"note the outcome of {awaiting}",
            "As a stress": f"{cell(stress, 4)} MPa" if stress and stress != load else "",
            "Torque to set": f"{cell(torque, 4)} N·m" if torque else "needs --bench" * (not bench),
        }
        if torque and limit and torque >= limit:
            entries["Torque to set"] += f", which reaches limits.max_torque_nm = {limit:g}"
    entries["Step"] = cell(result.step, 4)
    if dm := result.dixon_mood:
        std = cell(dm.std) + " (not valid)" * (not dm.valid)
        events = f"{dm.events} {'failures' if dm.of_failures else 'run-outs'}"
        entries["Dixon-Mood"] = f"mean {cell(dm.mean, 4)}, std. dev. {std}, from {events}"
    if estimate := result.likelihood:
        mean = cell(estimate.mean, 4) + wohler.with_bounds(estimate.bounds, result.confidence)
        entries["Likelihood"] = f"mean {mean}; std. dev. {cell(estimate.std, 2)}"
    return replace(facts("Staircase", entries), note=f"Rule {result.rule}: {result.advice}.")


def terminal_parts(result: CampaignResult, *, details: bool) -> tuple[Parts, Parts]:
    """The answer, which fits one screen without `details`, and the details that follow it."""
    counts, label = overview(result).rows[0][1], load_label(result.campaign)
    counts += ". Failure mode: pitting" * (result.mode == "pitting")
    answer: Parts = ["SIMULATED: these specimens were computed, not tested."] * result.simulated
    answer.append(f"Specimens: {counts}." + f" Load: {label}." * (label != "load"))
    rest: Parts = [overview(result), specimen_table(result.campaign)]
    if isinstance(result, StaircaseResult):
        answer.append(staircase_table(result))
    elif isinstance(result, WohlerResult):
        if curves := result.fitted:
            parameters, loads = wohler.curve_tables(curves, brief=not details)
            answer += wohler.finite_life_tables(curves)
            answer += [parameters, *[loads] * (details or not (result.models or result.groups))]
            rest[:0] = wohler.least_squares_tables(curves)
        answer += [wohler.ranking_table(result)] if result.models else []
        answer += [wohler.groups_table(result.groups)] if result.groups else []
        if iso := result.iso:
            answer.append(wohler.iso_sentence(iso, result.confidence))
            rest.insert(0, wohler.iso_table(iso, result.confidence))
    flagged = defaultdict(list)
    for each in result.campaign.specimens:
        for flag in (flag for flag in each.flags if not any(flag in n for n in result.notes)):
            flagged[flag].append(each.name)
    warnings = [*result.warnings, *(f"specimen {', '.join(v)}: {k}" for k, v in flagged.items())]
    answer += [*[""] * bool(warnings), *(f"Warning: {text}." for text in warnings)]
    return answer, [*rest, "", "Assumptions", *result.assumptions]
