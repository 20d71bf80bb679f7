"""A temporary binary copy of a text file's samples, which can be read from any sample on."""

import tempfile
import weakref
from contextlib import closing
from pathlib import Path

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.progress import Progress
from daq.recording import Recording, SeekableRecording


def temporary_file(owner: object) -> Path:
    """A path for a file that is deleted when `owner` is no longer used."""
    folder = tempfile.TemporaryDirectory(prefix="gearbench-", ignore_cleanup_errors=True)
    weakref.finalize(owner, folder.cleanup)
    return Path(folder.name) / "copy"


class CachedRecording(SeekableRecording):
    """The copy takes 8 bytes for each sample in the temporary folder, and none for a gap."""

    def __init__(self, source: Recording, progress: Progress) -> None:
        self.name, self.kind, self.notes = source.name, source.kind, source.notes
        self._channels, self._simulated = source.channels, source.simulated
        self._path = temporary_file(self)
        self._index: dict[str, list[tuple[int, int, int]]] = {name: [] for name in source.channels}
        with self._path.open("wb") as file, closing(source.blocks(list(self._index))) as blocks:
            for block in blocks:
                for name, samples in block.samples.items():
                    self._index[name].append((samples.start, samples.end, file.tell()))
                    file.write(samples.values.astype(float).tobytes())
                progress("reading", block.progress)

    def length(self, name: str) -> int:
        return self._index[name][-1][1] if self._index[name] else 0

    def read(self, name: str, start: int, end: int) -> Floats:
        values = np.full(max(min(end, self.length(name)) - start, 0), np.nan)
        for first, last, offset in self._index[name]:
            if (low := max(first, start)) < (high := min(last, end)):
                position = offset + 8 * (low - first)
                stored = np.fromfile(self._path, float, high - low, offset=position)
                values[low - start : high - start] = stored
        return values


def seekable(source: Recording, progress: Progress) -> SeekableRecording:
    """The recording itself if it is seekable, or else a copy."""
    return source if isinstance(source, SeekableRecording) else CachedRecording(source, progress)
