"""Detects the first index pulse after an encoder's counter has started."""

import numpy as np

from bench_config.common.arrays import Floats

_JITTER_DEG, _OVER_ONE_REVOLUTION_DEG = 2.0, 400.0


class IndexSearch:
    """Finds the jump to 0° at the index. Before it, 0° is wherever the shaft stood at the start.

    The jump is replaced by NaN for `decimation` samples, so that it is not counted as rotation. If
    the zero was known before a restart, all angles before the index are NaN too.
    """

    def __init__(self, decimation: int, *, was_known: bool) -> None:
        self._decimation, self._was_known = decimation, was_known
        self._last, self._to_blank = 0.0, 0
        self.found = self.missing = False

    def take(self, angles: Floats) -> Floats:
        """Return the counter's next readings, with NaN for the invalid ones."""
        start = 0
        if not (self.found or self.missing) and len(angles):
            magnitudes = np.abs(np.concatenate([[self._last], angles]))
            self._last = float(angles[-1])
            before, after = magnitudes[:-1], magnitudes[1:]
            jumps = np.flatnonzero((before > _JITTER_DEG) & (after < before / 2))
            self.found = len(jumps) > 0
            self.missing = not self.found and bool(magnitudes.max() > _OVER_ONE_REVOLUTION_DEG)
            start = int(jumps[0]) if self.found else len(angles)
            self._to_blank = self._decimation if self.found else 0
            if self._was_known:
                angles[:start] = np.nan
        blanked = angles[start : start + self._to_blank]
        blanked[:] = np.nan
        self._to_blank -= len(blanked)
        return angles
