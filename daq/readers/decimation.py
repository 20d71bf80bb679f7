"""Min/max decimation: few enough values to draw, without losing a peak."""

from dataclasses import dataclass

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples


@dataclass(frozen=True, eq=False)
class Trace:
    """The min and max in each `step_s` from `start_s` on; NaN where there is no sample."""

    start_s: float
    step_s: float
    minimum: Floats
    maximum: Floats

    @property
    def times_s(self) -> Floats:
        """The start time of each step."""
        return self.start_s + self.step_s * np.arange(len(self.minimum), dtype=float)

    @property
    def end_s(self) -> float:
        """The end time of the last step."""
        return self.start_s + self.step_s * len(self.minimum)


def decimated(samples: Samples, rate_hz: float, step_s: float) -> Trace:
    """The samples in equal steps of about `step_s`, or of one sample if that is longer."""
    values = samples.values
    steps = min(max(round(len(values) / rate_hz / step_s), 1), len(values))
    cuts = np.arange(steps) * len(values) // max(steps, 1)
    lows, highs = (extreme.reduceat(values, cuts) for extreme in (np.fmin, np.fmax))
    return Trace(samples.start / rate_hz, len(values) / max(steps, 1) / rate_hz, lows, highs)


def by_column(
    times_s: Floats, lows: Floats, highs: Floats, column_s: float
) -> tuple[Floats, Floats, Floats]:
    """Merge the values in each pixel column. Columns are fixed in time, to avoid flicker."""
    cuts = np.flatnonzero(np.diff(np.floor(times_s / column_s), prepend=-np.inf))
    return times_s[cuts], np.fmin.reduceat(lows, cuts), np.fmax.reduceat(highs, cuts)
