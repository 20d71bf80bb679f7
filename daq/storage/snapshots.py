"""Endurance storage: selecting the chunks to keep, and the statistics of every chunk."""

from collections import deque
from collections.abc import Iterator, Mapping

import numpy as np

from bench_config.common.arrays import Ints
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, Encoder, RootGauge
from bench_config.schema.storage import Storage
from daq.blocks import Channel
from daq.interfaces import Rows
from daq.storage import layout
from daq.storage.chunking import single_chunks
from daq.storage.segment_writer import chunk_samples


def channels_to_thin(bench: Bench, channels: Mapping[str, Channel]) -> tuple[str, ...]:
    """The fast gauges, accelerometers and encoder. With a slow gauge, everything is kept."""
    if any(chunk_samples(channels[name]) == 1 for name in bench.sensors(RootGauge)):
        return ()
    return tuple(
        name
        for name, sensor in bench.channels.items()
        if isinstance(sensor, RootGauge | Accelerometer | Encoder)
        and chunk_samples(channels[name]) > 1
    )


class SnapshotSelector:
    """Delays each chunk for as long as an alarm could still make it part of a snapshot."""

    def __init__(self, header: layout.RunHeader, settings: Storage, start_s: float) -> None:
        self._channels, self._settings, self._start_s = header.channels, settings, start_s
        self._held: dict[str, deque[tuple[int, Ints]]] = {name: deque() for name in header.thinned}
        self._wanted: deque[tuple[float, float]] = deque(maxlen=1000)
        self._rows: dict[str, list[tuple[float, ...]]] = {n: [] for n in layout.THINNING_TABLES}

    def keep(self, start_s: float, end_s: float) -> None:
        """Keep this time range as a snapshot."""
        self._wanted.append((start_s, end_s))

    def select(
        self, name: str, chunks: list[tuple[int, Ints]], *, ending: bool
    ) -> Iterator[tuple[int, Ints]]:
        """Take a channel's next whole chunks, and yield those to be written now."""
        channel, held = self._channels[name], self._held[name]
        number, size = list(self._channels).index(name), chunk_samples(channel)
        for chunk in single_chunks(chunks, size):
            held.append(chunk)
            self._rows["statistics"].append((number, *_statistics(channel, *chunk)))
        # A second more, because an alarm may come a little after its samples.
        delay = (self._settings.before_alarm_s + 1) * channel.rate_hz
        while held:
            start, codes = held[0]
            end = start + len(codes)
            if ending or self._is_wanted(start / channel.rate_hz, end / channel.rate_hz):
                self._rows["snapshots"].append((number, start, len(codes)))
                yield start, codes
            elif held[-1][0] - start < delay:
                return
            held.popleft()

    def rows(self) -> dict[str, Rows]:
        """Take the new rows of the tables `statistics` and `snapshots`."""
        rows, self._rows = self._rows, {name: [] for name in self._rows}
        return {n: np.array(new, layout.THINNING_TABLES[n]) for n, new in rows.items() if new}

    def _is_wanted(self, start_s: float, end_s: float) -> bool:
        settings = self._settings
        if (end_s - 1e-6 - self._start_s) % settings.snapshot_every_s < settings.snapshot_s:
            return True
        return any(first < end_s and start_s < last for first, last in self._wanted)


def _statistics(channel: Channel, start: int, codes: Ints) -> tuple[float, ...]:
    values = codes[codes != layout.MISSING] * channel.resolution
    if not len(values):
        return start, len(codes), 0, 0, np.nan, np.nan, np.nan, np.nan
    minimum, maximum = values.min(), values.max()
    (low, high), clipped = channel.clips_at, 0
    if minimum <= low or maximum >= high:
        clipped = int(np.count_nonzero((values <= low) | (values >= high)))
    return start, len(codes), len(values), clipped, minimum, maximum, values.mean(), values.std()
