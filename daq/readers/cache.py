"""A copy of a text file's samples on the disk, which can be read at any place."""

import tempfile
import weakref
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats
from daq.blocks import Channel
from daq.recording import Recording, SeekableRecording


class CachedRecording(SeekableRecording):
    """It takes 8 bytes for each sample in the temporary folder, and none for a gap."""

    def __init__(self, source: Recording, progress: Callable[[str, float], None]) -> None:
        self._source, self.name, self.kind, self.notes = (
            source,
            source.name,
            source.kind,
            source.notes,
        )
        folder = tempfile.TemporaryDirectory(prefix="gearbench-", ignore_cleanup_errors=True)
        weakref.finalize(self, folder.cleanup)
        self._path = Path(folder.name) / "samples"
        self._parts: dict[str, list[tuple[int, int, int]]] = {name: [] for name in source.channels}
        with self._path.open("wb") as file, closing(source.blocks(list(self._parts))) as blocks:
            for block in blocks:
                for name, part in block.samples.items():
                    self._parts[name].append((part.start, part.end, file.tell()))
                    file.write(part.values.astype(float).tobytes())
                progress("reading", block.progress)

    @property
    def channels(self) -> Mapping[str, Channel]:
        """The channels by name."""
        return self._source.channels

    @property
    def simulated(self) -> bool:
        """As the source says."""
        return self._source.simulated

    def length(self, name: str) -> int:
        """The number of samples of a channel, missing ones included."""
        return self._parts[name][-1][1] if self._parts[name] else 0

    def read(self, name: str, start: int, end: int) -> Floats:
        """Samples `start` up to `end` of a channel, in its unit; NaN where they are missing."""
        values = np.full(max(min(end, self.length(name)) - start, 0), np.nan)
        for first, last, offset in self._parts[name]:
            if (low := max(first, start)) < (high := min(last, end)):
                at = offset + 8 * (low - first)
                values[low - start : high - start] = np.fromfile(
                    self._path, float, high - low, offset=at
                )
        return values


def seekable(recording: Recording, progress: Callable[[str, float], None]) -> SeekableRecording:
    """The recording itself, or else a copy."""
    return (
        recording
        if isinstance(recording, SeekableRecording)
        else CachedRecording(recording, progress)
    )
