"""The Wöhler fit and the staircase evaluation of a campaign, for Python and for the commands."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from analysis.campaign.arguments import TableLike, check_arguments
from analysis.campaign.iso_strength import IsoOptions, iso_strength
from analysis.campaign.reading import CampaignOptions, read_campaign
from analysis.campaign.results import StaircaseResult, WohlerResult
from analysis.campaign.specimens import Basis, Campaign, Mode, check_compatible
from analysis.staircase.estimate import Rule, Staircase, staircase
from analysis.wohler.design_curve import fit_curves, rank_models_by_aic
from analysis.wohler.groups import GroupComparison, compare_groups
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.common.progress import Progress
from calc_core.arguments import BenchOrPath, as_bench
from daq.readers.text.numbers import DecimalMark

_MIN_STAIRCASE_TESTS = 5
_SPECIMEN_KEYS = ("name", "load", "cycles", "revolutions", "group", "flags")


def fit_wohler(
    table: "TableLike | Sequence[TableLike]",
    model: str | None = None,
    *,
    probability: float = 0.01,
    confidence: float = 0.9,
    compare: bool = False,
    against: "TableLike | Sequence[TableLike] | None" = None,
    group: str | None = None,
    mode: Mode | None = None,
    stress: Basis | None = None,
    step_slope: float | None = None,
    bench: BenchOrPath | None = None,
    pulsator: bool = False,
    teeth: int | None = None,
    factors: Mapping[str, float] | None = None,
    decimal: DecimalMark | None = None,
    part: str | None = None,
    progress: Progress | None = None,
) -> WohlerResult:
    """Fit an S-N curve to a DataFrame, a table file, a run, a folder of runs, or a list of these.

    `model` is basquin, weibull, knee, stromeyer, random-limit or probit. The default is basquin,
    unless that line does not fit and its slope is far off. `probability` is the failure
    probability of the design curve. The arguments are the options of `gearbench wohler`.
    """
    check_arguments(model=model, probability=probability, confidence=confidence)
    iso = IsoOptions(pulsator, teeth, {} if factors is None else factors)
    gears = None if bench is None else as_bench(bench)
    options = CampaignOptions(gears, mode, stress, step_slope, decimal, part, progress)
    campaign, other = read_campaign(table, options, group), None
    if against is not None:
        options = replace(options, mode=campaign.mode, basis=campaign.basis or stress)
        other = read_campaign(against, options, argument="against")
        other = replace(other, name="second DataFrame") if other.name == "DataFrame" else other
        campaign = replace(campaign, notes=campaign.notes + other.notes)
    try:
        return _wohler(campaign, model, probability, confidence, compare, iso, other)
    except InputError as error:
        raise campaign.error(str(error)) from None


def evaluate_staircase(
    table: "TableLike | Sequence[TableLike]",
    rule: Rule = "classic",
    *,
    step: float | None = None,
    unbroken: int = 3,
    confidence: float = 0.9,
    group: str | None = None,
    mode: Mode | None = None,
    stress: Basis | None = None,
    step_slope: float | None = None,
    bench: BenchOrPath | None = None,
    decimal: DecimalMark | None = None,
    part: str | None = None,
    progress: Progress | None = None,
) -> StaircaseResult:
    """Estimate the endurance limit from tests in the order of testing, and choose the next load.

    `table` is as for `fit_wohler`, and `rule` is classic, shrinking, unbroken or adaptive. The
    arguments are the options of `gearbench staircase`.
    """
    check_arguments(rule=rule, unbroken=unbroken, confidence=confidence)
    gears = None if bench is None else as_bench(bench)
    options = CampaignOptions(gears, mode, stress, step_slope, decimal, part, progress)
    campaign = read_campaign(table, options, group)
    if len(campaign.groups) > 1:
        raise campaign.error(f"choose one of {', '.join(campaign.groups)} with {option('group')}")
    if campaign.awaiting and campaign.points.ended_early.all():
        runs = ", ".join(campaign.awaiting)
        raise campaign.error(f"no test has a result yet; note the outcome of {runs} first")
    try:
        stairs = staircase(campaign.points, rule, step, unbroken, confidence)
    except InputError as error:
        raise campaign.error(str(error)) from None
    return _staircase_result(campaign, stairs)


def staircase_within(result: WohlerResult) -> StaircaseResult | None:
    """For a report: evaluate the longest series of tests that follows the up-and-down rule."""
    points, specimens = result.campaign.points, result.campaign.specimens
    decided = np.flatnonzero(~points.ended_early)
    changes = np.diff(np.log(points.loads[decided])) * np.where(points.failed[decided][:-1], -1, 1)
    breaks = np.flatnonzero((changes < 0.005) | (changes > 0.2)) + 1
    series = max(np.split(decided, breaks), key=len)
    if len(series) < _MIN_STAIRCASE_TESTS or not 1 < points.failed[series].sum() < len(series) - 1:
        return None
    chosen = replace(result.campaign, specimens=tuple(specimens[i] for i in series))
    return _staircase_result(chosen, staircase(chosen.points, confidence=result.confidence))


def wohler_within(result: StaircaseResult) -> WohlerResult | None:
    """For a report: the first of knee, line and probit that can be fitted in the same unit."""
    for model in ("knee", "basquin", "probit"):
        with suppress(InputError):
            compare = model != "probit"
            fit = _wohler(result.campaign, model, 0.01, result.confidence, compare, IsoOptions())
            if fit.unit == result.unit or not result.unit:
                return fit
    return None


def _wohler(
    campaign: Campaign,
    model: str | None,
    probability: float,
    confidence: float,
    compare: bool,
    iso_options: IsoOptions,
    other: Campaign | None = None,
) -> WohlerResult:
    if campaign.bench:
        campaign = campaign.in_mpa()
        other = other and replace(other, bench=other.bench or campaign.bench).in_mpa()
    groups, compared, warnings = None, tuple[Campaign, ...](), []
    if other:
        check_compatible(campaign, other)
        groups = _compare(*(compared := (campaign, other)))
    elif (count := len(campaign.groups)) > 1:
        warnings.append(f"the fit pools {count} groups; {option('group')} selects one of them")
        try:
            if count == 2:
                groups = _compare(*(compared := tuple(map(campaign.group, campaign.groups))))
        except InputError as error:
            warnings.append(f"the groups are not compared: {error}")
    assumptions = ["Both groups have the same log-normal scatter."] if groups else []
    shared: dict[str, Any] = {"probability": probability, "confidence": confidence}
    shared |= {"groups": groups, "compared": compared if groups else ()}
    try:
        curves, iso = fit_curves(campaign.points, model, probability, confidence), None
    except InputError as error:
        if not groups:
            raise
        warnings = [f"there is no curve: {error}"]
        return WohlerResult(**shared, **_campaign_fields(campaign, warnings, assumptions))
    assumptions.insert(0, "The scatter follows the model; below 10 % failed it is extrapolated.")
    if groups and curves.line_check and curves.line_check.rejected:
        warnings.append("the groups are compared as straight lines, although one line does not fit")
    if iso_options != IsoOptions() or (campaign.bench and campaign.unit == units.STRESS):
        iso = iso_strength(campaign, curves.fit, iso_options, confidence)
        warnings[:0] = iso.warnings
    if iso and not campaign.basis:
        measure = campaign.measure or "maximum"
        assumptions.insert(0, f"A load is the {measure} of an ISO 6336 stress that starts at zero.")
    return WohlerResult(
        model=curves.fit.model.name,
        parameters=curves.parameters,
        log_likelihood=curves.fit.log_likelihood,
        bounds=curves.bounds,
        curve=curves.rows,
        least_squares=curves.least_squares,
        line_check=curves.line_check,
        models=rank_models_by_aic(campaign.points) if compare else None,
        iso=iso,
        fitted=curves,
        **shared,
        **_campaign_fields(campaign, [*curves.warnings, *warnings], assumptions),
    )


def _compare(first: Campaign, second: Campaign) -> GroupComparison:
    comparison = compare_groups(first.points, second.points)
    return replace(comparison, first=first.name, second=second.name)


def _staircase_result(campaign: Campaign, stairs: Staircase) -> StaircaseResult:
    load, prior = stairs.next_load, "The likelihood has a weak prior, whose scale is the step."
    return StaircaseResult(
        next_stress_mpa=load and campaign.stress_mpa(load),
        next_torque_nm=load and campaign.torque_nm(load),
        **vars(stairs) | _campaign_fields(campaign, [*stairs.warnings], [prior]),
    )


def _campaign_fields(campaign: Campaign, warnings: list[str], more: list[str]) -> dict[str, Any]:
    """The fields of `CampaignResult`, with `more` assumptions."""
    assumptions = ["A test that ended without the studied failure would have lasted longer."]
    if campaign.basis:
        assumptions += [
            "A run's stress is the mean peak of its most loaded gauge, as ISO 6336 root stress."
            if campaign.basis == "measured"
            else "A run's stress is calculated by ISO 6336 from torque, speed and load factors.",
            "Other loads of a run are converted by Miner's rule, without an endurance limit.",
        ]
    specimens = [
        {key: getattr(each, key) for key in _SPECIMEN_KEYS}
        | {"outcome": each.ending, "censored": not campaign.failed(each)}
        for each in campaign.specimens
    ]
    return {
        "failures": campaign.points.failures,
        "runouts": sum(each.ending == "run-out" for each in campaign.specimens),
        "censored": sum(each["censored"] for each in specimens),
        "mode": campaign.mode,
        "load": campaign.stress,
        "unit": campaign.unit,
        "simulated": campaign.simulated,
        "specimens": specimens,
        "awaiting_outcome": campaign.awaiting,
        "warnings": tuple(warnings),
        "notes": campaign.notes,
        "assumptions": (*assumptions, *more),
        "campaign": campaign,
    }
