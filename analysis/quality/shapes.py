"""The pulses of a frame side by side, to compare a disturbed one with their usual shape."""

import numpy as np

from analysis.quality.pulse_table import (
    INCOMPLETE,
    MIDDLE,
    PITCH,
    SEEN,
    SIGN,
    STATE,
    ToothShape,
)
from bench_config.common.arrays import Flags, Floats, Ints

_MAX_POINTS = 161
_PEAK_REACH = 0.2  # pitches on each side of the usual peak
_MIN_PITCH_SAMPLES = 8  # with fewer, the pulse itself looks like noise
_WHITE_BENDS, _WHITE_TOLERANCE = np.array([-2 / 3, 1 / 6, 0, 0, 0]), 0.11
_STEEP = 0.1  # of the peak, from point to point
_NOTABLE_NOISE = 0.01  # of the peak
_SIGMA_PER_BEND = 1 / (0.6745 * np.sqrt(6))  # for the median size of a second difference
_TRIALS = np.random.default_rng(0).standard_normal((64, _MAX_POINTS))


def row_medians(rows: Floats) -> Floats:
    """The median of the valid values in each row; NaN without any."""
    valid = np.count_nonzero(np.isfinite(rows), axis=1)
    medians: Floats = np.sort(rows, axis=1)[np.arange(len(rows)), np.maximum(valid - 1, 0) // 2]
    return medians


def _is_white(bends: Floats, columns: Flags, tolerance: float) -> bool:
    """Whether the second differences in these columns are those of white noise."""
    own = bends * columns
    lags = np.array([np.vdot(own, np.roll(bends, lag, axis=1)) for lag in range(6)])
    allowed = tolerance + 1 / np.sqrt(np.count_nonzero(own) + 1)
    return bool(lags[0] and np.abs(lags[1:] / lags[0] - _WHITE_BENDS).max() < allowed)


class PulseShapes:
    """`shapes` has a positive pulse in each row, from the samples at `indices`.

    `whole` picks the pulses that lack no sample. `at_peak` picks the columns around the usual
    peak, and `before` and `after` those outside the tooth's own contact.
    """

    def __init__(self, values: Floats, zero: float, rows: Floats, gear: ToothShape) -> None:
        self.pitches = rows[:, PITCH]
        self._pitch = float(self.pitches.min())
        step = max(2 * gear.reach / (_MAX_POINTS - 1), 1 / self._pitch)
        grid = step * np.arange(-int(gear.reach / step), int(gear.reach / step) + 1)
        places = np.rint(rows[:, MIDDLE, None]) + self.pitches[:, None] * grid
        self.indices: Ints = np.clip(np.rint(places).astype(np.intp), 0, len(values) - 1)
        self.shapes = (values[self.indices] - zero) * rows[:, SIGN, None]
        self.whole = (rows[:, STATE] == SEEN) & (rows[:, INCOMPLETE] == 0)
        self.usual = np.nan_to_num(row_medians(self.shapes[self.whole].T))
        contact = gear.contact_ratio / 2 + 0.2 + 1.5 / self._pitch
        self.before, self.after = grid < -contact, grid > contact
        self.at_peak = np.abs(grid - grid[self.usual.argmax()]) <= _PEAK_REACH + step

    def noise(self, least: float) -> Floats | None:
        """The noise at each point, if every pulse has a burst there; None if they only ring.

        Ringing needs load, so it is weak outside the tooth's own contact. It is also a single
        tone, while the second differences of white noise correlate with -2/3, 1/6 and 0.
        """
        if self.shapes.shape[1] < 9:
            return None
        bends = np.nan_to_num(np.diff(self.shapes[self.whole] - self.usual, 2))
        sizes = np.pad(row_medians(np.abs(bends).T), 1)
        # A steep edge also differs from pulse to pulse, but only in a few samples.
        sizes = np.sort(np.lib.stride_tricks.sliding_window_view(np.pad(sizes, 2), 5))[:, 1]
        strong = sizes > max(least, 0.4 * sizes.max())
        steep = np.abs(np.gradient(self.usual)) > _STEEP * self.usual.max()
        off_edges = strong & (np.convolve(steep, np.ones(5), "same") == 0)
        outside = strong[self.before | self.after].any()
        tolerance = _WHITE_TOLERANCE * (2 if outside else 1)
        if not (outside or self._pitch >= _MIN_PITCH_SAMPLES):
            return None
        if not any(_is_white(bends, own[1:-1], tolerance) for own in (strong, off_edges)):
            return None
        noise: Floats = 1.15 * _SIGMA_PER_BEND * sizes  # the second of five is 15 % too low
        return noise

    def peak_under(self, noise: Floats) -> tuple[float, float]:
        """The usual peak without the noise, and by how much the noise raises the highest sample."""
        error = noise / np.sqrt(self.whole.sum())  # of the usual shape, whose max it would raise
        smooth = np.convolve(self.usual, np.array([1, 2, 3, 2, 1]) / 9, "same")
        usual = (self.usual + np.clip(smooth - self.usual, -2 * error, 2 * error))[self.at_peak]
        trials = usual + noise[self.at_peak] * _TRIALS[:, : len(usual)]
        bias = float(np.median(trials.max(axis=1)) - usual.max())
        peaks = np.fmax.reduce(self.shapes[self.whole][:, self.at_peak], axis=1, initial=0)
        return float(np.median(peaks)) - bias, bias

    def trough_under(self, noise: Floats) -> float:
        """The usual trough without the noise."""
        width = max(int(self.at_peak.sum()), 3)
        mean, spread = (
            np.convolve(each, np.ones(width) / width, "same") for each in (self.usual, noise)
        )
        noisy = spread > _NOTABLE_NOISE * self.usual.max()
        return min(
            float(np.where(noisy, mean + spread / np.sqrt(self.whole.sum()), self.usual).min()), 0.0
        )

    def stands_alone(self, i: int, scale: float) -> bool:
        """Whether the signal is low on both sides of a pulse, unlike that of a dropout."""
        sides = np.where([self.before, self.after], self.shapes[i], np.nan)
        return not (row_medians(sides) > 0.3 * scale * self.usual.max()).any()
