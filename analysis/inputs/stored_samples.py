"""A run in full storage as the input of the analysis. Its frames are extracted in parallel."""

import math
from collections.abc import Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from analysis.condition.history import condition_trends
from analysis.evaluation.results import Provenance
from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements
from analysis.features.extractor import FeatureExtractor, Features
from analysis.features.frames import MARGIN
from analysis.features.stored import pauses_s
from analysis.features.tables import unpack_engagements
from analysis.inputs.channel_map import MappedRecording
from analysis.inputs.recording import RecordingInput
from analysis.outcome.ending import specimen_outcome
from analysis.outcome.protection import stored_protection
from bench_config.common.workers import Workers, threads
from bench_config.schema.bench import Bench
from daq.blocks import Block, Samples, samples_before
from daq.storage.layout import PAUSED
from daq.storage.notes import photo_path
from daq.storage.run import Run

_MAX_LOG_LINES = 20


class StoredSamplesInput(RecordingInput):
    """A run also knows its bench file, its specimen and how its test ended."""

    recording: Run

    @property
    def bench(self) -> Bench:
        return self.recording.bench()

    def provenance(self, mapped: MappedRecording) -> Provenance:
        run, outcome = self.recording, specimen_outcome(self.recording)
        pauses = [gap for gap in run.gaps if gap.cause.startswith(PAUSED)]
        columns = {name: column for name, (column, _) in mapped.origins.items()}
        failed_s = run.failed_gauges_s
        return replace(
            super().provenance(mapped),
            specimen=run.header.specimen,
            started_utc=run.header.started_utc,
            stop=outcome.stop,
            remarks=tuple(dict.fromkeys(text for _, text in run.remarks))[:_MAX_LOG_LINES],
            written_notes=tuple((n, photo_path(run.folder, n)) for n in run.written_notes),
            outcome=outcome.noted,
            specimen_outcome=outcome,
            protection=stored_protection(run, outcome.count),
            condition=condition_trends(run),
            paused_samples={
                name: sum(gap.samples for gap in pauses if gap.channel == column)
                for name, column in columns.items()
            },
            failed_gauges_s={
                n: failed_s[column] for n, column in columns.items() if column in failed_s
            },
        )

    def features(
        self, context: AnalysisContext, mapped: MappedRecording, workers: Workers | None = None
    ) -> Iterator[tuple[Features, float]]:
        """The jobs go to `workers`, or else to threads."""
        run, frame_s = self.recording, context.frame_s
        total_s = max(run.length(c) / run.channels[c].rate_hz for c, _ in mapped.origins.values())
        count = math.ceil(total_s / frame_s) + 1

        def job(frames: range) -> partial[tuple[list[Features], list[str]]]:
            needed = run.time_range_copy((frames.start - 1) * frame_s, (frames.stop + 1) * frame_s)
            return partial(_extract, needed, context, mapped.origins, frames)

        yield Features(pauses_s=pauses_s(run)), 0.0
        with nullcontext(workers) if workers else threads() as pool:
            size = context.frames_at_once * pool.job_size
            jobs = (job(range(count)[first : first + size]) for first in range(0, count, size))
            for number, (found, notes) in enumerate(pool.in_order(jobs), 1):
                run.notes += [note for note in notes if note not in run.notes]
                yield from ((features, min(number * size / count, 1.0)) for features in found)

    def engagements(
        self, context: AnalysisContext, mapped: MappedRecording, name: str
    ) -> Iterator[Engagements]:
        """They were stored during the test."""
        column, factor = mapped.origins[name]
        for rows in self.recording.table("engagements"):
            yield unpack_engagements(rows, self.recording.number(column), factor)


def _extract(
    run: Run, context: AnalysisContext, origins: Mapping[str, tuple[str, float]], frames: range
) -> tuple[list[Features], list[str]]:
    """One job: the features of these frames, and the notes that reading them added to the run."""
    found, step, frame_s = [], context.frames_at_once, context.frame_s
    length_s = (step + 2 * MARGIN) * frame_s
    buffers = {
        n: np.empty(math.ceil(length_s * c.rate_hz) + 2) for n, c in context.channels.items()
    }
    with closing(run.reader()) as reader:
        for some in (frames[first : first + step] for first in range(0, len(frames), step)):
            times_s, samples = ((some.start - MARGIN) * frame_s, (some.stop + MARGIN) * frame_s), {}
            for name, (column, factor) in origins.items():
                rate_hz = run.channels[column].rate_hz
                start, end = (max(samples_before(time_s, rate_hz), 0) for time_s in times_s)
                values = reader.read(column, start, end, buffers[name])
                samples[name] = Samples(start, values if factor == 1 else values * factor)
            extractor = FeatureExtractor(context, some)
            extractor.feed(Block(samples, times_s[1]))
            found.append(extractor.take())
    return found, run.notes
