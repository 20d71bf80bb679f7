"""The dashboard's summary of a stored run."""

from collections.abc import Iterator

import numpy as np

from analysis.condition.history import worst_teeth
from analysis.evaluation.evaluator import Evaluator
from analysis.features.context import AnalysisContext
from analysis.features.extractor import FeatureExtractor
from analysis.features.stored import stored_gauge_features
from analysis.live.summary import LiveSummary, SummaryBuilder
from daq.blocks import Block, Samples, samples_before
from daq.storage.run import Run

_LAST_FRAMES = 8


class StoredRunSummary:
    """`read` goes through the run's tables in bounded memory; `summary` may be called meanwhile."""

    def __init__(self, run: Run) -> None:
        self._run, self._context = run, AnalysisContext(run.bench(), run.channels)
        self._evaluator, self._teeth = Evaluator(self._context), worst_teeth(run, [])
        self._builder = SummaryBuilder(self._context, self._evaluator)

    def read(self) -> Iterator[float]:
        """Yields the progress, from 0 to 1."""
        run, worst = self._run, []
        self._show_last_pulses()
        for features, done in stored_gauge_features(run, list(self._context.gauges)):
            self._evaluator.add(features)
            self._builder.add(features)
            yield done
        self._evaluator.close()
        for rows in run.table("condition"):
            rows = rows[np.argsort(-np.abs(rows["score"]))]
            worst.append(rows[np.unique(rows[["channel", "wheel", "tooth"]], return_index=True)[1]])
            yield 1.0
        self._teeth = worst_teeth(run, worst)

    def summary(self) -> LiveSummary:
        """The summary of what has been read so far."""
        return self._builder.build(self._run.duration_s, self._teeth)

    def _show_last_pulses(self) -> None:
        """The last steady pulses whose samples were kept."""
        run, context = self._run, self._context
        if (last := next(run.table("engagements", backwards=True), None)) is None:
            return
        kept = run.snapshots_s if run.thinned else [(0.0, run.duration_s)]
        last_s = float(last["time_s"].max())
        first_s, end_s = max((span for span in kept if span[0] < last_s), default=(0.0, 0.0))
        end_s = min(end_s, last_s + context.frame_s)
        first_s = max(first_s, end_s - _LAST_FRAMES * context.frame_s)
        extractor, samples = FeatureExtractor(context), {}
        for name, channel in context.channels.items():
            start, end = (samples_before(time_s, channel.rate_hz) for time_s in (first_s, end_s))
            samples[name] = Samples(start, run.read(name, start, end))
        extractor.feed(Block(samples, end_s))
        for name, gauge in extractor.finish().gauges.items():
            if gauge.last_pulses:
                self._builder.set_newest(name, gauge.last_pulses)
