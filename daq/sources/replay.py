"""A stored run as a Source."""

from collections.abc import Generator
from contextlib import closing

from daq.blocks import Block, Samples
from daq.clock import Clock
from daq.storage.run import Run

_BLOCK_S = 0.1


class Replay:
    """The samples of a run once more, with its gaps, at the pace of the clock."""

    def __init__(self, run: Run, clock: Clock) -> None:
        self._run, self._clock = run, clock
        self.channels, self.simulated = run.channels, run.simulated
        self._told = 0

    def remarks(self) -> list[str]:
        """What reading the run has turned up."""
        new = self._run.notes[self._told :]
        self._told += len(new)
        return new

    def blocks(self) -> Generator[Block, None, None]:
        """Blocks until the run ends."""
        origin_s, number, duration_s = self._clock.now_s(), 0, self._run.duration_s
        with closing(self._run.blocks(list(self.channels))) as stored:
            for large in stored:
                while number * _BLOCK_S < min(large.end_s, duration_s) - 1e-9:
                    start_s, end_s = number * _BLOCK_S, min((number + 1) * _BLOCK_S, duration_s)
                    before = large.until(start_s, self.channels).samples
                    samples = {
                        name: Samples(
                            first, part.values[first - part.start :], "missing in the replayed run"
                        )
                        for name, part in large.until(end_s, self.channels).samples.items()
                        if (first := before[name].end if name in before else part.start) < part.end
                    }
                    self._clock.sleep_until(origin_s + end_s)
                    yield Block(samples, end_s)
                    number += 1
