"""The sentences that describe a specimen's outcome, for every place that shows it."""

import math

from analysis.outcome.ending import UNCERTAIN_REVOLUTIONS, SpecimenOutcome
from analysis.outcome.evidence import Failure
from analysis.supervision.counts import LoadCycleCount
from bench_config.common.formatting import significant

OUTCOME_HINT = "enter the outcome with `gearbench note RUN --outcome`"
_KINDS = {"root-failure": " at the root", "pitting": " by pitting"}


def count_text(count: LoadCycleCount) -> str:
    """The number of load cycles, with notes on how they were counted."""
    total, notes = count.revolutions, []
    if count.collapsed:
        notes.append("up to the collapse of the load")
    if count.off_revolutions >= UNCERTAIN_REVOLUTIONS:
        notes.append(
            f"{count.off_revolutions:.0f} of them were outside the steps' tolerances, and do not "
            "count towards the run-out"
        )
    if (estimated := count.estimated_revolutions) >= 0.5:
        which = "all" if estimated > total - 0.5 else f"{estimated:.0f}"
        notes.append(f"{which} are estimated from the planned speed, not measured")
    return f"{total:.0f}" + f" ({'; '.join(notes)})" * bool(notes)


def failure_text(outcome: SpecimenOutcome) -> str:
    """Which tooth failed, after how many cycles and at what load; empty if none did."""
    failure, count = outcome.failure, outcome.count
    if not failure:
        return ""
    when = f" after {count.revolutions:.0f} load cycles" if count else ""
    when += " of the pinion" * bool(count and failure.gear == "wheel")
    if count and not math.isnan(count.torque_nm):
        load = f"at {significant(count.torque_nm)} N·m"
        when += f" {load}" if outcome.one_load else f", the last of them {load}"
    if failure.evidence != "suspected":
        return f"{_place(failure)} failed{_KINDS.get(failure.kind or '', '')}{when}"
    if not (count and count.collapsed):
        return f"a tooth has probably failed{when}"
    left_nm = count.collapsed_to_nm
    left = "" if math.isnan(left_nm) else f" to {left_nm:.0f} N·m"
    return f"a tooth has probably failed{when}, where the load collapsed{left}"


def _place(failure: Failure) -> str:
    if failure.tooth and not failure.gear:
        return f"tooth pair {failure.tooth}"
    tooth = f"tooth {failure.tooth}" if failure.tooth else "a tooth"
    return f"{tooth} of the {failure.gear}" if failure.gear else tooth
