"""The length, gaps and extremes of another program's file."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass

from analysis.features.frames import FrameSamples
from analysis.features.statistics import ChannelQuality, ChannelStatistics
from bench_config.common.progress import Progress
from daq.recording import Recording


@dataclass(frozen=True)
class FileSummary:
    """The duration is NaN without a sample rate."""

    recording: Recording
    quality: Mapping[str, ChannelQuality]

    @property
    def duration_s(self) -> float:
        """The duration of the longest channel."""
        return max((each.samples + each.missing) / each.rate_hz for each in self.quality.values())

    @property
    def complete(self) -> bool:
        """False if the reader noted that the end of the file is missing."""
        notes = self.recording.notes
        return not any("cut off" in note or "not finalised" in note for note in notes)


def describe(recording: Recording, progress: Progress) -> FileSummary:
    """Read the whole recording."""
    statistics = {name: ChannelStatistics(each, 0) for name, each in recording.channels.items()}
    with closing(recording.blocks(list(statistics))) as blocks:
        for block in blocks:
            for name, new in block.samples.items():
                whole = slice(0, len(new.values))
                statistics[name].add(FrameSamples(new.values.copy(), new.start, whole, 1.0))
            progress("reading", block.progress)
    return FileSummary(recording, {n: each.result(each.length) for n, each in statistics.items()})
