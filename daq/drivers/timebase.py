"""Putting readings that were timed by the PC on the sample clock of the run."""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples, samples_before

_MOST_DRIFT = 500e-6
LONGEST_PAUSE_S = 0.5
_LATENESS_S = 0.2


class ClockLink:
    """The offset between the PC's monotonic clock and the sample clock.

    News of a sample can reach the PC late but never early, so the smallest offset seen is the
    truest. It is let go at the rate at which two crystals can drift apart.
    """

    def __init__(self) -> None:
        self._offset_s, self._seen_s = math.inf, 0.0

    def observe(self, host_s: float, run_s: float) -> None:
        """At `host_s` the sample clock was known to have reached `run_s`."""
        loosened = self._offset_s + _MOST_DRIFT * (host_s - self._seen_s)
        self._offset_s, self._seen_s = min(loosened, host_s - run_s), host_s

    def run_time_s(self, host_s: float) -> float:
        """A moment of the PC's clock on the sample clock."""
        return host_s - self._offset_s


class Resampler:
    """Straight lines between uneven readings, at a channel's even times.

    Readings further apart than half a second and than three periods leave a gap. With `average`
    a sample is the lines' mean over its period, so that a fast stream's ripple does not alias.
    """

    def __init__(self, rate_hz: float, *, average: bool = False) -> None:
        self._rate_hz, self._longest_s = rate_hz, max(LONGEST_PAUSE_S, 3 / rate_hz)
        self._half_s = 0.5 / rate_hz if average else 0.0
        self._next = 0
        self._times: Floats = np.array([-1e9])
        self._readings: Floats = np.array([math.nan])

    def take(self, times_s: Sequence[float], values: Sequence[float], now_s: float) -> Samples:
        """The samples that these readings, and the time that has passed, settle."""
        times: Floats = np.maximum.accumulate(np.append(self._times, times_s))
        readings = np.append(self._readings, values)
        until_s = max(times[-1], now_s - self._longest_s - _LATENESS_S) - self._half_s
        start, self._next = self._next, max(samples_before(until_s, self._rate_hz), self._next)
        grid = np.arange(start, self._next) / self._rate_hz
        bounds = np.concatenate([[-np.inf], times, [np.inf]])
        after = np.searchsorted(bounds, grid, side="right")
        close = bounds[after] - bounds[after - 1] <= self._longest_s
        samples = np.interp(grid, times, readings)
        if self._half_s:
            means = self._means(grid, times, readings)
            samples = np.where(np.isnan(means), samples, means)
        needed = np.searchsorted(times, self._next / self._rate_hz - self._half_s, side="right")
        self._times, self._readings = times[max(needed - 1, 0) :], readings[max(needed - 1, 0) :]
        return Samples(start, np.where(close, samples, np.nan), "the sensor was silent")

    def _means(self, grid: Floats, times: Floats, readings: Floats) -> Floats:
        """NaN where a period reaches into a pause."""
        edges = np.concatenate([grid - self._half_s, grid + self._half_s])
        knots = np.union1d(edges, times)
        values, steps = np.interp(knots, times, readings, np.nan, np.nan), np.diff(knots)
        pauses = np.append(np.diff(times) > self._longest_s, True)
        pieces = steps * (values[:-1] + values[1:]) / 2
        unknown = np.isnan(pieces) | pauses[np.searchsorted(times, knots[:-1], side="right") - 1]
        first, last = np.searchsorted(knots, edges).reshape(2, -1)
        area = np.append(0, np.cumsum(np.where(unknown, 0, pieces)))
        holes = np.append(0, np.cumsum(unknown))
        means: Floats = (area[last] - area[first]) * self._rate_hz
        return np.where(holes[last] > holes[first], np.nan, means)
