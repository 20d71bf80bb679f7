"""Evidence of a failed tooth in a run: inspection notes and recorded events."""

import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from analysis.outcome.count import resume_times_s
from analysis.supervision.counts import COLLAPSE
from analysis.supervision.gauges import GAUGE_CLIPPING, TOOTH
from analysis.supervision.limits import TORQUE_LOSS
from analysis.supervision.pulse_loss import PULSE_LOSS
from bench_config.schema.gears import GearName
from daq.storage.notes import Note, Outcome
from daq.storage.run import Run

FAILED, PITTED = ("root-failure", "pitting"), ("pitting", "spalling")
_NOT_FAILED, _CRACKED = ("aborted", "run-out"), ("crack", "fracture")
_STOPS = (TOOTH, TORQUE_LOSS, PULSE_LOSS, GAUGE_CLIPPING)
_SAME_TIME_S = 0.5  # a crashed run may end shortly before its last event
# Stop messages of all versions start with the tooth, so new ones must match this too.
_PLACE = re.compile(r"(?:tooth (?:pair )?(\d+)|a tooth)(?: of the (pinion|wheel))? ")
_GEARS: dict[str, GearName] = {"pinion": "pinion", "wheel": "wheel"}


@dataclass(frozen=True)
class Failure:
    """Known from an `inspection`, `detected` by the recorder, or `suspected` from the load.

    A tooth number without a gear means a pair of teeth, at a gear ratio of 1.
    """

    evidence: Literal["inspection", "detected", "suspected"]
    kind: Outcome | None = None
    gear: GearName | None = None
    tooth: int | None = None


class FailureEvent(NamedTuple):
    """A load collapse, or a stop with the key and the text of its event."""

    time_s: float
    key: str = ""
    text: str = ""

    @property
    def failure(self) -> Failure:
        """The failure, with the tooth if the stop message names one."""
        if not (place := self.key == TOOTH and _PLACE.match(self.text)):
            return Failure("suspected")
        return Failure("detected", None, _GEARS.get(place[2]), int(place[1]) if place[1] else None)


def failure_note(run: Run) -> Note | None:
    """The note that reports the specimen as failed, unless a later outcome corrects it."""
    cracked = None
    for note in reversed(run.written_notes):
        if note.outcome in FAILED:
            return note
        cracked = note if note.damage in _CRACKED and note.outcome != "run-out" else cracked
        if note.outcome:
            break
    return cracked


def last_failure_event(run: Run, until_s: float) -> FailureEvent | None:
    """The last event up to `until_s`. A note of no damage cancels those before a resume."""
    undamaged = (n for n in run.written_notes if n.outcome in _NOT_FAILED or n.damage == "none")
    inspected_s = max((note.recorded_s for note in undamaged), default=-1.0)
    from_s = min(inspected_s, max(resume_times_s(run), default=-1.0))
    events = [FailureEvent(float(r["time_s"])) for r in run.logs["counts"] if r["kind"] == COLLAPSE]
    events += [
        FailureEvent(at, key, text)
        for at, level, key, text in run.events
        if level == "stop" and key in _STOPS
    ]
    events = [event for event in events if from_s < event.time_s <= until_s + _SAME_TIME_S]
    # Of the events in one block, prefer the one that names a tooth.
    return max(events, key=lambda event: (event.time_s, event.key == TOOTH), default=None)


def inspected_failure(run: Run, note: Note, kind: Outcome, event: FailureEvent | None) -> Failure:
    """The failure, with the tooth from this note, from another note, or from the recorder."""
    others = (n for n in reversed(run.written_notes) if n.outcome or n.damage in _CRACKED + PITTED)
    named = next(
        (n for n in (note, *others) if n.tooth or n.gear), event.failure if event else note
    )
    return Failure("inspection", kind, named.gear, named.tooth)
