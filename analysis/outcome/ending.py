"""What became of a run's specimen. An inspection outranks the recorder, and both a run-out."""

import math
from dataclasses import dataclass, replace

from analysis.outcome.count import StoredCounts, resume_times_s
from analysis.outcome.signs import (
    FAILED,
    PITTED,
    Failure,
    FailureSign,
    failure_note,
    inspected_failure,
    last_sign,
)
from analysis.supervision.counts import LoadCycleCount
from analysis.supervision.gauges import GAUGE_CLIPPING, TOOTH
from analysis.supervision.programme import LOAD_NOT_HELD, PROGRAMME_END, RUN_OUT
from analysis.supervision.pulse_loss import PULSE_LOSS
from analysis.supervision.supervisor import LIMIT, TOOTH_FAILURE
from analysis.tables.outcomes import Ending
from bench_config.schema.channels import RootGauge, TorqueSensor
from daq.interfaces import Stop
from daq.storage.notes import Note, Outcome, outcome_of
from daq.storage.run import Run

UNCERTAIN_TURNS = 5  # at the start and the end of a test
_NOTABLE = 0.01
_COMPLETED = (RUN_OUT.reason, PROGRAMME_END.reason)
_DOUBTS = {
    None: "it is not closed",
    LIMIT: "a limit stopped it",
    LOAD_NOT_HELD.reason: "its load was not held",
}


@dataclass(frozen=True)
class SpecimenOutcome:
    """`stop` is the recorder's, unless that calls a run-out what was none.

    `noted` is the outcome in the notes, if it holds. `doubt` says why the run awaits one, and
    `remark` what else a reader of its `ending` must know.
    """

    count: LoadCycleCount | None
    stop: Stop | None
    ending: Ending
    noted: Outcome | None = None
    failure: Failure | None = None
    doubt: str = ""
    remark: str = ""
    one_load: bool = True  # all its cycles were at the count's torque


def is_notable(revolutions: float, total: float) -> bool:
    """Whether so many of a test's revolutions are worth a word."""
    return revolutions > _NOTABLE * total + UNCERTAIN_TURNS


def specimen_outcome(run: Run, counts: StoredCounts | None = None) -> SpecimenOutcome:
    """From the notes, the recorder's signs of a failure, and the stop."""
    counts = counts or StoredCounts(run)
    resumed_s, note = max(resume_times_s(run), default=-1.0), failure_note(run)
    sign, last = last_sign(run, note.recorded_s if note else math.inf), counts.final()
    found = SpecimenOutcome(last, _true_stop(run, last), "aborted")
    if note:
        found = _inspected(counts, found, note, sign)
    else:
        found = _recorded(counts, found, sign, resumed_s)
    if not (count := found.count):
        return found
    if found.failure and count.time_s < resumed_s:
        remark = "the test was resumed after the failure, and its cycles end at the failure"
        remark += "; if the gears were still sound then, note `--damage none`" * bool(sign)
        found = replace(found, remark=remark)
    steps = {
        text for at, _, key, text in run.events if key.startswith("running") and at < count.time_s
    }
    one_load = len(steps) == 1 and not is_notable(count.off_revolutions, count.revolutions)
    return replace(found, one_load=one_load)


def _inspected(
    counts: StoredCounts, found: SpecimenOutcome, note: Note, sign: FailureSign | None
) -> SpecimenOutcome:
    count = counts.at(sign.time_s) if sign else counts.final(note.recorded_s)
    noted = note.outcome if note.outcome in FAILED else None
    kind = noted or "root-failure"
    stopped = sign or (count and count.collapsed) or (found.stop and found.stop.reason == LIMIT)
    doubt = "" if noted or stopped else "an inspection found the root cracked, which may be older"
    failure = inspected_failure(counts.run, note, kind, sign)
    return SpecimenOutcome(count, found.stop, kind, noted, failure, doubt)


def _recorded(
    counts: StoredCounts, found: SpecimenOutcome, sign: FailureSign | None, resumed_s: float
) -> SpecimenOutcome:
    """No note says that it has failed. Any other from before a resume says nothing of the end."""
    run = counts.run
    notes = [note for note in run.written_notes if note.recorded_s > resumed_s]
    noted = outcome_of(notes)
    if noted and not (noted == "run-out" and found.count and found.count.collapsed):
        return replace(found, ending=noted, noted=noted)
    count = counts.at(sign.time_s) if sign else found.count
    found = replace(found, count=count)
    pitted = next((note for note in reversed(notes) if note.damage in PITTED), None)
    if pitted and found.stop and found.stop.reason in (TOOTH_FAILURE, LIMIT):
        failure = inspected_failure(run, pitted, "pitting", sign)
        return replace(found, ending="pitting", failure=failure)
    if sign and sign.key == TOOTH:
        doubt = "a tooth failed, and may have cracked or pitted"
        return replace(found, ending="failure", failure=sign.failure, doubt=doubt)
    if count and count.collapsed:
        overruled = ", so it is no run-out, although it is noted as one" * bool(noted)
        return replace(
            found,
            stop=_true_stop(run, count),
            failure=Failure("suspected") if count.collapsed_suddenly else None,
            doubt=f"its load collapsed{overruled}",
        )
    if sign:
        return replace(found, failure=sign.failure, doubt="a tooth may have broken")
    return _without_a_failure(run, found, resumed_s, pitted=bool(pitted))


def _without_a_failure(
    run: Run, found: SpecimenOutcome, resumed_s: float, *, pitted: bool
) -> SpecimenOutcome:
    reason, count, bench = found.stop.reason if found.stop else None, found.count, run.bench()
    doubt = _DOUBTS.get(reason, "an inspection found pitting, which may be a failure" * pitted)
    warned = {key for at, level, key, _ in run.events if level == "warning" and at > resumed_s}
    # Without a torque sensor, only the gauges show that the load was still there.
    by_gauges = bench.sensors(RootGauge) and not bench.sensors(TorqueSensor)
    blind = count and is_notable(count.reckoned_revolutions, count.revolutions)
    lasted = reason in _COMPLETED
    if warned & {TOOTH, PULSE_LOSS, GAUGE_CLIPPING}:
        doubt = doubt or "the recorder warned of a tooth or its gauge"
        lasted = lasted and not by_gauges
    elif lasted and by_gauges and blind:
        doubt, lasted = "its gauges lost their pulses, and nothing else shows the load", False
    return replace(found, ending="run-out" if lasted else "aborted", doubt=doubt)


def _true_stop(run: Run, count: LoadCycleCount | None) -> Stop | None:
    stop = run.stop
    if not (stop and count and stop.reason in _COMPLETED):
        return stop
    programme, made = run.bench().programme, count.towards_run_out
    due = programme.runout_revolutions if programme and stop.reason == RUN_OUT.reason else 0
    if count.collapsed:
        text = f"the load had collapsed after {count.revolutions:.0f} load cycles"
    elif is_notable(due - made, due):
        text = f"only {made:.0f} of the run-out's {due:.0f} revolutions were at the planned load"
    else:
        return stop
    return Stop(LOAD_NOT_HELD.reason, f"the recording ran to its end, but {text}")
