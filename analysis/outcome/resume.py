"""Checking that a run can be resumed, and finding how far its test has come."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from analysis.outcome.count import StoredCounts
from analysis.outcome.ending import specimen_outcome
from analysis.outcome.evidence import failure_note
from analysis.outcome.messages import failure_text
from analysis.supervision.counts import LoadCycleCount
from analysis.supervision.programme import ProgrammeProgress
from bench_config.common.errors import InputError
from bench_config.common.formatting import duration
from bench_config.schema.bench import Bench
from bench_config.validation.messages import as_toml
from daq.readers.open import open_run
from daq.storage.layout import CHUNK_S, PAUSED
from daq.storage.lock import claim
from daq.storage.recovery import recover
from daq.storage.run import Run
from daq.storage.run_writer import ResumePoint, resumed_sample
from daq.storage.segment_writer import chunk_samples

_FIXED = ("gears.", "channels.", "analysis.gate_um_m")


def changes_since(run: Run, bench: Bench) -> dict[str, str]:
    """Each key that differs from the run's bench file, with a sentence about the change."""
    return dict(_changes(_flatten(run.bench().model_dump()), _flatten(bench.model_dump())))


def check_not_failed(run: Run) -> None:
    """Refuse a run whose notes say that the specimen has failed."""
    if failure_note(run):
        raise InputError(
            f"{run.name}: is noted as failed: {failure_text(specimen_outcome(run))}. If the note "
            "is wrong, correct it with `gearbench note RUN --outcome aborted`; to continue with a "
            "failed specimen, use `gearbench record --resume --despite-failure`"
        )


@dataclass(frozen=True)
class Resumption:
    """A closed run, the progress of its test, and the warnings about resuming it.

    `collapse` is the count at the load collapse, if the run ended with one. `failed` means that a
    tooth is known or suspected to have failed.
    """

    run: Run
    progress: ProgrammeProgress
    pause: str
    warnings: tuple[str, ...]
    collapse: LoadCycleCount | None = None
    failed: bool = False

    @classmethod
    def of(cls, folder: Path, bench: Bench, *, despite_failure: bool = False) -> "Resumption":
        """Check that the bench file fits the run, and close the run if it crashed."""
        run = open_run(folder)
        claim(run.folder).release()
        if not despite_failure:
            check_not_failed(run)
        changes = changes_since(run, bench)
        if fixed := next((key for key in changes if key.startswith(_FIXED)), None):
            raise InputError(
                f"{bench.origin}: {changes[fixed]} since {folder} was recorded; a run keeps its "
                "gears, channels and gate, so change it back or start a new run"
            )
        if not run.complete:
            recover(run.folder, lambda *_: None, only_unclosed=True)
            run = Run(run.folder)
        counts, warnings, pause = StoredCounts(run), list(changes.values()), PAUSED
        if counts.checkpoint:
            paused_s = (datetime.now(UTC) - counts.checkpoint.saved_utc).total_seconds()
            pause += f" for {duration(max(paused_s, 1))}"
        if failed := failure_text(specimen_outcome(run, counts)):
            warnings.append(f"the test continues although {failed}")
        collapse = count if (count := counts.final()) and count.collapsed else None
        return cls(run, counts.progress_to_resume(), pause, tuple(warnings), collapse, bool(failed))

    @property
    def start_s(self) -> float:
        """The run time of the first new sample. A pause adds a gap of less than a second."""
        run = self.run
        fast = [c for c in run.channels.values() if chunk_samples(c) > 1]
        ends = [resumed_sample(run, channel) / channel.rate_hz for channel in fast]
        return math.ceil(max([run.duration_s + 0.1, *ends]) / CHUNK_S - 1e-9) * CHUNK_S

    @property
    def point(self) -> ResumePoint:
        """What the source and the writer need to continue the run."""
        return ResumePoint(self.run, self.start_s, self.pause)


def _flatten(table: Any, prefix: str = "") -> dict[str, Any]:
    if isinstance(table, dict):
        children = {f"{prefix}.{key}".lstrip("."): value for key, value in table.items()}
    elif isinstance(table, list) and any(isinstance(item, dict) for item in table):
        children = {f"{prefix}[{number}]": item for number, item in enumerate(table, 1)}
    else:
        return {} if table is None else {prefix: table}
    flattened = (_flatten(child, name) for name, child in children.items())
    return {key: leaf for leaves in flattened for key, leaf in leaves.items()}


def _changes(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for key in old | new:
        if old.get(key) != new.get(key):
            before, after = (
                as_toml(side[key]) if key in side else "nothing" for side in (old, new)
            )
            yield key, f"{key} has changed from {before} to {after}"
