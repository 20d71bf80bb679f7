"""Turns of a shaft from its encoder."""

import numpy as np

from bench_config.common.arrays import Floats


def angle_steps_deg(angle_deg: Floats) -> Floats:
    """The turn from each sample to the next, the short way round; NaN beside a gap."""
    steps = np.diff(angle_deg)
    shortest: Floats = steps - 360 * np.rint(steps / 360)
    return shortest


class AngleSteps:
    """The same across blocks: one step up to each sample."""

    def __init__(self) -> None:
        self._end, self._last = -1, np.nan

    def feed(self, start: int, angle_deg: Floats) -> Floats:
        """Take some samples from number `start` on."""
        steps = angle_steps_deg(np.append(self._last if start == self._end else np.nan, angle_deg))
        self._end, self._last = start + len(angle_deg), float(angle_deg[-1])
        return steps


def speed_rpm(angle_deg: Floats, rate_hz: float) -> float:
    """The mean speed, without its sign; NaN if no two valid samples follow each other."""
    steps = angle_steps_deg(angle_deg)
    steps = steps[np.isfinite(steps)]
    return abs(float(steps.mean())) * rate_hz / 6 if steps.size else np.nan
