"""What the steps of the stage note about one frame, and the report and examples made from it."""

import math

from analysis.quality.report import ArtefactSpan, Example, FrameReport, OverloadEvent
from bench_config.common.arrays import Flags, Floats

_JOINED_SAMPLES = 8
_MAX_MARGIN, _MAX_EXAMPLE = 6000, 60_000  # samples


class FrameLog:
    """Index 0 is sample number `start`, and `core` picks the samples without the margin.

    Only what begins in the core is counted; the rest belongs to the neighbouring frames.
    """

    def __init__(self, start: int, core: slice, rate_hz: float) -> None:
        self._start, self.core, self._rate_hz = start, core, rate_hz
        self.report = FrameReport(self.time_s(core.start), self.time_s(core.stop))
        self.finely_resolved = False  # whether noise seldom repeats a value
        self.spans: list[ArtefactSpan] = []
        self.overloads: list[OverloadEvent] = []
        self.largest: dict[str, tuple[float, int, int]] = {}  # size, start and end by kind

    def time_s(self, index: float) -> float:
        """The time of a sample."""
        return (self._start + index) / self._rate_hz

    def in_core(self, middles: Floats) -> Flags:
        """Which of these pulses belong to the frame."""
        inside: Flags = (middles + 0.5 >= self.core.start) & (middles + 0.5 < self.core.stop)
        return inside

    def count_spans(self) -> None:
        """Count the artefacts. A burst that reaches into an engagement was found in two parts."""
        end, kind = -math.inf, ""
        for span in sorted(self.spans):
            joined = span.start <= end + _JOINED_SAMPLES and "dropout" not in (kind, span.kind)
            end, kind = max(end, span.end), span.kind
            if not joined and self.core.start <= span.start < self.core.stop:
                vars(self.report)[kind] += 1
                own = span.size, span.start, span.end
                self.largest[kind] = max(self.largest.get(kind, own), own)

    def example(self, kind: str, raw: Floats, used: Floats, period: float) -> Example:
        """The largest artefact of a kind, with a revolution on each side."""
        (size, start, end), margin = self.largest[kind], int(min(period, _MAX_MARGIN))
        shown = slice(max(start - margin, 0), min(end, start + _MAX_EXAMPLE) + margin)
        start_s = self.time_s(shown.start)
        return Example(kind, size, start_s, self._rate_hz, raw[shown].copy(), used[shown].copy())
