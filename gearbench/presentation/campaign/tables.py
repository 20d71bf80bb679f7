"""A campaign: its specimens, its staircase, and all that was found."""

import math
from dataclasses import asdict
from typing import Any

from analysis.campaign.evaluation import CampaignResult
from analysis.campaign.specimens import Campaign
from analysis.staircase.estimate import DixonMood, Staircase
from gearbench.presentation.campaign import wohler_tables as wohler
from gearbench.presentation.common.table import Table, cell, facts

SIMULATED = "SIMULATED: these specimens were computed, not tested."
_SPECIMEN_KEYS = ("name", "load", "cycles", "revolutions", "group", "flags")


def load_label(campaign: Campaign) -> str:
    """What the loads are."""
    return campaign.stress + (f" in {campaign.unit}" if campaign.unit else "")


def overview(campaign: Campaign) -> Table:
    """What the specimens are."""
    points = campaign.points
    lasted = sum(specimen.ending == "run-out" for specimen in campaign.specimens)
    others = len(points) - points.failures - lasted
    counts = f"{points.failures} failed, {lasted} ran out"
    named = {"root-failure", "pitting"} & {s.ending for s in campaign.specimens} or campaign.bench
    entries = {
        "Specimens": counts + f", {others} ended otherwise and are censored" * bool(others),
        "Failure": {"root": "of the root", "pitting": "by pitting"}[campaign.mode] if named else "",
        "Load": load_label(campaign),
        "Awaiting an outcome": ", ".join(campaign.awaiting),
    }
    return facts(campaign.name, entries)


def specimen_table(campaign: Campaign) -> Table:
    """One row for each, with its flags as footnotes."""
    flags = list(dict.fromkeys(flag for each in campaign.specimens for flag in each.flags))
    derived = any(abs(each.cycles - each.revolutions) >= 0.5 for each in campaign.specimens)
    rows = [
        (
            each.name,
            cell(each.load, 4),
            *[_whole(each.revolutions)] * derived,
            _whole(each.cycles),
            each.ending + ", censored" * (each.ending != "run-out" and not campaign.failed(each)),
            " ".join([each.group, *(f"({flags.index(flag) + 1})" for flag in each.flags)]).strip(),
        )
        for each in campaign.specimens
    ]
    note = "\n".join(f"({number}) {flag}." for number, flag in enumerate(flags, 1))
    cycles = ("Load cycles", "Equivalent cycles") if derived else ("Cycles",)
    headings = ("Specimen", "Load", *cycles, "Outcome", "")
    return Table("", headings, rows, (0, len(cycles) + 2, len(cycles) + 3), note)


def _whole(cycles: float) -> str:
    return "–" if math.isnan(cycles) else f"{cycles:.0f}"


def assumptions(found: CampaignResult) -> list[str]:
    """What the numbers take for granted."""
    campaign, said = (
        found.campaign,
        ["A test that ended without the failure would have lasted longer."],
    )
    if campaign.basis:
        said.append(
            "A run's stress is the mean peak of its most loaded gauge, as ISO 6336's root stress."
            if campaign.basis == "measured"
            else "A run's stress is ISO 6336's for its torque and speed, with the load factors."
        )
        said.append("Other loads of a run enter by Miner's rule, without an endurance limit.")
    elif found.iso:
        said.append(
            f"The loads are ISO 6336's stress, as the {campaign.measure or 'maximum'} of a load"
            " from zero."
        )
    if found.curves:
        said.append("Lives and limits scatter as the model says; below 10 % that is extrapolated.")
    if found.groups:
        said.append("Both groups have the same log-normal scatter.")
    if found.staircase:
        said.append(
            "The staircase's likelihood has a weak prior, which takes its scale from the step."
        )
    return said


def as_json(found: CampaignResult) -> dict[str, Any]:
    """The keys of `wohler`."""
    groups = found.groups
    return {
        **(wohler.curves_json(found.curves) if found.curves else {"model": None}),
        "models": found.rivals and wohler.rivals_json(*found.rivals),
        "iso": found.iso and wohler.iso_json(found.iso),
        "groups": groups
        and {"first": groups[0].name, "second": groups[1].name} | asdict(groups[2]),
        **_common_json(found),
    }


