"""Finding a gauge's pulses within a block, so that a stop need not wait for the analysis."""

import math

import numpy as np
from numpy.typing import NDArray

from analysis.quality.levels import quickselect
from bench_config.common.arrays import Floats
from bench_config.common.jit import jit_holding_gil
from daq.blocks import Samples

_BINS_PER_PITCH, _MIN_SAMPLES_PER_PITCH = 3, 1.5
_NOISE_FACTOR, _PEAK_FRACTION = 7.5, 0.2  # times the median; times the max deviation
_RELIABLE_FACTOR = 3.0  # a pulse of this many times the noise floor is never missed
_MERGE_WIDTHS = 1.5  # pulse widths, within which ringing and the neighbour's load are included


class PulseFinder:
    """Finds pulses of either sign, independent of the gauge's zero.

    The signal is first reduced to medians over a third of a pitch, which removes spikes. The zero
    level, the noise and the highest pulse are taken from the last `history_s` seconds.
    """

    def __init__(self, rate_hz: float, pitch_s: float, history_s: float, gate_um_m: float) -> None:
        self._rate_hz, self._gate_um_m = rate_hz, gate_um_m
        self._bin_size = max(int(pitch_s * rate_hz / _BINS_PER_PITCH), 1)
        self._resolves = pitch_s * rate_hz >= _MIN_SAMPLES_PER_PITCH
        self._history_bins = int(history_s * rate_hz / self._bin_size)
        self._history: Floats = np.zeros(0)
        self._rest: Samples | None = None  # samples that do not fill a bin yet
        self._rise_s: float | None = None  # the start of a pulse that has not ended yet
        self._fall_s = self._merge_until_s = -math.inf
        self._floor_um_m = gate_um_m
        self.times_s: list[float] = []  # the start of each pulse that ended in the last block
        self.peak_um_m = math.nan  # in the last block; NaN if its signal was constant
        self.level_um_m = self.width_s = math.nan  # between the pulses; of the last one
        _find_crossings(np.zeros(0), np.zeros(1), gate_um_m, False)  # compile it before the start

    @property
    def is_high(self) -> bool:
        """Whether the last block ended within a pulse."""
        return self._rise_s is not None

    def can_detect(self, peak_um_m: float) -> bool:
        """Whether pulses of this height would all be found."""
        return self._resolves and peak_um_m >= _RELIABLE_FACTOR * self._floor_um_m

    def feed(self, samples: Samples | None) -> None:
        self.times_s, self.peak_um_m = [], math.nan
        if samples is None:
            return
        first, levels = self._medians(samples)
        if not len(levels):
            return
        self._history, level_um_m, floor_um_m, peak_um_m, crossings = _find_crossings(
            self._history[-self._history_bins :], levels, self._gate_um_m, self.is_high
        )
        if not math.isnan(peak_um_m):
            self.level_um_m, self._floor_um_m = level_um_m, floor_um_m
            self.peak_um_m = peak_um_m if _varies(samples.values) else math.nan
        for crossing in crossings.tolist():
            self._cross((first + crossing * self._bin_size) / self._rate_hz)

    def _medians(self, samples: Samples) -> tuple[int, Floats]:
        """The first sample of the first bin, and the median of each bin."""
        if self._rest and self._rest.end == samples.start:
            samples = Samples(self._rest.start, np.concatenate((self._rest.values, samples.values)))
        whole = len(samples.values) // self._bin_size * self._bin_size
        self._rest = Samples(samples.start + whole, samples.values[whole:])
        levels = np.sort(samples.values[:whole].reshape(-1, self._bin_size))[:, self._bin_size // 2]
        return samples.start, levels.astype(float)

    def _cross(self, time_s: float) -> None:
        if self._rise_s is None:
            self._rise_s = time_s
            return
        rise_s, self._rise_s = self._rise_s, None
        near_s = _MERGE_WIDTHS * (time_s - rise_s)
        if rise_s > max(self._merge_until_s, self._fall_s + near_s):
            self.times_s.append(rise_s)
            self.width_s = time_s - rise_s
        self._fall_s, self._merge_until_s = time_s, max(self._merge_until_s, time_s + near_s)


def _varies(values: Floats) -> bool:
    return bool(abs(values[0] - values[-1]) > 0 or np.fmin.reduce(values) < np.fmax.reduce(values))


@jit_holding_gil
def _find_crossings(
    earlier: Floats, levels: Floats, gate_um_m: float, is_high: bool
) -> tuple[Floats, float, float, float, NDArray[np.int64]]:
    """The new history, its level, its noise floor, the new peak, and where pulses start or end.

    A gap ends a pulse. The peak is NaN if all new bins are gaps.
    """
    history, work = np.empty(len(earlier) + len(levels)), np.empty(len(earlier) + len(levels))
    size = 0
    for part in (earlier, levels):
        for value in part:
            history[size] = work[size] = value
            size += np.isfinite(value)
    level = quickselect(work, size, size // 2) if size else np.nan
    highest, peak = 0.0, np.nan
    for i in range(size):
        work[i] = abs(history[i] - level)
        highest = max(highest, work[i])
        peak = work[i] if i >= len(earlier) and not peak > work[i] else peak
    floor = max(_NOISE_FACTOR * quickselect(work, size, size // 2), gate_um_m) if size else np.nan
    threshold = max(floor, _PEAK_FRACTION * highest)
    crossings, count = np.empty(len(levels), np.int64), 0
    for i in range(len(levels)):
        if (abs(levels[i] - level) > threshold) != is_high:
            crossings[count], count, is_high = i, count + 1, not is_high
    return history[:size], level, floor, peak, crossings[:count]
