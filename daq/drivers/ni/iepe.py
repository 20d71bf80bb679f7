"""The bias of an IEPE sensor.

When its supply current is switched on, the sensor's output jumps by about 10 V. The module's AC
coupling takes seconds to remove that, and NI-DAQmx does not wait for it.
"""

from bench_config.common.arrays import Floats
from bench_config.schema.channels import Accelerometer

STANDARD_GRAVITY = 9.80665
_MAX_BIAS_MV, _MAX_CHANGE_MV = 50.0, 2.0


def has_bias(sensor: Accelerometer, values: Floats) -> bool:
    """Whether the mean is too far from zero for a settled input."""
    return abs(_mean_mv(sensor, values)) > _MAX_BIAS_MV


class BiasDecay:
    """Tracks the mean over blocks of equal length. A module may keep a small constant offset."""

    def __init__(self, sensor: Accelerometer) -> None:
        self._sensor, self._last_mv = sensor, 0.0

    def ended(self, values: Floats) -> bool:
        """Add the next block, and return whether its mean is small and has stopped changing."""
        if not len(values):
            return True
        before_mv, self._last_mv = self._last_mv, _mean_mv(self._sensor, values)
        # The vibration itself moves the mean a little.
        allowed_mv = _MAX_CHANGE_MV + 0.1 * _to_mv(self._sensor, float(values.std()))
        steady = abs(self._last_mv - before_mv) <= allowed_mv
        return steady and not has_bias(self._sensor, values)


def _mean_mv(sensor: Accelerometer, values: Floats) -> float:
    return _to_mv(sensor, float(values.mean()) - sensor.offset)


def _to_mv(sensor: Accelerometer, acceleration_m_s2: float) -> float:
    return acceleration_m_s2 / STANDARD_GRAVITY * (sensor.sensitivity_mv_g or 0)
