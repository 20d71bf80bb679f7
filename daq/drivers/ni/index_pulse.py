"""Following an encoder's counter from its start to the index pulse."""

import numpy as np

from bench_config.common.arrays import Floats

_JITTER_DEG, _OVER_A_TURN_DEG = 2.0, 400.0


class IndexSearch:
    """A counter starts at 0°, wherever the shaft stands, and jumps to 0° at the index.

    That jump is blanked for `every` samples, so that it is never taken for a turn of the shaft.
    Once the zero has been known, all angles before the index are blanked.
    """

    def __init__(self, every: int, *, was_known: bool) -> None:
        self._every, self._was_known = every, was_known
        self._last, self._to_blank = 0.0, 0
        self.met = self.missing = False

    def take(self, angles: Floats) -> Floats:
        """The counter's next readings, with NaN where they would mislead."""
        start = 0
        if not (self.met or self.missing) and len(angles):
            sizes = np.abs(np.concatenate([[self._last], angles]))
            self._last = float(angles[-1])
            jumps = np.flatnonzero((sizes[:-1] > _JITTER_DEG) & (sizes[1:] < sizes[:-1] / 2))
            self.met = len(jumps) > 0
            self.missing = not self.met and bool(sizes.max() > _OVER_A_TURN_DEG)
            start = int(jumps[0]) if self.met else len(angles)
            self._to_blank = self._every if self.met else 0
            if self._was_known:
                angles[:start] = np.nan
        blanked = angles[start : start + self._to_blank]
        blanked[:] = np.nan
        self._to_blank -= len(blanked)
        return angles
