"""The load cycle count of a stored run."""

import math
from dataclasses import replace
from functools import cached_property

from analysis.outcome.older_runs import Recounter
from analysis.supervision.checkpoint import decode_checkpoint
from analysis.supervision.counts import RECOVERY, STOP, LoadCycleCount
from analysis.supervision.programme import ProgrammeProgress
from analysis.supervision.supervisor import Supervisor
from daq.storage.layout import PAUSED
from daq.storage.run import Run

_INSIDE_PAUSE_S = 0.05


def resume_times_s(run: Run) -> list[float]:
    """For each resume, a time between the two recordings."""
    fastest = max(run.channels.values(), key=lambda channel: channel.rate_hz).name
    pauses = (gap for gap in run.gaps if gap.cause.startswith(PAUSED) and gap.channel == fastest)
    return [gap.start_s + _INSIDE_PAUSE_S for gap in pauses]


class StoredCounts:
    """The cycle counts of a run. The signals of an older run are read for them at most once."""

    def __init__(self, run: Run) -> None:
        data = run.checkpoint(Supervisor.name)
        self.run, self.checkpoint = run, decode_checkpoint(data) if data else None
        self.progress = self.checkpoint.progress if self.checkpoint else ProgrammeProgress()

    def final(self, until_s: float = math.inf) -> LoadCycleCount | None:
        """The count at the end of the test, or of the recording that contains `until_s`."""
        if not self.checkpoint:
            return None  # the run is too short to have one
        resumes = resume_times_s(self.run)
        from_s = max((at for at in resumes if at < until_s), default=0.0)
        until_s = min((at for at in resumes if at >= until_s), default=math.inf)
        if rows := [row for row in self.run.logs["counts"] if row["time_s"] < until_s]:
            count = LoadCycleCount.of_row(rows[-1])
            if count.collapsed or (rows[-1]["kind"] == STOP and count.time_s >= from_s):
                return count
        if until_s < math.inf or not self.checkpoint.load_checked:
            return self._recounter.count(from_s, until_s)
        return LoadCycleCount.of_progress(self.progress, self.run.duration_s)  # crashed, or running

    def at(self, time_s: float) -> LoadCycleCount | None:
        """The count at the stop or the load collapse of that time."""
        logged = self.run.logs["counts"]
        rows = [r for r in logged if r["time_s"] <= time_s and r["kind"] != RECOVERY]
        return LoadCycleCount.of_row(rows[-1]) if rows else self.final(time_s)

    def progress_to_resume(self) -> ProgrammeProgress:
        """The saved progress. The revolutions of an older run are recounted."""
        if not self.checkpoint or self.checkpoint.load_checked:
            return self.progress
        count = self._recounter.count(max(resume_times_s(self.run), default=0.0), math.inf)
        return replace(
            self.progress,
            revolutions=self._recounter.total_revolutions,
            off_revolutions=self._recounter.total_revolutions - count.towards_run_out,
            estimated_revolutions=count.estimated_revolutions,
        )

    @cached_property
    def _recounter(self) -> Recounter:
        return Recounter(self.run, self.progress.revolutions)
