"""The description of a stored run, as text and as JSON."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from analysis.outcome.ending import SpecimenOutcome, specimen_outcome
from analysis.outcome.messages import OUTCOME_HINT, count_text, failure_text
from analysis.outcome.protection import stored_protection
from bench_config.common.formatting import duration, significant
from daq.blocks import Gap
from daq.storage.notes import Note
from daq.storage.run import Run
from gearbench.presentation.common.table import Table, facts, table_if_any
from gearbench.presentation.recordings import protection

SIMULATED = "SIMULATED: these samples were computed, not measured."
_MAX_ROWS = 20
_EVENT_KEYS = ("time_s", "level", "key", "text")


def as_json(run: Run) -> dict[str, Any]:
    """The keys of `info` and `record`."""
    outcome = specimen_outcome(run)
    return {
        "path": run.name,
        "format": run.kind,
        "format_version": run.header.format_version,
        "duration_s": run.duration_s,
        "complete": run.complete,
        "simulated": run.simulated,
        "stop_reason": outcome.stop and outcome.stop.reason,
        "stop_message": outcome.stop and outcome.stop.message,
        "specimen": run.header.specimen,
        "started_utc": run.header.started_utc,
        "software_version": run.header.software_version,
        "size_bytes": run.size_bytes,
        "channels": {
            name: {"unit": c.unit, "sample_rate_hz": c.rate_hz, "samples": run.length(name)}
            for name, c in run.channels.items()
        },
        "gaps": [asdict(gap) for gap in run.gaps],
        "remarks": [{"time_s": at, "text": text} for at, text in run.remarks],
        "events": [dict(zip(_EVENT_KEYS, event, strict=True)) for event in run.events],
        "storage": run.header.storage,
        "snapshots_s": run.snapshots_s,
        "revolutions": outcome.count and outcome.count.revolutions,
        **outcome_json(outcome),
        "protection": protection.as_json(stored_protection(run, outcome.count)),
        "live": _live(run),
        "source": run.header.source,
        "outcome": outcome.noted,
        "notes": [note.model_dump(mode="json") for note in run.written_notes],
        "warnings": run.notes,
    }


def outcome_json(outcome: SpecimenOutcome | None) -> dict[str, Any]:
    """The keys that `info` and `analyze` share."""
    count, failure = (outcome.count, outcome.failure) if outcome else (None, None)
    return {
        "revolutions_out_of_tolerance": count and count.off_revolutions,
        "revolutions_reckoned": count and count.estimated_revolutions,
        "load_collapsed": count and count.collapsed,
        "failure": failure
        and asdict(failure)
        | {"revolutions": count and count.revolutions, "torque_nm": count and count.torque_nm},
        "awaits_outcome": bool(outcome and outcome.warning),
    }


def outcome_facts(outcome: SpecimenOutcome) -> dict[str, str]:
    """How the test ended, for a table."""
    awaited = f"awaited: {outcome.warning}; {OUTCOME_HINT}" if outcome.warning else ""
    return {
        "Load cycles": count_text(outcome.count) if outcome.count else "",
        "Ended": outcome.stop.message if outcome.stop else "not closed",
        "Failure": failure_text(outcome),
        "Outcome": outcome.noted or awaited,
    }


def _live(run: Run) -> dict[str, dict[str, float]]:
    """The last cycles and damage sum of each gauge that were stored during the recording."""
    names = list(run.channels)
    return {
        names[row["channel"]]: {key: float(row[key]) for key in ("time_s", "cycles", "damage")}
        for row in next(run.table("damage", backwards=True), ())
    }


def _damage_text(run: Run) -> str:
    live, failed = _live(run), run.failed_gauges_s
    sums = (f"{n} {'failed' if n in failed else significant(v['damage'])}" for n, v in live.items())
    stored_s = max((last["time_s"] for last in live.values()), default=run.duration_s)
    when = f" (after {duration(stored_s)})" if stored_s < run.duration_s - 2 else ""
    return ", ".join(sums) + when


def headline(run: Run) -> str:
    """A summary of the run in one sentence."""
    outcome, damage = specimen_outcome(run), _damage_text(run)
    parts = [
        f"{duration(run.duration_s)} from {run.header.started_utc[:16].replace('T', ' ')} UTC",
        failure_text(outcome),
        f"load cycles: {count_text(outcome.count)}" if outcome.count else "",
        f"damage: {damage}" if damage else "",
        f"ended: {outcome.stop.message}" if outcome.stop else "not closed",
    ]
    return "; ".join(filter(None, parts)) + "."


def gap_table(gaps: Sequence[Gap]) -> list[Table]:
    """The first gaps, or no table if there are none."""
    rows = [
        {
            "Channel": gap.channel,
            "From sample": str(gap.first_sample),
            "Samples": str(gap.samples),
            "From, s": significant(gap.start_s, 6),
            "Length, s": significant(gap.duration_s),
            "Cause": gap.cause,
        }
        for gap in gaps[:_MAX_ROWS]
    ]
    more = f"and {len(gaps) - _MAX_ROWS} more" if len(gaps) > _MAX_ROWS else ""
    return table_if_any("Gaps", rows, more, (0, 5))


def note_text(note: Note) -> str:
    """A note in one line, with its time."""
    when = f"{note.written_utc:%Y-%m-%d %H:%M} UTC, after {duration(note.recorded_s)}"
    return f"{when}: {note_summary(note)}"


def note_summary(note: Note) -> str:
    """The content of a note, in one line."""
    place = " ".join(filter(None, [note.gear, f"tooth {note.tooth}" if note.tooth else ""]))
    area = note.pitted_area_percent
    parts = [
        note.outcome and f"outcome {note.outcome}",
        note.damage and f"damage: {note.damage}",
        place,
        area is not None and f"{area:g} % pitted",
        note.text,
        note.photo and "with a photo",
    ]
    return "; ".join(part for part in parts if part)


def summary(run: Run) -> tuple[list[str | Table], list[str | Table]]:
    """The answer and the details for the terminal."""
    header, outcome = run.header, specimen_outcome(run)
    protections = stored_protection(run, outcome.count)
    inactive = [protection.title(name) for name, state in protections.items() if not state.active]
    overview = {
        "Specimen": header.specimen,
        "Started": header.started_utc,
        "Duration": duration(run.duration_s),
        **outcome_facts(outcome),
        "Root damage": _damage_text(run),
        "Gaps": str(len(run.gaps) or "none"),
        "Inactive protection": ", ".join(inactive),
        "Notes": str(len(run.written_notes) or ""),
    }
    storage = {
        "Source": header.source,
        "Size": f"{significant(run.size_bytes / 1e6)} MB in {run.segment_count} segment(s)",
        "Storage": header.storage + f", {len(run.snapshots_s)} snapshot(s)" * bool(run.thinned),
        "Format": f"version {header.format_version}, written by gearbench "
        + header.software_version,
    }
    rows = [(n, c.unit, f"{c.rate_hz:g}", str(run.length(n))) for n, c in run.channels.items()]
    answer: list[str | Table] = [
        *([SIMULATED] if run.simulated else []),
        *(f"Warning: {note}" for note in run.notes),
        facts(run.name, overview),
        *(f"At {duration(at)}: {text}." for at, text in run.remarks[-_MAX_ROWS:]),
    ]
    return answer, [
        facts("", storage),
        Table("", ("Channel", "Unit", "Samples/s", "Samples"), rows, (0, 1)),
        protection.past_table(protections),
        *gap_table(run.gaps),
        *map(note_text, run.written_notes),
    ]
