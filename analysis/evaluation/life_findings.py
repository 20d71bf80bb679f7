"""What happened to the specimen, and what the damage sums say of its life."""

from collections.abc import Iterator

from analysis.evaluation.results import Finding, RunResult
from analysis.outcome.ending import is_notable
from analysis.outcome.messages import ASK, count_text, failure_text
from bench_config.common.formatting import duration, percent, significant
from bench_config.schema.programme import LoadLevel
from calc_core.gears.rating import Rating, rate
from calc_core.gears.sizing import expected_lives

_LEAST_SHARE, _OTHER_LOAD, _OTHER_STRESS = 0.02, 0.05, 0.01


def life_findings(result: RunResult) -> Iterator[Finding]:
    """A failure comes before any prediction."""
    yield from _failure(result)
    yield from _damage(result)
    yield from _against_the_calculation(result)
    yield from _remaining_life(result)
    yield from _count(result)


def _failure(result: RunResult) -> Iterator[Finding]:
    if not (outcome := result.provenance.specimen_outcome):
        return
    if failure := outcome.failure:
        text = f"{(what := failure_text(outcome))[0].upper()}{what[1:]}."
        if outcome.stop and outcome.stop.alarm and not outcome.remark:
            text += f" The test was stopped because {outcome.stop.message}."
        if failure.evidence == "detected":
            text += " Inspect it for a crack or pitting."
        elif failure.evidence == "suspected":
            text += " Inspect the gears and the clutch."
        yield Finding("result", "tooth", text)
    if outcome.doubt:
        yield Finding("warning", "outcome", f"The run awaits an outcome: {outcome.doubt}; {ASK}.")
    if outcome.remark:
        yield Finding("note", "outcome", f"{outcome.remark[0].upper()}{outcome.remark[1:]}.")


def _damage(result: RunResult) -> Iterator[Finding]:
    if not (governing := result.governing):
        if result.lives:
            yield Finding("result", "damage", "No cycle did any damage.")
        return
    kind, place = governing
    damage, limit = result.lives[place].damage.damage, result.bench.analysis.damage_limit
    others = {p: o.damage.damage for p, o in result.lives.items() if not p.startswith(kind)}
    text = f"The {place} has a damage sum of {significant(damage)} (limit {limit:g})"
    if others:
        other = max(others, key=lambda key: others[key])
        lead = f"By the S-N curves the {kind} governs" if result.failed else f"The {kind} governs"
        text = f"{lead}. {text}, against {significant(others[other])} for the {other}"
    if result.failed and damage < limit:
        text += ". The curves did not predict so early a failure"
    yield Finding("result", "damage", text + ".")


def _against_the_calculation(result: RunResult) -> Iterator[Finding]:
    """Why `check` expects another kind of failure than the damage sums do."""
    total = sum(level.revolutions for level in result.levels)
    levels = [
        level
        for level in result.levels
        if level.revolutions >= _LEAST_SHARE * total and _is_ratable(level)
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
    if added > _LEAST_SHARE * top.revolutions:
        reasons.append("they include the lower loads of this run")
    text = (
        f"ISO 6336 alone, as in `gearbench check`, expects the {first} to fail first at "
        f"{significant(top.torque_nm)} N·m. The sums here differ because "
        f"{'; and '.join(reasons) or 'they count every cycle as it was recorded'}."
    )
    yield Finding("result", "governing", text)


def _is_ratable(level: LoadLevel) -> bool:
    return 1e-3 <= level.torque_nm <= 1e8 and 1e-3 <= level.speed_rpm <= 1e5


def _differences(result: RunResult, rating: Rating) -> Iterator[str]:
    settings = result.bench.analysis
    if settings.root_curve or settings.flank_curve:
        yield "they use the bench file's own S-N curve"
    seen = [
        (step.root_stress_mpa, step.calculated.root_stress_mpa)
        for gauge in result.sound_gauges.values()
        for step in gauge.steps
        if step.calculated
    ]
    if seen and abs((ratio := max(seen)[0] / max(seen)[1]) - 1) > _OTHER_STRESS:
        side = "below" if ratio < 1 else "above"
        yield (
            f"the root's stress is from the gauges, and {percent(abs(ratio - 1), 0)} {side} the "
            "calculated one"
        )
    weaker = expected_lives(rating).weaker_root
    if all(gauge.gear != weaker for gauge in result.sound_gauges.values()):
        yield f"the {weaker}, whose root is the weaker one, has no gauge"


def _remaining_life(result: RunResult) -> Iterator[Finding]:
    timed = {p: o.remaining_h for p, o in result.lives.items() if o.remaining_h is not None}
    if not (timed and result.governing):
        return
    place = min(timed, key=lambda key: timed[key])
    life, last = result.lives[place], result.last_load
    chance = f"at {100 * life.damage.curve.failure_probability:g} % failure probability"
    if not timed[place]:
        yield Finding("result", "life", f"The {place} has used up its life {chance}.")
        return
    load = "At this mix of loads"
    if last and last.torque_nm >= 0:
        load = f"At the last load, {significant(last.torque_nm)} N·m and {last.speed_rpm:.0f} rpm"
    cycles = f" or {significant(life.remaining_cycles)} cycles" if life.remaining_cycles else ""
    if life.unlimited:
        yield Finding("result", "life", f"{load}, the damage is too small to limit the life.")
        return
    left = duration(timed[place] * 3600) + cycles
    yield Finding("result", "life", f"{load}, the {place} has {left} left, {chance}.")


def _count(result: RunResult) -> Iterator[Finding]:
    outcome = result.provenance.specimen_outcome
    if not (outcome and (count := outcome.count)):
        return
    doubtful = max(count.off_revolutions, count.reckoned_revolutions)
    if is_notable(doubtful, count.revolutions):
        yield Finding("warning", "cycles", f"The load cycles are {count_text(count)}.")
    if (recorded := result.recorded_revolutions) >= 1 and (recorded < 0.98 * count.revolutions - 3):
        text = (
            f"The recorder counted {count.revolutions:.0f} load cycles, but the signals show only "
            f"{recorded:.0f} revolutions, so the damage sums may be too low."
        )
        yield Finding("warning", "cycles", text)
