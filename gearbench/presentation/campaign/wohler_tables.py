"""Tables of a fitted S-N curve."""

import math

from analysis.campaign.iso_strength import IsoStrength
from analysis.campaign.results import WohlerResult
from analysis.wohler.design_curve import FittedCurves
from analysis.wohler.fit import Bounds
from analysis.wohler.groups import GroupComparison
from analysis.wohler.line import Line
from analysis.wohler.linearity import SIGNIFICANCE_LEVEL
from bench_config.common.formatting import percent
from gearbench.presentation.common.table import Table, cell, facts

_SPECIMENS_PER_PARAMETER = 3
_LABELS = {
    "endurance_limit": "Endurance limit",
    "slope": "Slope",
    "scatter": "Scatter of log10 N",
    "limit_scatter": "Scatter of log10 limit",
    "knee_cycles": "Cycles at the knee",
    "shape": "Weibull shape",
}


def as_percent(probability: float) -> str:
    """A probability in per cent, with the digits that were given."""
    return f"{100 * probability:g} %"


def _from_to(bounds: Bounds, digits: int = 4) -> str:
    return f"{cell(bounds[0], digits)} to {cell(bounds[1], digits)}"


def with_bounds(bounds: Bounds | None, confidence: float) -> str:
    """The text that follows a value. An open bound is shown as a dash."""
    return f", {as_percent(confidence)} bounds {_from_to(bounds)}" if bounds else ""


