"""Converting a channel's values to whole chunks of integer codes."""

from collections.abc import Iterable, Iterator

import numpy as np

from bench_config.common.arrays import Floats, Ints, true_spans
from bench_config.common.jit import jit
from daq.blocks import Channel, Gap, Samples
from daq.storage.layout import MISSING
from daq.storage.segment_writer import chunk_samples


class ChunkBuffer:
    """Holds a channel's samples until they fill a chunk."""

    def __init__(self, channel: Channel, start: int = 0) -> None:
        self.channel, self.size = channel, chunk_samples(channel)
        self.start = start  # the number of the first sample that is waiting
        self._waiting: Ints = np.empty(0, np.int32)
        self._ready: list[tuple[int, Ints]] = []
        _quantised(np.empty(0), 1.0)  # compile now, and not while the bench runs

    @property
    def end(self) -> int:
        """The number of the next sample that is due."""
        return self.start + len(self._waiting)

    @property
    def has_chunk(self) -> bool:
        """Whether a chunk of a compressed channel is full."""
        return self.size > 1 and bool(self._ready)

    def add(self, samples: Samples) -> list[Gap]:
        """Take more samples and return the gaps among and before them."""
        end = self.end
        if samples.start < end:
            raise ValueError(f"{self.channel.name}: sample {samples.start} was delivered twice")
        codes, complete = _quantised(
            np.ascontiguousarray(samples.values, float), self.channel.resolution
        )
        spans = []
        if samples.start > end:
            spans.append((end, samples.start))
            self._skip(samples.start - end)
        if not complete:
            spans += (samples.start + np.column_stack(true_spans(codes == MISSING))).tolist()
        self._extend(codes)
        cause = samples.cause or "no valid sample"
        return [Gap.of(self.channel, a, b - a, cause) for a, b in spans]

    def take(self, *, everything: bool = False) -> list[tuple[int, Ints]]:
        """The whole chunks with their first sample; at the end of a run, also the rest."""
        ready, self._ready = self._ready, []
        if everything and len(self._waiting):
            ready.append((self.start, self._waiting))
            self.start, self._waiting = self.start + len(self._waiting), self._waiting[:0]
        return ready

    def _skip(self, missing: int) -> None:
        """Whole chunks of a long gap are never written, and read as missing."""
        to_boundary = min(-len(self._waiting) % self.size, missing)
        whole, rest = divmod(missing - to_boundary, self.size)
        self._extend(np.full(to_boundary, MISSING, np.int32))
        self.start += whole * self.size
        self._extend(np.full(rest, MISSING, np.int32))

    def _extend(self, codes: Ints) -> None:
        if not len(codes):
            return
        waiting = np.concatenate([self._waiting, codes])
        if whole := len(waiting) // self.size * self.size:
            start, ready = self.start, waiting[:whole]
            if self._ready and self._ready[-1][0] + len(self._ready[-1][1]) == start:
                start, earlier = self._ready.pop()
                ready = np.concatenate([earlier, ready])
            self._ready.append((start, ready))
        self.start, self._waiting = self.start + whole, waiting[whole:]


def single_chunks(taken: Iterable[tuple[int, Ints]], size: int) -> Iterator[tuple[int, Ints]]:
    """Split the result of `ChunkBuffer.take` into single chunks."""
    for start, codes in taken:
        for at in range(0, len(codes), size):
            yield start + at, codes[at : at + size]


def as_stored(values: Floats, step: float) -> Floats:
    """The values as they are read back from a run; those that it cannot store become NaN."""
    codes, complete = _quantised(np.ascontiguousarray(values, float), step)
    stored: Floats = codes * step
    return stored if complete else np.where(codes == MISSING, np.nan, stored)


@jit
def _quantised(values: Floats, step: float) -> tuple[Ints, bool]:
    """The codes, and whether none is missing."""
    codes, complete = np.empty(values.size, np.int32), True
    for i in range(values.size):
        code = np.rint(values[i] / step)
        valid = abs(code) < -float(MISSING)
        codes[i] = code if valid else MISSING
        complete &= valid
    return codes, complete
