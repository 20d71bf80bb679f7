"""What another program's file holds."""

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
        """Of the longest channel."""
        return max((each.samples + each.missing) / each.rate_hz for each in self.quality.values())

    @property
    def complete(self) -> bool:
        """Whether nothing says that its end is missing."""
        return not any(
            "cut off" in note or "not finalised" in note for note in self.recording.notes
        )


def describe(recording: Recording, progress: Progress) -> FileSummary:
    """Read it all, for the gaps and the extremes."""
    watches = {name: ChannelStatistics(channel, 0) for name, channel in recording.channels.items()}
    with closing(recording.blocks(list(watches))) as blocks:
        for block in blocks:
            for name, part in block.samples.items():
                watches[name].feed(
                    FrameSamples(part.values.copy(), part.start, slice(0, len(part.values)), 1.0)
                )
            progress("reading", block.progress)
    return FileSummary(recording, {name: w.result(w.length) for name, w in watches.items()})