def staircase_json(found: CampaignResult, stairs: Staircase) -> dict[str, Any]:
    """The keys of `staircase`."""
    result, classic, load = stairs.result, stairs.dixon_mood, stairs.next_load
    return {
        "mean": result and result.mean,
        "std": result and result.std,
        "method": result and ("dixon-mood" if isinstance(result, DixonMood) else "likelihood"),
        "next_load": load,
        "next_stress_mpa": load and found.campaign.stress_mpa(load),
        "next_torque_nm": load and found.campaign.torque_nm(load),
        "advice": stairs.advice,
        "rule": stairs.rule,
        "step": stairs.step,
        "dixon_mood": classic and asdict(classic) | {"valid": classic.valid},
        "likelihood": stairs.likelihood and asdict(stairs.likelihood),
        "confidence": stairs.confidence,
        **_common_json(found),
    }


def _common_json(found: CampaignResult) -> dict[str, Any]:
    campaign, points = found.campaign, found.campaign.points
    return {
        "failures": points.failures,
        "runouts": sum(each.ending == "run-out" for each in campaign.specimens),
        "censored": len(points) - points.failures,
        "mode": campaign.mode,
        "load": campaign.stress,
        "unit": campaign.unit,
        "simulated": campaign.simulated,
        "specimens": [
            {key: getattr(each, key) for key in _SPECIMEN_KEYS}
            | {"outcome": each.ending, "censored": not campaign.failed(each)}
            for each in campaign.specimens
        ],
        "awaiting_outcome": campaign.awaiting,
        "warnings": found.warnings,
        "notes": campaign.notes,
        "assumptions": assumptions(found),
    }


def staircase_table(campaign: Campaign, stairs: Staircase) -> Table:
    """Both estimates, and the next test."""
    classic, likely, load = stairs.dixon_mood, stairs.likelihood, stairs.next_load
    entries = {"Step": cell(stairs.step, 4)}
    if classic:
        entries["Dixon-Mood"] = (
            f"mean {cell(classic.mean, 4)}, deviation"
            f" {cell(classic.std)}{' (not valid)' * (not classic.valid)}, from {classic.events}"
            f" {'failures' if classic.of_failures else 'run-outs'}"
        )
    if likely:
        bounds = f"{wohler.share(stairs.confidence)} bounds {wohler.between(likely.bounds)}"
        entries["Likelihood"] = (
            f"mean {cell(likely.mean, 4)}, {bounds}; deviation about {cell(likely.std, 2)}"
        )
    if load is None:
        return facts("Staircase", entries | {"Finished": stairs.advice})
    stress, torque = campaign.stress_mpa(load), campaign.torque_nm(load)
    entries["Next load"] = f"{cell(load, 4)} {campaign.unit}".strip() + f": {stairs.advice}"
    entries["But first"] = f"note the outcome of {', '.join(campaign.awaiting)}" * bool(
        campaign.awaiting
    )
    entries["As a stress"] = f"{cell(stress, 4)} MPa" if stress and stress != load else ""
    entries["Torque to set"] = (
        f"{cell(torque, 4)} N·m" if torque else "needs --bench" * (not campaign.bench)
    )
    limit = campaign.bench.limits.max_torque_nm if campaign.bench else None
    if torque and limit and torque >= limit:
        entries["Torque to set"] += f", which passes limits.max_torque_nm = {limit:g}"
    return facts("Staircase", entries)


def summary(found: CampaignResult) -> list[str | Table]:
    """For the terminal. Specimens are listed where they come from runs."""
    campaign, curves = found.campaign, found.curves
    parts: list[str | Table] = [SIMULATED] * campaign.simulated
    parts += [overview(campaign), *[specimen_table(campaign)] * bool(campaign.basis)]
    if curves:
        parts += wohler.curve_tables(curves)
        parts += (
            wohler.least_squares_tables(curves.least_squares, curves.confidence)
            if curves.least_squares
            else []
        )
        parts += [wohler.rivals_table(*found.rivals)] if found.rivals else []
        parts += [wohler.iso_table(found.iso, curves.confidence)] if found.iso else []
    parts += [wohler.groups_table(*found.groups)] if found.groups else []
    parts += [staircase_table(campaign, found.staircase)] if found.staircase else []
    return [*parts, *[""] * bool(found.warnings), *(f"Note: {text}." for text in found.warnings)]
