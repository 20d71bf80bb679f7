"""A source that continues a run after a pause or a crash."""

from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import replace

from bench_config.common.errors import InputError
from daq.blocks import Block, Samples, samples_before
from daq.interfaces import Source
from daq.storage.run_writer import ResumePoint, resumed_sample


class ResumedSource:
    """Wraps a source so that its samples follow those of an existing run, after a gap."""

    def __init__(self, source: Source, point: ResumePoint) -> None:
        run, self._source, self._point = point.run, source, point
        self.channels, self.simulated = run.channels, source.simulated
        if source.simulated != run.simulated:
            kind = "simulated" if run.simulated else "measured"
            raise InputError(f"{run.name}: is {kind}, so it can continue only with {kind} samples")
        for name, old in run.channels.items():
            new = source.channels[name]
            if (new.rate_hz, new.resolution) != (old.rate_hz, old.resolution):
                raise InputError(
                    f"{run.name}: {name} has {old.rate_hz:g} samples/s and a resolution of "
                    f"{old.resolution:g}, but the source has {new.rate_hz:g} and "
                    f"{new.resolution:g}; use the same devices, or start a new run"
                )

    def take_warnings(self) -> Sequence[str]:
        return self._source.take_warnings()

    def blocks(self) -> Generator[Block, None, None]:
        """Yield the source's blocks, shifted by the duration of the run."""
        run, start_s = self._point.run, self._point.start_s
        offsets = {
            name: max(samples_before(start_s, channel.rate_hz), resumed_sample(run, channel))
            for name, channel in self.channels.items()
        }
        causes = dict.fromkeys(self.channels, self._point.pause)
        with closing(self._source.blocks()) as blocks:
            for block in blocks:
                samples = {
                    name: Samples(s.start + offsets[name], s.values, causes.pop(name, s.cause))
                    for name, s in block.samples.items()
                }
                yield replace(block, samples=samples, end_s=block.end_s + start_s)
