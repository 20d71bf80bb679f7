"""The assumptions of a result, as sentences."""

from analysis.evaluation.results import RunResult
from bench_config.common.formatting import percent, significant
from bench_config.io.bench_file import assumed_values
from calc_core.fatigue.curve import SNCurve

_RULES = {
    "original": "Miner's original rule: no damage below the knee",
    "elementary": "Miner's elementary rule: the slope k continues below the knee",
    "haibach": "Miner's rule as modified by Haibach: the slope is 2k − 1 below the knee",
    "two_slope": "Miner's rule with the second slope of the S-N curve below the knee",
}
_MEAN_STRESS = {
    "goodman": "corrected with the Goodman line",
    "gerber": "corrected with the Gerber parabola",
    "soderberg": "corrected with the Soderberg line",
    "swt": "corrected with the Smith-Watson-Topper parameter",
    "sensitivity": "corrected with the FKM diagram and the given mean stress sensitivity",
    "none": "ignored; only the range counts",
}


def _describe(curve: SNCurve) -> str:
    return (
        f"{curve.source}: {significant(curve.knee_stress_mpa, 4)} MPa at "
        f"{significant(curve.knee_cycles, 2)} cycles, slope {curve.slope:.2f}; {curve.measure} of "
        f"the {curve.reference} stress at R = {curve.stress_ratio:g}, "
        f"{100 * curve.failure_probability:g} % failure probability"
    )


def assumptions(result: RunResult) -> tuple[str, ...]:
    """The assumptions, with one entry for each subject."""
    bench, settings, rating = result.bench, result.bench.analysis, result.rating
    residue = "half cycles" if settings.residue == "half" else "if the signal were repeated"
    lines = [
        "Cycles are counted by the rainflow method of ASTM E1049, without classes, with a gate of "
        f"{settings.gate_um_m:g} µm/m. The residue is counted as {residue}. Gaps are not filled; "
        "counting continues after them.",
        f"{_RULES[settings.miner_rule]}. Life ends at a damage sum of {settings.damage_limit:g}.",
        f"The effect of mean stress is {_MEAN_STRESS[settings.mean_stress]}.",
    ]
    if result.channels and settings.signal_quality:
        lines.append(
            "The root damage is that of the load: spikes, noise bursts, dropouts, hum and the "
            "unloaded level are left out, and loads in dropouts are estimated. The cycles are "
            "those of the raw samples."
        )
    curves = dict.fromkeys(life.damage.curve for life in result.lives.values())
    lines += [f"S-N curve from {_describe(curve)}." for curve in curves]
    if any(curve.running_gears for curve in curves) and not settings.load_reverses:
        lines.append(
            "Compressive stress is set to zero, because a root strength from running gears "
            "already includes the compression from the neighbouring tooth."
        )
    if result.channels:
        lines.append(
            "A finite-element model of the tooth converts each reading to the root stress, in "
            f"{settings.stress_state.replace('_', ' ')}, for a solid gear without friction. The "
            "root damage applies to the positions of the gauges; other teeth may carry more load."
        )
    if result.channels and bench.gears.helix_angle_deg:
        lines.append(
            "The helical gear is modelled as its virtual spur gear, scaled by the standard's "
            "helix factors. Its predicted engagement is only approximate."
        )
    if result.flanks:
        lines.append(
            f"Flank stress is not measured, but calculated from the torque by {rating.standard} "
            f"with load factors. The flank S-N curves are for {rating.speed_rpm:.0f} rpm. "
            "A stress at another speed is converted to the stress that gives the same life."
        )
    if result.diagnosis.verdicts:
        given = settings.tolerances
        lines.append(
            f"The uncertainty (about 95 %) assumes tolerances of ±{percent(given.gauge_factor)} "
            f"for the gauge factor, ±{given.position_mm:g} mm for the gauge position, "
            f"±{percent(given.modulus)} for the modulus and ±{percent(given.torque)} for torque."
        )
    if contact := dict.fromkeys(text for _, p in result.contact_paths for text in p.assumptions):
        lines.append(f"Flank contact is calculated at nominal load, with {'; '.join(contact)}.")
    if rating.unconfirmed:
        symbols = ", ".join(rating.unconfirmed)
        lines.append(f"No source has confirmed the formulas of these factors: {symbols}.")
    if rating.assumptions:
        lines.append(f"Defaults for values not in the bench file: {'; '.join(rating.assumptions)}.")
    if marked := assumed_values(bench):
        lines.append(f"Marked as assumed in the bench file: {'; '.join(marked)}.")
    return tuple(lines)
