"""What speaks of a failed tooth in a run: the notes of inspections, and the recorder's signs."""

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
_SOUND, _CRACKED = ("aborted", "run-out"), ("crack", "fracture")
_STOPS = (TOOTH, TORQUE_LOSS, PULSE_LOSS, GAUGE_CLIPPING)
_SAME_TIME_S = 0.5  # a crashed run may end a little before its last event
_PLACE = re.compile(r"(?:tooth (?:pair )?(\d+)|a tooth)(?: of the (pinion|wheel))? ")
_GEARS: dict[str, GearName] = {"pinion": "pinion", "wheel": "wheel"}


@dataclass(frozen=True)
class Failure:
    """Known from an `inspection`, `detected` by the recorder, or `suspected` from the load.

    A tooth without a gear is a pair of teeth, at a ratio of 1.
    """

    evidence: Literal["inspection", "detected", "suspected"]
    kind: Outcome | None = None
    gear: GearName | None = None
    tooth: int | None = None


class FailureSign(NamedTuple):
    """A collapse of the load, or a stop with the key and the text of its event."""

    time_s: float
    key: str = ""
    text: str = ""

    @property
    def failure(self) -> Failure:
        """With the tooth, if the stop has named one."""
        if not (place := self.key == TOOTH and _PLACE.match(self.text)):
            return Failure("suspected")
        return Failure("detected", None, _GEARS.get(place[2]), int(place[1]) if place[1] else None)


def failure_note(run: Run) -> Note | None:
    """The note by which the specimen has failed, unless a later outcome corrects it."""
    cracked = None
    for note in reversed(run.written_notes):
        if note.outcome in FAILED:
            return note
        cracked = note if note.damage in _CRACKED and note.outcome != "run-out" else cracked
        if note.outcome:
            break
    return cracked


def last_sign(run: Run, until_s: float) -> FailureSign | None:
    """One from before a resume no longer counts once an inspection has found no failure."""
    sound = (n for n in run.written_notes if n.outcome in _SOUND or n.damage == "none")
    inspected_s = max((note.recorded_s for note in sound), default=-1.0)
    from_s = min(inspected_s, max(resume_times_s(run), default=-1.0))
    signs = [FailureSign(float(r["time_s"])) for r in run.logs["counts"] if r["kind"] == COLLAPSE]
    signs += [
        FailureSign(at, key, text)
        for at, level, key, text in run.events
        if level == "stop" and key in _STOPS
    ]
    signs = [sign for sign in signs if from_s < sign.time_s <= until_s + _SAME_TIME_S]
    # Of those in one block, the one that names a tooth says most.
    return max(signs, key=lambda sign: (sign.time_s, sign.key == TOOTH), default=None)


def inspected_failure(run: Run, note: Note, kind: Outcome, sign: FailureSign | None) -> Failure:
    """The tooth is that of the note, of another inspection, or else the recorder's."""
    others = (n for n in reversed(run.written_notes) if n.outcome or n.damage in _CRACKED + PITTED)
    named = next((n for n in (note, *others) if n.tooth or n.gear), sign.failure if sign else note)
    return Failure("inspection", kind, named.gear, named.tooth)
