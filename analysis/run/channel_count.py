"""The cycles of one channel of a recording, without a bench file."""

from collections.abc import Iterator
from dataclasses import dataclass

from analysis.inputs.channel_map import evident_unit, find_channel
from analysis.inputs.selection import input_for
from analysis.rainflow.counter import RainflowCounter, Residue
from analysis.rainflow.cycles import Cycles
from analysis.rainflow.matrix import MatrixBuilder, RangeMeanMatrix
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.common.progress import Progress
from daq.blocks import Gap
from daq.recording import Recording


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
    """Yields a channel's cycles, the residue last. After that, `samples` and `gaps` are set."""

    def __init__(
        self, recording: Recording, name: str, gate: float, residue: Residue, progress: Progress
    ) -> None:
        self._input, self._name = input_for(recording), name
        self._residue, self._progress = residue, progress
        self.gate = self._input.usable_gate(RainflowCounter(gate).gate, name)
        self.samples, self.gaps = 0, tuple[Gap, ...]()

    def __iter__(self) -> Iterator[Cycles]:
        recording, name, counter = self._input.recording, self._name, RainflowCounter(self.gate)
        for samples, done in self._input.signal(name):
            counter.skip(samples.start - counter.samples)
            yield counter.feed(samples.values)
            self._progress("counting", done)
        if quality := self._input.stored_quality(name):
            self.samples, self.gaps = quality.samples, quality.gaps
        else:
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
    """The channels with a unit of strain."""
    return [n for n, c in recording.channels.items() if evident_unit(n, c.unit) == units.STRAIN]


def default_channel(recording: Recording) -> str:
    """The only channel, the only strain, or a run's first gauge."""
    names, gauges = list(recording.channels), strain_channels(recording)
    if len(gauges) == 1 or (gauges and input_for(recording).bench):
        return gauges[0]
    if len(names) > 1:
        raise InputError(
            f"{recording.name}: has several channels; choose one with {option('channel')}: "
            + ", ".join(names)
        )
    return names[0]
