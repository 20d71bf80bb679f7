"""All that `wohler` and `staircase` find out about a campaign."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from analysis.campaign.iso_strength import IsoStrength, Testing, iso_strength
from analysis.campaign.specimens import Campaign, check_alike, likely_unit
from analysis.staircase.estimate import Staircase, staircase
from analysis.wohler.design_curve import Curves, fit_curves, rivals, straightened
from analysis.wohler.fit import Fit
from analysis.wohler.groups import Difference, compare_groups
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.formatting import percent
from bench_config.schema.analysis import TypedCurve

_LEAST_STAIRS = 5


@dataclass(frozen=True)
class FitOptions:
    """What is to be fitted. With `compare`, every other model is fitted too."""

    model: str = "basquin"
    probability: float = 0.01
    confidence: float = 0.9
    compare: bool = False
    testing: Testing = field(default_factory=Testing)

    def __post_init__(self) -> None:
        for name, value, least, most in (
            ("probability", self.probability, 1e-6, 0.999),
            ("confidence", self.confidence, 0.6, 0.999),
        ):
            if not least <= value <= most:
                raise InputError(f"--{name} is {value:g}; it is a share from {least:g} to {most:g}")


@dataclass(frozen=True, eq=False)
class CampaignResult:
    """Each part is None where it was not asked for, or the data do not carry it."""

    campaign: Campaign
    curves: Curves | None = None
    rivals: tuple[list[Fit], dict[str, str]] | None = None
    iso: IsoStrength | None = None
    groups: tuple[Campaign, Campaign, Difference] | None = None
    staircase: Staircase | None = None
    remarks: tuple[str, ...] = ()

    @property
    def warnings(self) -> list[str]:
        """Those of all parts."""
        parts = (self.curves, self.iso, self.staircase)
        return [*(text for part in parts if part for text in part.warnings), *self.remarks]


def evaluate(
    campaign: Campaign, wishes: FitOptions, other: Campaign | None = None
) -> CampaignResult:
    """Fit the curves, and compare with `other` or between the campaign's two groups."""
    if campaign.bench:
        campaign, other = (
            campaign.in_mpa(),
            other and replace(other, bench=other.bench or campaign.bench).in_mpa(),
        )
    groups, remarks = None, []
    try:
        if other:
            check_alike(campaign, other)
            groups = campaign, other, compare_groups(campaign.points, other.points)
        elif len(campaign.groups) > 1:
            remarks.append(
                f"the fit pools {len(campaign.groups)} groups; --group takes one of them"
            )
            groups = _between_groups(campaign, remarks)
        curves = fit_curves(campaign.points, wishes.model, wishes.probability, wishes.confidence)
    except InputError as error:
        if not groups:
            raise InputError(f"{campaign.name}: {error}") from None
        return CampaignResult(campaign, groups=groups, remarks=(f"there is no curve: {error}",))
    iso = None
    if wishes.testing != Testing() or (campaign.bench and campaign.unit == units.STRESS):
        iso = iso_strength(_in_mpa(campaign), curves.fit, wishes.testing, wishes.confidence)
    others = rivals(campaign.points) if wishes.compare else None
    return CampaignResult(campaign, curves, others, iso, groups, None, tuple(remarks))


def _between_groups(
    campaign: Campaign, remarks: list[str]
) -> tuple[Campaign, Campaign, Difference] | None:
    if len(campaign.groups) == 2:
        first, second = map(campaign.group, campaign.groups)
        try:
            return first, second, compare_groups(first.points, second.points)
        except InputError as error:
            remarks.append(f"the groups are not compared: {error}")
    return None


def _in_mpa(campaign: Campaign) -> Campaign:
    campaign.rating()
    if campaign.unit != units.STRESS:
        raise InputError(f"{campaign.name}: {campaign.stress} is neither a stress nor a torque")
    return campaign


def with_staircase(found: CampaignResult, confidence: float) -> CampaignResult:
    """Add the longest stretch of tests that goes down after failures and up after run-outs."""
    points = found.campaign.points
    decided = np.flatnonzero(~points.cut_short)
    changes = np.diff(np.log(points.loads[decided])) * np.where(points.failed[decided][:-1], -1, 1)
    breaks = np.flatnonzero((changes < 0.005) | (changes > 0.2)) + 1
    stairs = max(np.split(decided, breaks), key=len)
    chosen = points[np.isin(np.arange(len(points)), stairs)]
    if len(stairs) < _LEAST_STAIRS or not 1 < chosen.failures < len(chosen) - 1:
        return found
    return replace(found, staircase=staircase(chosen, confidence=confidence))


def with_curves(found: CampaignResult, confidence: float) -> CampaignResult:
    """Add the first of the knee, the line and the probit that the data carry."""
    for model in ("knee", "basquin", "probit"):
        with suppress(InputError):
            wishes = FitOptions(model, confidence=confidence, compare=model != "probit")
            fitted = evaluate(found.campaign, wishes)
            if fitted.campaign.unit == found.campaign.unit or not found.campaign.unit:
                return replace(fitted, staircase=found.staircase)
    return found


def curve_to_save(found: CampaignResult) -> TypedCurve:
    """The fit at its failure probability; for a pulsator, that of the running gear."""
    campaign, curves = found.campaign, found.curves
    if not curves:
        raise InputError(f"{campaign.name}: gives no curve to save")
    unit = campaign.unit or likely_unit(campaign.stress)
    if (scale := replace(campaign, unit=unit).stress_mpa(1.0)) is None:
        raise InputError(f"{campaign.name}: a curve needs stresses; for torques give --bench")
    load, cycles, slope, short = straightened(curves.fit, curves.probability)
    factors = {c.name: c.value for c in found.iso.conversions} if found.iso else {}
    running = factors.get("teeth", 1.0) * factors.get("running", 1.0)
    source = f"{curves.fit.model.title}, of {len(campaign.specimens)} "
    source += "simulated specimens" if campaign.simulated else "specimens"
    source += f" in {len(campaign.groups)} pooled groups" * (len(campaign.groups) > 1)
    source += f", times {running:.3f} for the running gear" * (abs(running - 1) > 1e-6)
    source += f"; as a line up to {percent(short)} below it" * (short > 1e-3)
    if not (1 <= slope <= 100 and 1e-3 <= load * scale * running <= 1e5 and 1 <= cycles <= 1e15):
        raise InputError(
            f"{campaign.name}: a slope of {slope:.3g} at {load:.3g} MPa is no gear's curve"
        )
    return TypedCurve(
        measure=campaign.measure or "maximum",
        stress_ratio=0.0,
        reference="nominal",
        failure_probability=curves.probability,
        slope=slope,
        knee_cycles=cycles,
        knee_stress_mpa=load * scale * running,
        running_gears=campaign.mode == "root",
        source=source,
    )
