"""Finding a gauge's pulses within a block, so that a stop need not wait for the analysis."""

import math

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples

_BINS_PER_PITCH, _LEAST_SAMPLES_PER_PITCH = 3, 1.5
_OVER_NOISE, _OF_THE_HIGHEST = 7.5, 0.2  # times the median deviation; of the largest one
_CLEAR = 3.0  # times the noise floor: a pulse of this height is never missed
_SAME_PULSE = 1.5  # widths of a pulse, within which ringing and the neighbour's load belong to it


class PulseFinder:
    """Finds pulses of either sign, whatever the gauge's zero.

    The signal is first reduced to medians over a third of a pitch, which removes spikes. Its
    level, its noise and its highest pulse are those of the last `window_s`.
    """

    def __init__(self, rate_hz: float, pitch_s: float, window_s: float, gate_um_m: float) -> None:
        self._rate_hz, self._gate_um_m = rate_hz, gate_um_m
        self._size = max(int(pitch_s * rate_hz / _BINS_PER_PITCH), 1)
        self._resolves = pitch_s * rate_hz >= _LEAST_SAMPLES_PER_PITCH
        self._window_bins = int(window_s * rate_hz / self._size)
        self._window: Floats = np.zeros(0)
        self._rest: Samples | None = None  # too few for a bin
        self._rise_s: float | None = None  # of a stretch above the threshold that has not ended
        self._fall_s = self._reach_s = -math.inf
        self._floor_um_m = gate_um_m
        self.times_s: list[float] = []  # when the pulses began that ended in the last block
        self.peak_um_m = math.nan  # its largest strain; NaN if it had no changing signal

    @property
    def is_high(self) -> bool:
        """Whether the last block ended within a pulse."""
        return self._rise_s is not None

    def shows(self, peak_um_m: float) -> bool:
        """Whether pulses of this height would all be found."""
        return self._resolves and peak_um_m >= _CLEAR * self._floor_um_m

    def feed(self, part: Samples | None) -> None:
        """Take the next block's samples."""
        self.times_s, self.peak_um_m = [], math.nan
        if part is None:
            return
        times_s, levels = self._medians(part)
        if not len(levels):
            return
        self._window = np.append(self._window[-self._window_bins :], levels)
        deviations = np.abs(self._window - _middle(self._window))
        self._floor_um_m = max(_OVER_NOISE * _middle(deviations), self._gate_um_m)
        threshold_um_m = max(self._floor_um_m, _OF_THE_HIGHEST * deviations.max())
        own = deviations[-len(levels) :]
        if np.fmin.reduce(part.values) < np.fmax.reduce(part.values):
            self.peak_um_m = own.max()
        above = np.append(self.is_high, own > threshold_um_m)
        for time_s in times_s[above[1:] != above[:-1]].tolist():
            self._cross(time_s)

    def _medians(self, part: Samples) -> tuple[Floats, Floats]:
        if self._rest and self._rest.end == part.start:
            part = Samples(self._rest.start, np.append(self._rest.values, part.values))
        whole = len(part.values) // self._size * self._size
        self._rest = Samples(part.start + whole, part.values[whole:])
        levels = np.sort(part.values[:whole].reshape(-1, self._size))[:, self._size // 2]
        known = np.flatnonzero(np.isfinite(levels))
        return (part.start + known * self._size) / self._rate_hz, levels[known]

    def _cross(self, time_s: float) -> None:
        if self._rise_s is None:
            self._rise_s = time_s
            return
        rise_s, self._rise_s = self._rise_s, None
        near_s = _SAME_PULSE * (time_s - rise_s)
        if rise_s > max(self._reach_s, self._fall_s + near_s):
            self.times_s.append(rise_s)
        self._fall_s, self._reach_s = time_s, max(self._reach_s, time_s + near_s)


def _middle(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])
