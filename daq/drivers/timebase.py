"""Converts timestamped readings and ADC values to samples on the run's sample clock."""

import math
from collections.abc import Sequence

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples, samples_before

_MAX_DRIFT = 500e-6
_MAX_PAUSE_S = 0.5
_MAX_LATENCY_S = 0.2


class ClockLink:
    """Estimates the offset between the PC's monotonic clock and the sample clock.

    A sample can reach the PC late but never early, so the smallest observed offset is the best
    estimate. The estimate may grow as fast as two crystal oscillators can drift apart.
    """

    def __init__(self) -> None:
        self._offset_s, self._observed_s = math.inf, 0.0

    def observe(self, host_s: float, run_s: float) -> None:
        """Record that the sample clock had reached `run_s` at the PC time `host_s`."""
        drifted = self._offset_s + _MAX_DRIFT * (host_s - self._observed_s)
        self._offset_s, self._observed_s = min(drifted, host_s - run_s), host_s

    def run_time_s(self, host_s: float) -> float:
        """Convert a PC time to the sample clock."""
        return host_s - self._offset_s


class Resampler:
    """Interpolates unevenly spaced readings linearly to a channel's sample times.

    Readings more than 0.5 s and three periods apart leave a gap. With `average`, each sample is the
    mean over its period, so that the ripple of a fast stream does not alias.
    """

    def __init__(self, rate_hz: float, *, average: bool = False) -> None:
        self._rate_hz, self._max_pause_s = rate_hz, max(_MAX_PAUSE_S, 3 / rate_hz)
        self._margin_s = 0.5 / rate_hz if average else 0.0
        self._next = 0
        self._times: Floats = np.array([-1e9])
        self._readings: Floats = np.array([math.nan])

    def take(self, times_s: Sequence[float], values: Sequence[float], now_s: float) -> Samples:
        """Add readings, and return the samples that later readings can no longer change."""
        times: Floats = np.maximum.accumulate(np.append(self._times, times_s))
        readings = np.append(self._readings, values)
        until_s = max(times[-1], now_s - self._max_pause_s - _MAX_LATENCY_S) - self._margin_s
        start, self._next = self._next, max(samples_before(until_s, self._rate_hz), self._next)
        grid = np.arange(start, self._next) / self._rate_hz
        bounds = np.concatenate([[-np.inf], times, [np.inf]])
        after = np.searchsorted(bounds, grid, side="right")
        covered = bounds[after] - bounds[after - 1] <= self._max_pause_s
        samples = np.interp(grid, times, readings)
        if self._margin_s:
            means = self._means(grid, times, readings)
            samples = np.where(np.isnan(means), samples, means)
        needed = np.searchsorted(times, self._next / self._rate_hz - self._margin_s, side="right")
        self._times, self._readings = times[max(needed - 1, 0) :], readings[max(needed - 1, 0) :]
        return Samples(start, np.where(covered, samples, np.nan), "the sensor was silent")

    def _means(self, grid: Floats, times: Floats, readings: Floats) -> Floats:
        """Return the mean over each sample period, or NaN if the period overlaps a pause."""
        edges = np.concatenate([grid - self._margin_s, grid + self._margin_s])
        knots = np.union1d(edges, times)
        values, steps = np.interp(knots, times, readings, np.nan, np.nan), np.diff(knots)
        pauses = np.append(np.diff(times) > self._max_pause_s, True)
        areas = steps * (values[:-1] + values[1:]) / 2
        unknown = np.isnan(areas) | pauses[np.searchsorted(times, knots[:-1], side="right") - 1]
        first, last = np.searchsorted(knots, edges).reshape(2, -1)
        area = np.append(0, np.cumsum(np.where(unknown, 0, areas)))
        unknown_count = np.append(0, np.cumsum(unknown))
        means: Floats = (area[last] - area[first]) * self._rate_hz
        return np.where(unknown_count[last] > unknown_count[first], np.nan, means)


class ChannelDecimator:
    """Compensates the ADC's filter delay, and averages each `decimation` samples into one.

    With `pick` it takes the first sample instead. An angle needs this, because it wraps at 360°.
    """

    def __init__(self, delay: int, decimation: int, *, pick: bool = False) -> None:
        self._delay, self._decimation, self._pick = delay, decimation, pick
        self._pending: Floats = np.empty(0)
        self._next = self._first_kept = 0
        self._cause = ""

    def restart(self, origin: int, cause: str) -> None:
        """Start again. The next value is the ADC's first, delivered at run sample `origin`."""
        self._next, self._pending, self._cause = origin - self._delay, np.empty(0), cause
        self._first_kept = -(-max(origin, 0) // self._decimation) * self._decimation

    def take(self, values: Floats) -> Samples:
        """Add values at the task's rate, and return the completed samples of the channel."""
        early = min(max(self._first_kept - self._next, 0), len(values))
        self._next += len(values)
        values = np.concatenate([self._pending, values[early:]])
        first = max(self._next - len(values), self._first_kept)
        whole = len(values) // self._decimation
        groups = values[: whole * self._decimation].reshape(whole, self._decimation)
        self._pending = values[whole * self._decimation :]
        kept = groups[:, 0] if self._pick or self._decimation == 1 else groups.mean(axis=1)
        return Samples(first // self._decimation, kept, self._cause)
