"""Fitted S-N curves."""

import math
from dataclasses import asdict
from typing import Any

from analysis.campaign.iso_strength import IsoStrength
from analysis.campaign.specimens import Campaign
from analysis.wohler.design_curve import Curves
from analysis.wohler.fit import Bounds, Fit
from analysis.wohler.groups import Difference
from analysis.wohler.least_squares import LeastSquares
from bench_config.common.formatting import percent
from gearbench.presentation.common.table import Table, cell, facts

_SIGNIFICANT, _SPECIMENS_PER_PARAMETER = 0.05, 3
_NAMES = {
    "endurance_limit": "Endurance limit",
    "slope": "Slope",
    "scatter": "Scatter of log10 N",
    "limit_scatter": "Scatter of log10 limit",
    "knee_cycles": "Cycles at the knee",
    "shape": "Weibull's shape",
}


def share(fraction: float) -> str:
    """A probability as it was given."""
    return f"{100 * fraction:g} %"


def between(bounds: Bounds) -> str:
    """With a dash for a bound that the data do not set."""
    return f"{cell(bounds[0], 4)} to {cell(bounds[1], 4)}"


def curves_json(curves: Curves) -> dict[str, Any]:
    """The fit's keys of `wohler`."""
    fit, line = curves.fit, curves.least_squares
    of_line = line and {
        "intercept": line.intercept,
        "slope": line.slope,
        "scatter": line.scatter,
        "specimens": len(line.points),
        "slope_bounds": line.slope_bounds(curves.confidence),
        "linearity_f": line.linearity and line.linearity[0],
        "linearity_p": line.linearity and line.linearity[1],
        "band": [
            dict(zip(("load", "low", "cycles", "high"), row, strict=True))
            for row in _band(line, curves.confidence)
        ],
    }
    return {
        "model": fit.model.name,
        **fit.values,
        "log_likelihood": fit.log_likelihood,
        "probability": curves.probability,
        "confidence": curves.confidence,
        "bounds": curves.bounds,
        "curve": [asdict(level) for level in curves.levels],
        "least_squares": of_line,
    }


def _band(line: LeastSquares, confidence: float) -> list[tuple[float, ...]]:
    low, high = float(line.points.loads.min()), float(line.points.loads.max())
    return [(load, *line.band(load, confidence)) for load in (high, math.sqrt(low * high), low)]


def curve_tables(curves: Curves) -> list[Table]:
    """The fit, and its loads within the tested lives."""
    fit, confidence, probability = curves.fit, share(curves.confidence), share(curves.probability)
    overview = {"Median": fit.model.formula(fit.theta)}
    for key, name in _NAMES.items():
        if key in fit.values:
            bounds = (
                f", {confidence} bounds {between(curves.bounds[key])}"
                if key in curves.bounds
                else ""
            )
            overview[name] = cell(fit.values[key], 3 if key == "knee_cycles" else 6) + bounds
    overview["Log-likelihood"] = f"{fit.log_likelihood:.3f}"
    rows = [
        (
            cell(at.cycles),
            cell(at.median, 4),
            between(at.bounds),
            cell(at.at_probability, 4),
            cell(at.design, 4),
        )
        for at in curves.levels
    ]
    headings = (
        "Cycles",
        "Median load",
        f"{confidence} bounds",
        f"{probability} failed",
        "Design load",
    )
    note = f"With {confidence} confidence, no more than {probability} fail at the design load."
    return [
        facts(f"{fit.model.title}, by maximum likelihood", overview),
        Table("", headings, rows, (), note),
    ]


def least_squares_tables(line: LeastSquares, confidence: float) -> list[Table]:
    """ASTM E739's line and band."""
    linear = "not tested: that needs three loads and a repeat"
    if line.linearity:
        verdict = "rejected" if line.linearity[1] < _SIGNIFICANT else "not rejected"
        linear = f"F = {cell(line.linearity[0])}, p = {cell(line.linearity[1], 2)}: {verdict}"
    overview = {
        "Median": f"log10 N = {line.intercept:.4f} − {line.slope:.5f} log10 S",
        "Scatter of log10 N": (
            f"{line.scatter:.5f}, of the {len(line.points)} failures above every run-out"
        ),
        "Slope": f"{share(confidence)} bounds {between(line.slope_bounds(confidence))}",
        "A straight line": linear,
    }
    rows = [
        (cell(load, 4), cell(n), f"{cell(a)} to {cell(b)}")
        for load, a, n, b in _band(line, confidence)
    ]
    band = Table("", ("Load", "Median cycles", f"{share(confidence)} band"), rows, ())
    return [facts("Least squares by ASTM E739", overview), band]


