"""The outcome of a run's specimen.

An inspection note has priority over the recorder's evidence, and both over a run-out.
"""

import math
from dataclasses import dataclass, replace

from analysis.outcome.count import StoredCounts, resume_times_s
from analysis.outcome.evidence import (
    FAILED,
    PITTED,
    Failure,
    FailureEvent,
    failure_note,
    inspected_failure,
    last_failure_event,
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

UNCERTAIN_REVOLUTIONS = 5  # the uncertainty of a count, from the start and the end of a test
_NOTABLE = 0.01
_COMPLETED = (RUN_OUT.reason, PROGRAMME_END.reason)
_BY_STOP = {
    None: "it is not closed",
    LIMIT: "a limit stopped it",
    LOAD_NOT_HELD.reason: "its load was not held",
}


@dataclass(frozen=True)
class SpecimenOutcome:
    """`stop` is the recorder's stop, corrected if it wrongly reports a run-out.

    `noted` is the outcome in the notes, if it is valid. `warning` says why the run still needs a
    noted outcome. `note` is a note for the reader of `ending`.
    """

    count: LoadCycleCount | None
    stop: Stop | None
    ending: Ending
    noted: Outcome | None = None
    failure: Failure | None = None
    warning: str = ""
    note: str = ""
    one_load: bool = True  # all cycles were at the torque of `count`


def is_notable(revolutions: float, total: float) -> bool:
    """Whether this many revolutions of the total are enough to be reported."""
    return revolutions > _NOTABLE * total + UNCERTAIN_REVOLUTIONS


def specimen_outcome(run: Run, counts: StoredCounts | None = None) -> SpecimenOutcome:
    """The outcome from the notes, the recorded evidence of a failure, and the stop."""
    counts = counts or StoredCounts(run)
    resumed_s, note = max(resume_times_s(run), default=-1.0), failure_note(run)
    event, last = last_failure_event(run, note.recorded_s if note else math.inf), counts.final()
    outcome = SpecimenOutcome(last, _corrected_stop(run, last), "aborted")
    if note:
        outcome = _from_inspection(counts, outcome, note, event)
    else:
        outcome = _from_recording(counts, outcome, event, resumed_s)
    if not (count := outcome.count):
        return outcome
    if outcome.failure and count.time_s < resumed_s:
        text = "the test was resumed after the failure, and its cycles end at the failure"
        text += "; if the gears were undamaged then, note `--damage none`" * bool(event)
        outcome = replace(outcome, note=text)
    steps = {
        text for at, _, key, text in run.events if key.startswith("running") and at < count.time_s
    }
    one_load = len(steps) == 1 and not is_notable(count.off_revolutions, count.revolutions)
    return replace(outcome, one_load=one_load)


def _from_inspection(
    counts: StoredCounts, outcome: SpecimenOutcome, note: Note, event: FailureEvent | None
) -> SpecimenOutcome:
    count = counts.at(event.time_s) if event else counts.final(note.recorded_s)
    noted = note.outcome if note.outcome in FAILED else None
    kind = noted or "root-failure"
    by_limit = outcome.stop and outcome.stop.reason == LIMIT
    stopped = event or (count and count.collapsed) or by_limit
    warning = "" if noted or stopped else "an inspection found a root crack, which may be older"
    failure = inspected_failure(counts.run, note, kind, event)
    return SpecimenOutcome(count, outcome.stop, kind, noted, failure, warning)


def _from_recording(
    counts: StoredCounts, outcome: SpecimenOutcome, event: FailureEvent | None, resumed_s: float
) -> SpecimenOutcome:
    """The outcome if no note reports a failure. Notes from before a resume are ignored."""
    run = counts.run
    notes = [note for note in run.written_notes if note.recorded_s > resumed_s]
    noted = outcome_of(notes)
    if noted and not (noted == "run-out" and outcome.count and outcome.count.collapsed):
        return replace(outcome, ending=noted, noted=noted)
    count = counts.at(event.time_s) if event else outcome.count
    outcome = replace(outcome, count=count)
    pitted = next((note for note in reversed(notes) if note.damage in PITTED), None)
    if pitted and outcome.stop and outcome.stop.reason in (TOOTH_FAILURE, LIMIT):
        failure = inspected_failure(run, pitted, "pitting", event)
        return replace(outcome, ending="pitting", failure=failure)
    if event and event.key == TOOTH:
        warning = "a tooth failed, and may have cracked or pitted"
        return replace(outcome, ending="failure", failure=event.failure, warning=warning)
    if count and count.collapsed:
        overruled = ", so it is not a run-out, although it is noted as one" * bool(noted)
        return replace(
            outcome,
            stop=_corrected_stop(run, count),
            failure=Failure("suspected") if count.collapsed_suddenly else None,
            warning=f"its load collapsed{overruled}",
        )
    if event:
        return replace(outcome, failure=event.failure, warning="a tooth may have broken")
    return _without_a_failure(run, outcome, resumed_s, pitted=bool(pitted))


def _without_a_failure(
    run: Run, outcome: SpecimenOutcome, resumed_s: float, *, pitted: bool
) -> SpecimenOutcome:
    reason, count, bench = outcome.stop.reason if outcome.stop else None, outcome.count, run.bench()
    warning = _BY_STOP.get(reason, "an inspection found pitting, which may be a failure" * pitted)
    warned = {key for at, level, key, _ in run.events if level == "warning" and at > resumed_s}
    # Without a torque sensor, only the gauges show that the load was still there.
    by_gauges = bench.sensors(RootGauge) and not bench.sensors(TorqueSensor)
    estimated = count and is_notable(count.estimated_revolutions, count.revolutions)
    survived = reason in _COMPLETED
    if warned & {TOOTH, PULSE_LOSS, GAUGE_CLIPPING}:
        warning = warning or "the recorder gave a warning about a tooth or its gauge"
        survived = survived and not by_gauges
    elif survived and by_gauges and estimated:
        warning, survived = "its gauges lost their pulses, and nothing else shows the load", False
    return replace(outcome, ending="run-out" if survived else "aborted", warning=warning)


def _corrected_stop(run: Run, count: LoadCycleCount | None) -> Stop | None:
    stop = run.stop
    if not (stop and count and stop.reason in _COMPLETED):
        return stop
    programme, reached = run.bench().programme, count.towards_run_out
    planned = programme.runout_revolutions if programme and stop.reason == RUN_OUT.reason else 0
    if count.collapsed:
        text = f"the load had collapsed after {count.revolutions:.0f} load cycles"
    elif is_notable(planned - reached, planned):
        text = f"only {reached:.0f} of {planned:.0f} revolutions were at the planned load"
    else:
        return stop
    return Stop(LOAD_NOT_HELD.reason, f"the recording ran to its end, but {text}")
