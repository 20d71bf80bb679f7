"""One channel on its way from the task's rate to its own."""

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Samples


class ChannelDecimator:
    """Takes the converter's delay out, and averages `every` samples into one.

    An angle is picked and not averaged, because it jumps at 360°.
    """

    def __init__(self, delay: int, every: int, *, pick: bool = False) -> None:
        self._delay, self._every, self._pick = delay, every, pick
        self._waiting: Floats = np.empty(0)
        self._next = self._first_kept = 0
        self._cause = ""

    def restart(self, origin: int, cause: str) -> None:
        """The next value is the converter's first, which it gave at sample `origin` of the run."""
        self._next, self._waiting, self._cause = origin - self._delay, np.empty(0), cause
        self._first_kept = -(-max(origin, 0) // self._every) * self._every

    def take(self, values: Floats) -> Samples:
        """The channel's samples that these values complete."""
        early = min(max(self._first_kept - self._next, 0), len(values))
        self._next += len(values)
        values = np.concatenate([self._waiting, values[early:]])
        first, whole = max(self._next - len(values), self._first_kept), len(values) // self._every
        groups = values[: whole * self._every].reshape(whole, self._every)
        self._waiting = values[whole * self._every :]
        kept = groups[:, 0] if self._pick or self._every == 1 else groups.mean(axis=1)
        return Samples(first // self._every, kept, self._cause)
