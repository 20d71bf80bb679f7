"""Taking mains hum out of a gauge's samples, without delaying them."""

import numpy as np
from numpy.typing import NDArray

from bench_config.common.arrays import Floats
from bench_config.common.jit import jit_holding_gil

_MAINS_HZ = (50.0, 60.0, 150.0, 180.0)  # both grids, with their third harmonics
_UPDATES_PER_S, _MIN_UPDATES_PER_PERIOD = 4000, 4
_SETTLING_S = 0.12  # short enough to follow the mains frequency as it wanders
_NEGLIGIBLE_UM_M, _OUTLIER = 10.0, 3.0  # the second is times the median error
_FIRST_ERROR_UM_M, _MIN_ERROR_UM_M = 50.0, 1.0
_LEVEL, _ERROR, _HUM, _DUE = range(4)  # the places in the state


class HumFilter:
    """An adaptive notch filter (LMS) for each mains frequency.

    It ignores errors far above their median, so it learns from the unloaded part of each
    revolution. Pulses that are synchronous with the mains are not taken for hum.
    """

    def __init__(self, rate_hz: float, clips_at: tuple[float, float]) -> None:
        self._step, self._clips_at = max(round(rate_hz / _UPDATES_PER_S), 1), clips_at
        updates_per_s = rate_hz / self._step
        resolved = [hz for hz in _MAINS_HZ if hz * _MIN_UPDATES_PER_PERIOD <= updates_per_s]
        self._rotations = np.exp(2j * np.pi * np.array(resolved) / updates_per_s)
        self._phasors = np.zeros_like(self._rotations)
        self._gain = min(1 / (_SETTLING_S * updates_per_s), 0.1)
        self._state = np.array([np.nan, _FIRST_ERROR_UM_M, 0.0, 0.0])

    def subtract(self, values: Floats) -> None:
        """Change the next samples in place. Clipped samples stay as they are."""
        settings = (self._step, self._gain, *self._clips_at)
        _subtract(values, self._state, self._phasors, self._rotations, *settings)


@jit_holding_gil
def _subtract(
    values: Floats,
    state: Floats,
    phasors: NDArray[np.complex128],
    rotations: NDArray[np.complex128],
    step: int,
    gain: float,
    low: float,
    high: float,
) -> None:
    level, median_error, hum, first = state[_LEVEL], state[_ERROR], state[_HUM], 0
    due = int(state[_DUE])
    while True:
        if hum:
            for i in range(first, min(due, len(values))):
                values[i] -= hum if low < values[i] < high else 0.0
        if due >= len(values):
            break
        level = values[due] if np.isnan(level) else level
        hum = ahead = power = 0.0
        for n in range(len(phasors)):
            hum += phasors[n].real
            phasors[n] *= rotations[n]
            ahead += phasors[n].real
            power += phasors[n].real ** 2 + phasors[n].imag ** 2
        error = values[due] - level - hum
        if np.isfinite(error):
            change = 8 * gain if abs(error) > median_error else -8 * gain
            median_error = max(median_error * (1 + change), _MIN_ERROR_UM_M)
            error = gain * error if abs(error) < _OUTLIER * median_error else 0.0
            level += 2 * error
            for n in range(len(phasors)):
                phasors[n] += 2 * error * rotations[n]
        hum += (ahead - hum) * (step - 1) / (2 * step)  # in the middle of the step
        hum = hum if power > _NEGLIGIBLE_UM_M**2 else 0.0
        first, due = due, due + step
    state[_LEVEL], state[_ERROR], state[_HUM] = level, median_error, hum
    state[_DUE] = due - len(values)