def rivals_json(fits: list[Fit], refusals: dict[str, str]) -> list[dict[str, Any]]:
    """The best comes first."""
    fitted = [
        {"model": f.model.name, "log_likelihood": f.log_likelihood, "aic": f.aic} | f.values
        for f in fits
    ]
    return fitted + [{"model": name, "refused": reason} for name, reason in refusals.items()]


def rivals_table(fits: list[Fit], refusals: dict[str, str]) -> Table:
    """The best comes first."""
    rows = [
        (
            fit.model.name,
            str(len(fit.theta)),
            f"{fit.log_likelihood:.3f}",
            f"{behind:.1f}" if math.isfinite(behind := fit.aic - fits[0].aic) else "–",
            cell(fit.values.get("endurance_limit"), 4),
        )
        for fit in fits
    ]
    headings = ("Model", "Parameters", "Log-likelihood", "AICc above the best", "Endurance limit")
    note = "A model within 2 of the best is as good; one beyond 10 is ruled out."
    if any(len(fit.model.points) < _SPECIMENS_PER_PARAMETER * len(fit.theta) for fit in fits):
        note = (
            "So few specimens rule out no model: AICc then favours the one with fewest parameters."
        )
    note += "".join(f" Not {name}: {reason}." for name, reason in refusals.items())
    return Table("Models", headings, rows, (0,), note)


def iso_json(iso: IsoStrength) -> dict[str, Any]:
    """The key `iso`."""
    keys = ("symbol", "material", "median_mpa", "limit_mpa", "lower_mpa", "material_limit_mpa")
    factors = {each.name: each.value for each in iso.conversions}
    return {key: getattr(iso, key) for key in keys} | {
        "cycles": iso.standard.knee_cycles,
        "factors": factors,
    }


def iso_table(iso: IsoStrength, confidence: float) -> Table:
    """The stress after each factor."""
    stress = iso.median_mpa
    rows = [("", f"the median at {cell(iso.standard.knee_cycles, 1)} cycles", "", cell(stress, 4))]
    for each in iso.conversions:
        stress *= each.value
        meaning = each.meaning + " (given)" * each.given
        rows.append((each.name, meaning, f"{each.value:.4f}", cell(stress, 4)))
    lower = (
        f", and at least {iso.lower_mpa:.0f} MPa with {share(confidence)} confidence"
        if iso.lower_mpa
        else ""
    )
    note = (
        f"{iso.symbol} is {iso.limit_mpa:.0f} MPa{lower}; {iso.material} is listed with "
        f"{iso.material_limit_mpa:g} MPa. --factor NAME=VALUE replaces a factor."
    )
    return Table(
        "The strength by ISO 6336, at 1 %", ("Name", "", "Factor", "MPa"), rows, (0, 1), note, True
    )


def groups_table(first: Campaign, second: Campaign, found: Difference) -> Table:
    """Both tests, each with its verdict."""

    def verdict(chance: float) -> str:
        return f"p = {cell(chance, 2)}: " + (
            "they differ" if chance < _SIGNIFICANT else "no difference is shown"
        )

    strength = found.strength_ratio
    overview = {
        "Life": f"{cell(found.life_ratio)} times",
        "Strength": percent(strength - 1, signed=True) if strength else "",
        "Likelihood ratio": f"{found.likelihood_ratio:.2f}, {verdict(found.likelihood_p)}",
        "Student's t, without run-outs": (
            f"{found.t:.2f} with {found.t_freedom} degrees of freedom, {verdict(found.t_p)}"
        ),
    }
    return facts(f"{second.name} against {first.name}", overview)
