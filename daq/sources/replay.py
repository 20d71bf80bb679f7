"""A stored run as a Source."""

from collections.abc import Generator
from contextlib import closing

from daq.blocks import Block, Samples
from daq.clock import Clock
from daq.storage.run import Run

_BLOCK_S, _GAP_CAUSE = 0.1, "missing in the replayed run"


class ReplaySource:
    """Plays back the samples and gaps of a run at the pace of the clock."""

    def __init__(self, run: Run, clock: Clock) -> None:
        self._run, self._clock = run, clock
        self.channels, self.simulated = run.channels, run.simulated
        self._notes_taken = 0

    def take_warnings(self) -> list[str]:
        """Return the notes from reading the run, since the last call."""
        new = self._run.notes[self._notes_taken :]
        self._notes_taken += len(new)
        return new

    def blocks(self) -> Generator[Block, None, None]:
        """Yield blocks until the run ends."""
        origin_s, number, duration_s = self._clock.now_s(), 0, self._run.duration_s
        with closing(self._run.blocks(list(self.channels))) as stored:
            for large in stored:
                while number * _BLOCK_S < min(large.end_s, duration_s) - 1e-9:
                    start_s, end_s = number * _BLOCK_S, min((number + 1) * _BLOCK_S, duration_s)
                    samples = {}
                    for name, whole in large.samples.items():
                        due = whole.between(start_s, end_s, self.channels[name].rate_hz)
                        if len(due.values):
                            samples[name] = Samples(due.start, due.values, _GAP_CAUSE)
                    self._clock.sleep_until(origin_s + end_s)
                    yield Block(samples, end_s)
                    number += 1
