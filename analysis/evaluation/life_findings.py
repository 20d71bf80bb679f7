"""Findings on the failure, the damage and the remaining life of the specimen."""

from collections.abc import Iterator

from analysis.comparison.steps import rated_steps
from analysis.evaluation.results import Finding, RunResult, conclusion, note, warning
from analysis.outcome.ending import is_notable
from analysis.outcome.messages import OUTCOME_HINT, count_text, failure_text
from bench_config.common.formatting import duration, percent, significant
from calc_core.gears.rating import Rating, rate
from calc_core.gears.sizing import expected_lives

_MIN_SHARE, _OTHER_LOAD, _OTHER_STRESS = 0.02, 0.05, 0.01


def life_findings(result: RunResult) -> Iterator[Finding]:
    """The findings, with a recorded failure before any prediction."""
    yield from _failure(result)
    yield from _damage(result)
    yield from _difference_from_check(result)
    yield from _remaining_life(result)
    yield from _count(result)


def _failure(result: RunResult) -> Iterator[Finding]:
    if not (outcome := result.provenance.specimen_outcome):
        return
    if failure := outcome.failure:
        text = f"{(what := failure_text(outcome))[0].upper()}{what[1:]}."
        if outcome.stop and outcome.stop.alarm and not outcome.note:
            text += f" The test was stopped because {outcome.stop.message}."
        if failure.evidence == "detected":
            text += " Inspect it for a crack or pitting."
        elif failure.evidence == "suspected":
            text += " Inspect the gears and the clutch."
        yield conclusion("tooth", text)
    if outcome.warning:
        yield warning("outcome", f"The run awaits an outcome: {outcome.warning}; {OUTCOME_HINT}.")
    if outcome.note:
        yield note("outcome", f"{outcome.note[0].upper()}{outcome.note[1:]}.")


def _damage(result: RunResult) -> Iterator[Finding]:
    if not (governing := result.governing):
        if result.lives:
            yield conclusion("damage", "No cycle caused damage.")
        return
    kind, place = governing
    damage, limit = result.lives[place].damage.damage, result.bench.analysis.damage_limit
    others = {p: o.damage.damage for p, o in result.lives.items() if not p.startswith(kind)}
    text = f"The {place} has a damage sum of {significant(damage)} (limit {limit:g})"
    if others:
        other = max(others, key=lambda key: others[key])
        lead = f"By the S-N curves the {kind} governs" if result.failed else f"The {kind} governs"
        text = f"{lead}. {text}, and the {other} has {significant(others[other])}"
    if result.failed and damage < limit:
        text += ". The failure came earlier than the curves predict"
    yield conclusion("damage", text + ".")


def _difference_from_check(result: RunResult) -> Iterator[Finding]:
    """Explain why `check` and the damage sums predict different kinds of failure."""
    total = sum(level.revolutions for level in result.levels)
    levels = [
        level
        for level in result.levels
        if level.revolutions >= _MIN_SHARE * total
        if 1e-3 <= level.torque_nm <= 1e8 and 1e-3 <= level.speed_rpm <= 1e5  # can be rated
    ]
    if not (levels and result.sound_gauges and (governing := result.governing)):
        return
    top = max(levels)
    rating = rate(result.bench, top.torque_nm, top.speed_rpm)
    if (first := expected_lives(rating).first) in (None, governing[0]):
        return
    reasons = list(_differences(result, rating))
    slope = rating.pinion.flank_curve.slope / 2  # the contact stress grows as √T
    lower = [level for level in levels if level.torque_nm < (1 - _OTHER_LOAD) * top.torque_nm]
    added = sum(each.revolutions * (each.torque_nm / top.torque_nm) ** slope for each in lower)
    if added > _MIN_SHARE * top.revolutions:
        reasons.append("they include the lower loads of this run")
    text = (
        f"ISO 6336 alone, as in `gearbench check`, expects the {first} to fail first at "
        f"{significant(top.torque_nm)} N·m. The damage sums differ because "
        f"{'; and '.join(reasons) or 'they count every cycle as it was recorded'}."
    )
    yield conclusion("governing", text)


def _differences(result: RunResult, rating: Rating) -> Iterator[str]:
    settings = result.bench.analysis
    if settings.root_curve or settings.flank_curve:
        yield "they use the S-N curve from the bench file"
    steps = rated_steps(step for gauge in result.sound_gauges.values() for step in gauge.steps)
    stresses = [(step.root_stress_mpa, theory.root_stress_mpa) for step, theory in steps]
    if stresses and abs((ratio := max(stresses)[0] / max(stresses)[1]) - 1) > _OTHER_STRESS:
        difference = f"{percent(abs(ratio - 1), 0)} {'below' if ratio < 1 else 'above'}"
        yield f"the root stress from the gauges is {difference} the calculated stress"
    weaker = expected_lives(rating).weaker_root
    if all(gauge.gear != weaker for gauge in result.sound_gauges.values()):
        yield f"the {weaker}, which has the weaker root, has no gauge"


def _remaining_life(result: RunResult) -> Iterator[Finding]:
    hours = {p: o.remaining_h for p, o in result.lives.items() if o.remaining_h is not None}
    if not (hours and result.governing):
        return
    place = min(hours, key=lambda key: hours[key])
    life, last = result.lives[place], result.last_load
    probability = f"at {100 * life.damage.curve.failure_probability:g} % failure probability"
    if not hours[place]:
        yield conclusion("life", f"The {place} has used up its life {probability}.")
        return
    load = "With this load spectrum"
    if last and last.torque_nm >= 0:
        load = f"At the last load, {significant(last.torque_nm)} N·m and {last.speed_rpm:.0f} rpm"
    cycles = f" or {significant(life.remaining_cycles)} cycles" if life.remaining_cycles else ""
    left = f"the {place} has {duration(hours[place] * 3600)}{cycles} left, {probability}"
    text = "the damage is too small to limit the life" if life.unlimited else left
    yield conclusion("life", f"{load}, {text}.")


def _count(result: RunResult) -> Iterator[Finding]:
    outcome = result.provenance.specimen_outcome
    if not (outcome and (count := outcome.count)):
        return
    uncertain = max(count.off_revolutions, count.estimated_revolutions)
    if is_notable(uncertain, count.revolutions):
        yield warning("cycles", f"The load cycles are {count_text(count)}.")
    if (recorded := result.recorded_revolutions) >= 1 and (recorded < 0.98 * count.revolutions - 3):
        text = (
            f"The recorder counted {count.revolutions:.0f} load cycles, but the signals show only "
            f"{recorded:.0f} revolutions, so the damage sums may be too low."
        )
        yield warning("cycles", text)
