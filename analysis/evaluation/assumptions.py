"""What a result rests on, in words."""

from analysis.evaluation.results import RunResult
from bench_config.common.formatting import percent, significant
from bench_config.io.bench_file import assumed_values
from calc_core.fatigue.curve import SNCurve

_RULES = {
    "original": "Miner's original rule: no damage below the knee",
    "elementary": "Miner's elementary rule: the slope k goes on below the knee",
    "haibach": "Miner's rule after Haibach: the slope is 2k − 1 below the knee",
    "two_slope": "Miner's rule with the curve's own second slope below the knee",
}
_MEAN_STRESS = {
    "goodman": "Goodman's line",
    "gerber": "Gerber's parabola",
    "soderberg": "Soderberg's line",
    "swt": "the Smith-Watson-Topper parameter",
    "sensitivity": "the FKM diagram with the given sensitivity",
    "none": "nothing: only the range counts",
}


def describe_curve(curve: SNCurve) -> str:
    """A curve with all that it states."""
    return (
        f"{curve.source}: {significant(curve.knee_stress_mpa, 4)} MPa at "
        f"{significant(curve.knee_cycles, 2)} cycles, slope {curve.slope:.2f}; {curve.measure} of "
        f"the {curve.reference} stress at R = {curve.stress_ratio:g}, "
        f"{100 * curve.failure_probability:g} % failure probability"
    )


def assumptions(result: RunResult) -> tuple[str, ...]:
    """One sentence for each."""
    bench, settings, rating = result.bench, result.bench.analysis, result.rating
    residue = "half cycles" if settings.residue == "half" else "if the signal were repeated"
    lines = [
        f"Rainflow by ASTM E1049, unbinned, with a gate of {settings.gate_um_m:g} µm/m; the "
        f"residue counts as {residue}. A gap is not filled: the count goes on after it.",
        f"{_RULES[settings.miner_rule]}. Life ends at a sum of {settings.damage_limit:g}.",
        f"Mean stress is converted by {_MEAN_STRESS[settings.mean_stress]}.",
    ]
    curves = dict.fromkeys(life.damage.curve for life in result.lives.values())
    lines += [f"S-N curve from {describe_curve(curve)}." for curve in curves]
    if any(curve.running_gears for curve in curves) and not settings.load_reverses:
        lines.append(
            "Compression is cut off at zero, because a root strength found on running gears "
            "already includes that from the neighbouring tooth."
        )
    if result.channels:
        lines.append(
            "A finite-element model of the tooth converts each reading to the root stress, in "
            f"{settings.stress_state.replace('_', ' ')}, for a solid gear without friction. Root "
            "damage is that of the gauged spots; other teeth may carry more."
        )
    if result.channels and bench.gears.helix_angle_deg:
        lines.append(
            "The helical gear is modelled as its virtual spur gear, scaled by the standard's "
            "helix factors. Its predicted engagement is only approximate."
        )
    if result.flanks:
        lines.append(
            f"Flank stress is calculated from the torque by {rating.standard} with its load "
            f"factors, not measured. The flank curves are for {rating.speed_rpm:.0f} rpm; "
            "a stress at another speed is moved to the one of the same life."
        )
    if result.diagnosis.verdicts:
        given = settings.tolerances
        lines.append(
            f"The uncertainty rests on tolerances of ±{percent(given.gauge_factor)} for the gauge "
            f"factor, ±{given.position_mm:g} mm for the position, ±{percent(given.modulus)} for "
            f"the modulus and ±{percent(given.torque)} for the torque, and covers about 95 %."
        )
    if of_paths := dict.fromkeys(text for _, p in result.contact_paths for text in p.assumptions):
        lines.append(f"The contact of the flanks is at nominal load, with {'; '.join(of_paths)}.")
    if rating.unconfirmed:
        symbols = ", ".join(rating.unconfirmed)
        lines.append(f"These factors rest on formulas that no source has confirmed: {symbols}.")
    if rating.assumptions:
        lines.append(f"Defaults, as the bench file is silent: {'; '.join(rating.assumptions)}.")
    if marked := assumed_values(bench):
        lines.append(f"Marked as assumed in the bench file: {'; '.join(marked)}.")
    return tuple(lines)
