"""The rotation of a shaft, computed from its encoder angle."""

import numpy as np

from bench_config.common.arrays import Floats


def angle_steps_deg(angle_deg: Floats) -> Floats:
    """Return the angle change between samples, within ±180°. It is NaN next to a gap."""
    steps = np.diff(angle_deg)
    shortest: Floats = steps - 360 * np.rint(steps / 360)
    return shortest


class AngleSteps:
    """Computes `angle_steps_deg` across block boundaries, with one value for each sample."""

    def __init__(self) -> None:
        self._end, self._last = -1, np.nan

    def feed(self, start: int, angle_deg: Floats) -> Floats:
        """Return the angle change up to each sample. `start` is the index of the first one."""
        steps = angle_steps_deg(np.append(self._last if start == self._end else np.nan, angle_deg))
        self._end, self._last = start + len(angle_deg), float(angle_deg[-1])
        return steps