def curve_tables(curves: FittedCurves, *, brief: bool = False) -> list[Table]:
    """The parameters, and the loads within the tested lives; with `brief`, at only three lives."""
    fit, confidence, p = curves.fit, as_percent(curves.confidence), as_percent(curves.probability)
    entries, shown = {"Median": fit.formula}, curves.rows
    for key in (key for key in _LABELS if key in fit.parameters):
        value = cell(fit.parameters[key], 3 if key == "knee_cycles" else 6)
        entries[_LABELS[key]] = value + with_bounds(curves.bounds.get(key), curves.confidence)
    entries["Log-likelihood"] = "" if brief else f"{fit.log_likelihood:.3f}"
    if brief and len(shown) > 3:
        shown = shown[0], shown[len(shown) // 2], shown[-1]
    if (check := curves.line_check) and not (brief or check.rejected):
        tested = f"not rejected, p = {cell(check.p, 2)}"
        entries["Straight line"] = "too few results for a test" if check.p is None else tested
    rows = []
    for at in shown:
        median = cell(at.median, 4), _from_to(at.bounds)
        rows.append((cell(at.cycles), *median, cell(at.at_probability, 4), cell(at.design, 4)))
    headings = ("Cycles", "Median load", f"{confidence} bounds", f"{p} failed", "Design load")
    note = f"With {confidence} confidence, no more than {p} fail at the design load."
    title = f"{fit.model.title}, by maximum likelihood"
    return [facts(title, entries), Table("", headings, rows, (), note)]


def finite_life_tables(curves: FittedCurves) -> list[Table]:
    """The line of the finite-life range, if one line through all results is rejected."""
    check = curves.line_check
    if not (check and check.rejected and (line := check.finite_life)):
        return []
    loads = _from_to((line.lowest_load, line.highest_load))
    entries = {
        "Slope": cell(line.slope, 4) + with_bounds(line.slope_bounds, curves.confidence),
        "Median": Line.formula.format(**vars(line)),
        "Scatter of log10 N": f"{cell(line.scatter)}, from {line.failures} failures at {loads}",
    }
    return [
        facts(f"The finite-life line; one line of slope {check.slope:.3g} does not fit", entries)
    ]


def least_squares_tables(curves: FittedCurves) -> list[Table]:
    """The line and the confidence band of ASTM E739, if the fit has them."""
    if not (line := curves.least_squares):
        return []
    linearity = "not tested: this needs three loads, one of them repeated"
    if (p := line.linearity_p) is not None:
        verdict = "rejected" if p < SIGNIFICANCE_LEVEL else "not rejected"
        linearity = f"F = {cell(line.linearity_f)}, p = {cell(p, 2)}: {verdict}"
    entries = {
        "Median": Line.formula.format(**vars(line)),
        "Scatter of log10 N": f"{line.scatter:.5f}, {line.specimens} failures above all run-outs",
        "Slope": cell(line.slope, 6) + with_bounds(line.slope_bounds, curves.confidence),
        "Linearity": linearity,
    }
    rows = [
        (cell(at["load"], 4), cell(at["cycles"]), _from_to((at["low"], at["high"]), 3))
        for at in line.band
    ]
    band = Table("", ("Load", "Median cycles", f"{as_percent(curves.confidence)} band"), rows, ())
    return [facts("Least squares by ASTM E739", entries), band]


def ranking_table(result: WohlerResult) -> Table:
    """All models, the best first."""
    fits, rows = [each for each in result.models or () if "aic" in each], []
    for fit in fits:
        delta, limit = fit["aic"] - fits[0]["aic"], cell(fit.get("endurance_limit"), 4)
        scores = f"{fit['log_likelihood']:.3f}", f"{delta:.1f}" if math.isfinite(delta) else "–"
        rows.append((fit["model"], str(fit["parameter_count"]), *scores, limit))
    headings = ("Model", "Parameters", "Log-likelihood", "AICc above the best", "Endurance limit")
    note = "A model within 2 of the best is as good; one beyond 10 is ruled out."
    if any(len(result.specimens) < _SPECIMENS_PER_PARAMETER * f["parameter_count"] for f in fits):
        note = "So few specimens rule out no model: AICc then favours the fewest parameters."
    refused = (f"\nNo {m['model']}: {m['refused']}." for m in result.models or () if "aic" not in m)
    return Table("", headings, rows, (0,), note + "".join(refused))


def iso_sentence(iso: IsoStrength, confidence: float) -> str:
    """The ISO 6336 strength beside the value that is listed for the material."""
    text = f"{iso.symbol} is {iso.limit_mpa:.0f} MPa"
    if iso.lower_mpa:
        text += f", and at least {iso.lower_mpa:.0f} MPa with {as_percent(confidence)} confidence"
    return f"{text}; {iso.material} is listed with {iso.material_limit_mpa:g} MPa."


def iso_table(iso: IsoStrength, confidence: float) -> Table:
    """The stress after each factor."""
    stress = iso.median_mpa
    rows = [("", f"the median at {cell(iso.cycles, 1)} cycles", "", cell(stress, 4))]
    for name, factor in iso.factors.items():
        stress *= factor
        rows.append((name, iso.meanings[name], f"{factor:.4f}", cell(stress, 4)))
    note = f"{iso_sentence(iso, confidence)} --factor NAME=VALUE replaces a factor."
    title = "The strength by ISO 6336, at 1 %"
    return Table(title, ("Name", "", "Factor", "MPa"), rows, (0, 1), note, symbols=True)


def groups_table(groups: GroupComparison) -> Table:
    """Both statistical tests, each with its verdict."""

    def verdict(p: float) -> str:
        return f"p = {cell(p, 2)}: {'' if p < SIGNIFICANCE_LEVEL else 'not '}significant"

    strength, t = groups.strength_ratio, f"{groups.t:.2f}, {groups.t_freedom} degrees of freedom"
    entries = {
        "Life": f"{cell(groups.life_ratio)} times",
        "Strength": percent(strength - 1, signed=True) if strength else "",
        "Likelihood ratio": f"{groups.likelihood_ratio:.2f}, {verdict(groups.likelihood_p)}",
        "t-test, no run-outs": f"{t}, {verdict(groups.t_p)}",
    }
    return facts(f"{groups.second} against {groups.first}", entries)
