"""The turning points of a gauge after the signal-quality stage, by row of the timeline."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from analysis.features.context import AnalysisContext
from analysis.features.frames import FrameSamples
from analysis.features.turning_points import LoadPoints, TurningPoints, gated_points
from analysis.quality.report import FrameReport
from bench_config.common.arrays import Floats

_STEPS_IN_THE_RANGE = 1000  # at least; a rounding error of 0.05 % averages out in the damage


class LoadPointFinder:
    """A frame that the stage left as it was has the points of its raw samples."""

    def __init__(self, context: AnalysisContext, name: str) -> None:
        self._context, self._channel = context, context.channels[name]
        self._raw = deque[TurningPoints]()

    def add_raw(self, points: Iterable[TurningPoints]) -> None:
        """Keep the points of the raw samples until their frame is complete."""
        self._raw.extend(points if self._context.bench.analysis.signal_quality else ())

    def of_frame(
        self, number: int, used: FrameSamples, report: FrameReport
    ) -> Iterator[LoadPoints]:
        """The points of each row of a frame. `used` are its samples after the stage."""
        rows, row_s = self._context.rows_per_frame, self._context.row_s
        for row in range(number * rows, (number + 1) * rows):
            raw = []
            while self._raw and (self._raw[0].row or 0) <= row:
                raw.append(self._raw.popleft().strains_um_m)
            own = used.between(row * row_s, (row + 1) * row_s) if rows > 1 else used
            if len(own.core_values) and (raw or report.changed):
                strains = self._points(own.core_values) if report.changed else np.concatenate(raw)
                first = own.start + own.core.start
                yield LoadPoints(first, row, strains, report.offset, report.changed)

    def _points(self, values: Floats) -> Floats:
        """In a run they are rounded as they are stored, so that both storages agree."""
        points = gated_points(values, self._context.bench.analysis.gate_um_m)
        if not (len(points) and (step := self._channel.resolution)):
            return points
        step *= 2 ** math.floor(
            math.log2(max(float(np.ptp(points)) / _STEPS_IN_THE_RANGE / step, 1))
        )
        rounded: Floats = np.rint(points / step) * step
        return rounded
