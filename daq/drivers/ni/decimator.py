"""Reduces a channel from the task's sample rate to its own."""

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples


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
