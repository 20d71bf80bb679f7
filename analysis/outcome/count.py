"""The one cycle count of a run's specimen."""

import json
import math
from dataclasses import replace
from datetime import datetime

from analysis.outcome.older_runs import recount
from analysis.supervision.counts import COLLAPSE, RECOVERY, STOP, LoadCycleCount
from analysis.supervision.programme import ProgrammeProgress
from analysis.supervision.supervisor import Supervisor
from daq.storage.layout import PAUSED
from daq.storage.run import Run

_WITHIN_A_PAUSE_S = 0.05


def resumes_s(run: Run) -> list[float]:
    """For each resume, a time between the two recordings."""
    fastest = max(run.channels.values(), key=lambda channel: channel.rate_hz).name
    pauses = (gap for gap in run.gaps if gap.cause.startswith(PAUSED) and gap.channel == fastest)
    return [gap.start_s + _WITHIN_A_PAUSE_S for gap in pauses]


def saved_progress(run: Run) -> tuple[ProgrammeProgress, datetime | None]:
    """How far a run's test has come, and when that was noted."""
    if not (saved := json.loads(run.checkpoint(Supervisor.name) or "{}")):
        return ProgrammeProgress(), None
    return ProgrammeProgress(**saved["progress"], **saved.get("parts", {})), datetime.fromisoformat(
        saved["utc"]
    )


def progress_to_resume(run: Run) -> ProgrammeProgress:
    """The saved one, with an older run's revolutions counted anew."""
    progress, saved = saved_progress(run)
    if not saved or _has_counts(run):
        return progress
    from_s = max(resumes_s(run), default=0.0)
    count, revolutions = recount(run, progress.revolutions, from_s, math.inf)
    return replace(
        progress,
        revolutions=revolutions,
        off_revolutions=revolutions - count.towards_run_out,
        reckoned_revolutions=count.reckoned_revolutions,
    )


def cycle_count(run: Run, until_s: float = math.inf) -> LoadCycleCount | None:
    """Up to the end of the test, or of the recording that holds `until_s`.

    None if the run is too short to have a count.
    """
    progress, saved = saved_progress(run)
    if not saved:
        return None
    resumes = resumes_s(run)
    from_s = max((at for at in resumes if at < until_s), default=0.0)
    until_s = min((at for at in resumes if at >= until_s), default=math.inf)
    if rows := [row for row in run.logs["counts"] if row["time_s"] < until_s]:
        count = LoadCycleCount.of_row(rows[-1])
        if count.collapsed or (rows[-1]["kind"] == STOP and count.time_s >= from_s):
            return count
    if until_s < math.inf or not _has_counts(run):
        return recount(run, progress.revolutions, from_s, until_s)[0]
    return LoadCycleCount.of_progress(progress, run.duration_s)  # it crashed, or still runs


def count_at(run: Run, time_s: float) -> LoadCycleCount | None:
    """At the stop or the collapse of that time."""
    rows = [r for r in run.logs["counts"] if r["time_s"] <= time_s and r["kind"] != RECOVERY]
    return LoadCycleCount.of_row(rows[-1]) if rows else cycle_count(run, time_s)


def collapses_s(run: Run) -> list[float]:
    """When the load began to fall, each time that it collapsed."""
    return [float(row["time_s"]) for row in run.logs["counts"] if row["kind"] == COLLAPSE]


def _has_counts(run: Run) -> bool:
    """Whether the last recording checked the load of its steps."""
    return b"off_revolutions" in (run.checkpoint(Supervisor.name) or b"")
