"""The options of a recording, checked before any device is opened."""

import math
from dataclasses import dataclass
from pathlib import Path

from analysis.outcome.resume import Resumption
from analysis.supervision.programme import PROGRAMME_END, RUN_OUT, ProgrammeProgress
from bench_config.common.errors import InputError
from bench_config.schema.bench import Bench
from bench_config.schema.storage import StorageMode
from daq.interfaces import Stop
from daq.storage.run_writer import check_new_run

MAX_SPECIMEN_CHARACTERS = 200


@dataclass(frozen=True)
class RecordingPlan:
    """What to record. `storage` overrides the bench file; `resumption` continues a stored run."""

    bench: Bench
    folder: Path
    specimen: str = ""
    duration_s: float | None = None
    storage: StorageMode | None = None
    resumption: Resumption | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if len(self.specimen) > MAX_SPECIMEN_CHARACTERS or not self.specimen.isprintable():
            raise InputError(
                f"--specimen must be one line of at most {MAX_SPECIMEN_CHARACTERS} characters"
            )
        if self.duration_s is not None and not 1e-3 <= self.duration_s <= 1e10:
            raise InputError(f"--duration is {self.duration_s:g}; it must be from 0.001 to 1e10 s")
        if self.resumption:
            self._check_resumption(self.resumption)
        else:
            check_new_run(self.folder)

    @property
    def progress(self) -> ProgrammeProgress:
        """The progress of the test at the start of this recording."""
        return self.resumption.progress if self.resumption else ProgrammeProgress()

    @property
    def start_s(self) -> float:
        """The run time at which this recording begins."""
        return self.resumption.start_s if self.resumption else 0.0

    @property
    def elapsed_s(self) -> float:
        """The programme time that earlier recordings have completed."""
        return self.progress.elapsed_s(self.bench.programme) if self.bench.programme else 0.0

    @property
    def expected_s(self) -> float:
        """How long the recording takes if the bench keeps to its programme."""
        programme = self.bench.programme
        left_s = programme.duration_s - self.elapsed_s if programme else math.inf
        return min(left_s, self.duration_s or math.inf)

    def end(self, *, loads_itself: bool) -> tuple[float, Stop]:
        """Return the time and reason of the end. On a real bench, a programme has no fixed end."""
        programme, asked_s = self.bench.programme, self.duration_s or math.inf
        if programme and loads_itself and programme.duration_s - self.elapsed_s <= asked_s:
            return self.start_s + self.expected_s, RUN_OUT if programme.runs_out else PROGRAMME_END
        return self.start_s + asked_s, Stop("duration", "the requested time was recorded")

    def _check_resumption(self, resumption: Resumption) -> None:
        header, programme = resumption.run.header, self.bench.programme
        if self.specimen not in ("", header.specimen):
            raise InputError(f'{self.folder}: belongs to the specimen "{header.specimen}"')
        if self.storage not in (None, header.storage):
            raise InputError(f"{self.folder}: has {header.storage} storage, which cannot change")
        if programme and (
            programme.duration_s - self.elapsed_s < 1e-3
            or self.progress.towards_run_out >= programme.runout_revolutions
        ):
            raise InputError(
                f"{self.folder}: its programme is complete; to continue, add a step to "
                f"{self.bench.origin} or raise runout_revolutions"
            )
