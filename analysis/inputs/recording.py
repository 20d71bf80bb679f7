"""Any recording as the input of the analysis: its blocks are read in order."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import chain
from numbers import Real

from analysis.evaluation.results import Provenance
from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements, measure_pulses
from analysis.features.extractor import FeatureExtractor, Features
from analysis.features.frames import Framer
from analysis.features.statistics import ChannelQuality
from analysis.inputs.channel_map import MappedRecording
from bench_config.common.errors import InputError
from bench_config.common.option_names import on_command_line, option
from bench_config.common.workers import Workers
from bench_config.schema.bench import Bench
from daq.blocks import Block, Samples
from daq.recording import Recording


class RecordingInput:
    """The input for files and DataFrames, and the base of the inputs for stored runs.

    Methods that iterate also yield the progress, from 0 to 1.
    """

    def __init__(self, recording: Recording) -> None:
        self.recording = recording

    @property
    def bench(self) -> Bench | None:
        """The bench file that it was recorded with, if it has one."""
        return None

    @property
    def assumptions(self) -> Sequence[str]:
        """What the results rest on because of the way it is stored."""
        return ()

    def bench_for(
        self, given: Bench | None, gate_um_m: float | None, signal_quality: bool | None = None
    ) -> Bench:
        """The bench file to analyse with: `given`, or else its own, with these settings."""
        if (bench := given or self.bench) is None:
            raise InputError(
                f"{self.recording.name}: does not describe the gears; give a bench file with "
                f"{option('bench')} (`gearbench init` writes one)"
                + (", or only count cycles with `gearbench rainflow`" if on_command_line() else "")
            )
        if gate_um_m is None:
            gate_um_m = bench.analysis.gate_um_m
        elif not (isinstance(gate_um_m, Real) and 0 <= gate_um_m < math.inf):
            named = option("gate_um_m", gate_um_m, flag="--gate")
            raise InputError(f"{named}: the gate must be zero or a positive range")
        checked = bench.analysis.signal_quality if signal_quality is None else bool(signal_quality)
        settings = {"gate_um_m": self.usable_gate(float(gate_um_m)), "signal_quality": checked}
        return bench.model_copy(update={"analysis": bench.analysis.model_copy(update=settings)})

    def usable_gate(self, gate: float, column: str | None = None) -> float:
        """`gate`, or the lowest gate at which a channel (by default, a gauge) can be counted."""
        return gate

    def stored_quality(self, column: str, factor: float = 1.0) -> ChannelQuality | None:
        """The quality of a channel whose samples were not kept, with its values times `factor`."""
        return None

    def provenance(self, mapped: MappedRecording) -> Provenance:
        """Where the samples came from."""
        return Provenance(mapped.name, mapped.simulated, notes=tuple(mapped.notes))

    def signal(self, column: str) -> Iterator[tuple[Samples, float]]:
        """One channel for a rainflow count: its samples, or else its turning points."""
        with closing(self.recording.blocks([column])) as blocks:
            yield from ((b.samples[column], b.progress) for b in blocks if column in b.samples)

    def features(
        self, context: AnalysisContext, mapped: MappedRecording, workers: Workers | None = None
    ) -> Iterator[tuple[Features, float]]:
        """All features, in order of time."""
        extractor = FeatureExtractor(context)
        with closing(mapped.blocks(list(context.channels))) as blocks:
            for block in blocks:
                extractor.feed(block)
                due = extractor.features.frames >= context.frames_at_once
                yield extractor.take() if due else Features(), block.progress
        yield extractor.finish(), 1.0

    def engagements(
        self, context: AnalysisContext, mapped: MappedRecording, name: str
    ) -> Iterator[Engagements]:
        """The engagements of one gauge. Only that gauge and the shaft's sensors are read."""
        needed = [each for each in (name, context.torque, context.angle, context.speed) if each]
        framer = Framer({each: context.channels[each] for each in needed}, context.frame_s)
        gear = context.gauged_gears[name]
        with closing(mapped.blocks(needed)) as blocks:
            for block in chain(blocks, [Block({}, math.inf)]):
                for frame in framer.feed(block):
                    samples, shaft = frame.channels[name], context.shaft(frame.channels)
                    if pulses := measure_pulses(
                        samples, context.checked(name, samples), gear, shaft
                    ):
                        yield pulses.engagements
