"""Finding a gauge's pulses within a block, so that a stop need not wait for the analysis."""

import math

import numpy as np

from bench_config.common.arrays import Floats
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
        times_s, levels = self._medians(samples)
        if not len(levels):
            return
        self._history = np.append(self._history[-self._history_bins :], levels)
        deviations = np.abs(self._history - _upper_median(self._history))
        self._floor_um_m = max(_NOISE_FACTOR * _upper_median(deviations), self._gate_um_m)
        threshold_um_m = max(self._floor_um_m, _PEAK_FRACTION * deviations.max())
        newest = deviations[-len(levels) :]
        if np.fmin.reduce(samples.values) < np.fmax.reduce(samples.values):
            self.peak_um_m = newest.max()
        above = np.append(self.is_high, newest > threshold_um_m)
        for time_s in times_s[above[1:] != above[:-1]].tolist():
            self._cross(time_s)

    def _medians(self, samples: Samples) -> tuple[Floats, Floats]:
        if self._rest and self._rest.end == samples.start:
            samples = Samples(self._rest.start, np.append(self._rest.values, samples.values))
        whole = len(samples.values) // self._bin_size * self._bin_size
        self._rest = Samples(samples.start + whole, samples.values[whole:])
        levels = np.sort(samples.values[:whole].reshape(-1, self._bin_size))[:, self._bin_size // 2]
        valid = np.flatnonzero(np.isfinite(levels))
        return (samples.start + valid * self._bin_size) / self._rate_hz, levels[valid]

    def _cross(self, time_s: float) -> None:
        if self._rise_s is None:
            self._rise_s = time_s
            return
        rise_s, self._rise_s = self._rise_s, None
        near_s = _MERGE_WIDTHS * (time_s - rise_s)
        if rise_s > max(self._merge_until_s, self._fall_s + near_s):
            self.times_s.append(rise_s)
        self._fall_s, self._merge_until_s = time_s, max(self._merge_until_s, time_s + near_s)


def _upper_median(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
