"""The cycles of one channel of a recording, without a bench file."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass

from analysis.features.tables import gate_for, stored_points
from analysis.inputs.channel_map import evident_unit, find_channel
from analysis.inputs.stored_statistics import thinned_quality
from analysis.rainflow.counter import RainflowCounter, Residue
from analysis.rainflow.cycles import Cycles
from analysis.rainflow.matrix import MatrixBuilder, RangeMeanMatrix
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.progress import Progress
from daq.blocks import Gap
from daq.recording import Recording
from daq.storage.run import Run


@dataclass(frozen=True, eq=False)
class ChannelCount:
    """The cycles of one channel in its own unit. `samples` counts the valid ones."""

    channel: str
    unit: str
    samples: int
    gate: float
    residue: Residue
    matrix: RangeMeanMatrix
    gaps: tuple[Gap, ...]
    simulated: bool
    notes: tuple[str, ...]


class ChannelCycles:
    """Iterating gives a channel's cycles, the open ones last; `samples` and `gaps` then hold."""

    def __init__(
        self, recording: Recording, name: str, gate: float, residue: Residue, progress: Progress
    ) -> None:
        self._recording, self._name, self._residue, self._progress = (
            recording,
            name,
            residue,
            progress,
        )
        self._thinned = (
            recording if isinstance(recording, Run) and name in recording.thinned else None
        )
        self.gate, self.samples, self.gaps = RainflowCounter(gate).gate, 0, tuple[Gap, ...]()
        if self._thinned:
            if recording.channels[name].unit != units.STRAIN:
                raise InputError(
                    f"{recording.name}: endurance storage keeps only snapshots of {name}"
                )
            self.gate = gate_for(self._thinned, self.gate)

    def __iter__(self) -> Iterator[Cycles]:
        recording, name, counter = self._recording, self._name, RainflowCounter(self.gate)
        if self._thinned:
            yield from map(counter.feed, stored_points(self._thinned, name))
            quality = thinned_quality(self._thinned, name)
            self.samples, self.gaps = quality.samples, quality.gaps
        else:
            with closing(recording.blocks([name])) as blocks:
                for block in (block for block in blocks if name in block.samples):
                    counter.skip(block.samples[name].start - counter.samples)
                    yield counter.feed(block.samples[name].values)
                    self._progress("counting", block.progress)
            channel, gaps = recording.channels[name], counter.gaps
            self.gaps = tuple(Gap.of(channel, *gap, "no valid sample") for gap in gaps)
            self.samples = counter.samples - sum(length for _, length in gaps)
        if not self.samples:
            raise InputError(f"{recording.name}: {name} holds no valid samples")
        yield counter.open_cycles(self._residue)


def count_channel(
    recording: Recording, name: str | None, gate: float, residue: Residue, progress: Progress
) -> ChannelCount:
    """Count one channel; without a name, the only one there is or a run's first gauge."""
    name = default_channel(recording) if name is None else find_channel(recording, name)
    found, matrix = ChannelCycles(recording, name, gate, residue, progress), MatrixBuilder()
    for cycles in found:
        matrix.add(cycles)
    return ChannelCount(
        name,
        recording.channels[name].unit,
        found.samples,
        found.gate,
        residue,
        matrix.result(),
        found.gaps,
        recording.simulated,
        tuple(recording.notes),
    )


def strain_channels(recording: Recording) -> list[str]:
    """Those whose unit says that they are strains."""
    return [n for n, c in recording.channels.items() if evident_unit(n, c.unit) == units.STRAIN]


def default_channel(recording: Recording) -> str:
    """The only channel, the only strain, or a run's first gauge."""
    names, gauges = list(recording.channels), strain_channels(recording)
    if len(gauges) == 1 or (gauges and isinstance(recording, Run)):
        return gauges[0]
    if len(names) > 1:
        raise InputError(
            f"{recording.name}: has several channels; choose one with --channel: {', '.join(names)}"
        )
    return names[0]
