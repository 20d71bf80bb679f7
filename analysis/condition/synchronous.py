"""Time-synchronous averaging of the housing's vibration, and the indicators FM4 and NA4."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from analysis.condition.baseline import REVOLUTIONS_PER_AVERAGE
from bench_config.common.arrays import Floats
from bench_config.common.jit import jit

MAX_BINS_PER_PITCH = 32


@dataclass(frozen=True, eq=False)
class VibrationAverage:
    """One row for each tooth. It begins when tooth 1 comes into contact."""

    values: Floats
    torque_nm: float
    speed_rpm: float


class SynchronousAverage:
    """`speed_ratio` is the gear's speed over the pinion's."""

    def __init__(self, teeth: int, speed_ratio: float, bins_per_pitch: int) -> None:
        self._teeth, self._speed_ratio = teeth, speed_ratio
        self._sums, self._counts = np.zeros((2, teeth * bins_per_pitch))
        self._state = np.array([np.nan, 0.0, 0.0])
        self._seconds = self._torque_nm_s = 0.0
        self.interrupted = False

    def feed(
        self, values: Floats, angles_deg: Floats, rate_hz: float, torque_nm: float
    ) -> Iterator[VibrationAverage]:
        """The averages that these samples complete. A gap in the angle sets `interrupted`."""
        while len(values):
            used = _add_to_bins(
                values, angles_deg, self._speed_ratio, self._state, self._sums, self._counts
            )
            self._seconds += used / rate_hz
            self._torque_nm_s += torque_nm * used / rate_hz
            values, angles_deg = values[used:], angles_deg[used:]
            if abs(self._state[2]) >= REVOLUTIONS_PER_AVERAGE:
                if self._counts.all():
                    speed_rpm = 60 * abs(self._state[2]) / self._speed_ratio / self._seconds
                    average = (self._sums / self._counts).reshape(self._teeth, -1)
                    yield VibrationAverage(average, self._torque_nm_s / self._seconds, speed_rpm)
                self._clear()
            elif len(values):
                valid = np.isfinite(angles_deg)
                skipped = int(valid.argmax()) if valid.any() else len(valid)
                values, angles_deg = values[skipped:], angles_deg[skipped:]
                self._state[0], self.interrupted = np.nan, True
                self._clear()

    def _clear(self) -> None:
        self._sums[:] = self._counts[:] = 0
        self._state[2] = self._seconds = self._torque_nm_s = 0.0


@jit
def _add_to_bins(
    values: Floats,
    angles_deg: Floats,
    speed_ratio: float,
    state: Floats,
    sums: Floats,
    counts: Floats,
) -> int:
    """Add samples to their bins, up to a complete average or a missing angle; returns how many.

    `state` holds the pinion's last angle and whole revolutions, and the gear's in this average.
    """
    last, whole, revolutions = state[0], state[1], state[2]
    used = 0
    while (
        used < values.size
        and abs(revolutions) < REVOLUTIONS_PER_AVERAGE
        and np.isfinite(angles_deg[used])
    ):
        angle = angles_deg[used] / 360
        if np.isfinite(last):
            wraps = np.rint(last - angle)
            whole += wraps
            revolutions += (angle - last + wraps) * speed_ratio
        last, position = angle, (whole + angle) * speed_ratio
        if np.isfinite(values[used]):
            cell = min(int((position - np.floor(position)) * sums.size), sums.size - 1)
            sums[cell] += values[used]
            counts[cell] += 1
        used += 1
    state[0], state[1], state[2] = last, whole, revolutions
    return used


class KurtosisIndicators:
    """FM4 (Stewart 1977) and NA4 (Zakrajsek 1993). Both are 3 for Gaussian noise."""

    def __init__(self) -> None:
        self._variances, self._averages = 0.0, 0

    def of(self, average: Floats) -> tuple[float, float]:
        """NA4 leaves out the shaft and mesh orders, and FM4 their first sidebands too."""
        spectrum, teeth = np.fft.rfft(average.ravel()), len(average)
        spectrum[::teeth] = spectrum[1] = 0
        residual = np.fft.irfft(spectrum, average.size)
        spectrum[1::teeth] = spectrum[teeth - 1 :: teeth] = 0
        difference = np.fft.irfft(spectrum, average.size)
        self._variances += float(np.mean(residual**2))
        self._averages += 1
        with np.errstate(invalid="ignore", divide="ignore"):
            fm4 = np.mean((difference**2) ** 2) / np.mean(difference**2) ** 2
            na4 = np.mean((residual**2) ** 2) / np.float64(self._variances / self._averages) ** 2
        return float(fm4), float(na4)
