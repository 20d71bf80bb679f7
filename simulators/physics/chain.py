"""The measuring chain of one gauge, with the faults that the bench file gives it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.simulation import Bursts, ChainFaults, Dropouts, Events, Spikes
from daq.blocks import Channel, samples_before
from simulators.physics import faults
from simulators.physics.drive import START_REVOLUTIONS, SimulatedDrive

_SMALLEST_SPIKE = 0.3  # of the stated height
_HIGHEST_CORNER = 0.4  # of the rate; that is ten times the natural frequency of the mesh or more
_Event = TypeVar("_Event", bound=faults.Stretch)


def fault_tables(bench: Bench, name: str) -> dict[str, ChainFaults]:
    """Return the faults of all gauges under "", and a gauge's own faults under its name."""
    settings = bench.simulation
    return {"": settings} | ({name: settings.gauges[name]} if name in settings.gauges else {})


def filters(bench: Bench, name: str, rate_hz: float) -> list[faults.LowPass | faults.Delay]:
    """Return a gauge's filter and delay, for a strain that is given at `rate_hz`."""
    gauge = bench.sensors(RootGauge)[name]
    corner_hz, order, kind = gauge.filter_hz or math.inf, gauge.filter_order, gauge.filter_type
    delay_s = gauge.delay_s
    for table in fault_tables(bench, name).values():
        if low_pass := table.low_pass:
            corner_hz, order, kind = low_pass.corner_hz, low_pass.order, low_pass.kind
        if table.delay_s is not None:
            delay_s = table.delay_s
    stages: list[faults.LowPass | faults.Delay] = []
    if corner_hz < _HIGHEST_CORNER * rate_hz:
        stages.append(faults.LowPass(corner_hz, order, rate_hz, kind))
    if delay_s:
        stages.append(faults.Delay(delay_s * rate_hz))
    return stages


class _Schedule(Generic[_Event]):
    """The events of one table: at its stated times, and as a Poisson process.

    `make` gets an event's first sample, and a random number generator if the event is random.
    """

    def __init__(
        self,
        table: Events,
        seed: Sequence[int],
        rate_hz: float,
        make: Callable[[int, np.random.Generator | None], _Event],
    ) -> None:
        self._per_s, self._rate_hz, self._make = table.per_s, rate_hz, make
        self._stated_s, self._random = sorted(table.at_s), np.random.default_rng(seed)
        self._next_s = self._pause_s()
        self._begun: list[_Event] = []

    def add(self, start: int) -> None:
        """Begin one more event at a sample."""
        self._begun.append(self._make(start, None))

    def during(self, first: int, end: int, run_start_s: float) -> list[_Event]:
        """Return the events that may reach into the samples from `first` up to `end`."""
        last_s = (end - 1 + 1e-7) / self._rate_hz
        while self._stated_s and run_start_s + self._stated_s[0] <= last_s:
            self.add(samples_before(run_start_s + self._stated_s.pop(0), self._rate_hz))
        while self._next_s <= last_s:
            self._begun.append(
                self._make(samples_before(self._next_s, self._rate_hz), self._random)
            )
            self._next_s += self._pause_s()
        self._begun = [event for event in self._begun if event.start + event.samples > first]
        return self._begun

    def _pause_s(self) -> float:
        return self._random.exponential(1 / self._per_s) if self._per_s else math.inf


class MeasuringChain:
    """Takes consecutive blocks. Faults of all gauges come at the same times on each of them."""

    def __init__(self, bench: Bench, channel: Channel, seed: int) -> None:
        gear = bench.sensors(RootGauge)[channel.name].gear
        self._channel, self._seed, self._speed_ratio = channel, seed, bench.gears.speed_ratio(gear)
        self._tables, self._receiver = fault_tables(bench, channel.name), faults.Receiver()
        self._spikes: list[_Schedule[faults.Spike]] = []
        self._bursts: list[tuple[Bursts, _Schedule[faults.Burst]]] = []
        self._dropouts: list[_Schedule[faults.Dropout]] = []
        self._last_turns = START_REVOLUTIONS * self._speed_ratio
        for owner, table in self._tables.items():
            for i, spikes in enumerate(table.spikes):
                self._spikes.append(self._schedule(spikes, f"spikes {i} {owner}", _spike))
            for i, bursts in enumerate(table.bursts):
                schedule = self._schedule(bursts, f"bursts {i} {owner}", self._burst)
                self._bursts.append((bursts, schedule))
            for i, dropouts in enumerate(table.dropouts):
                self._dropouts.append(self._schedule(dropouts, f"drops {i} {owner}", self._dropout))

    def disturb(self, values: Floats, times_s: Floats, drive: SimulatedDrive) -> None:
        """Add zero errors, spikes and noise bursts to the analogue signal, in place."""
        for table in self._tables.values():
            if table.zero_error_um_m or table.zero_drift_um_m:
                drift = faults.warm_up(times_s, table.zero_drift_um_m, table.zero_drift_time_s)
                values += table.zero_error_um_m + drift
        first, end = self._sample_range(times_s)
        if any(table.angle_deg is not None for table, _ in self._bursts):
            self._begin_bursts_at_angles(times_s, drive)
        for spikes in self._spikes:
            faults.add_disturbances(values, first, spikes.during(first, end, drive.run_start_s))
        for _, bursts in self._bursts:
            faults.add_disturbances(values, first, bursts.during(first, end, drive.run_start_s))

    def transmit(self, values: Floats, times_s: Floats, drive: SimulatedDrive) -> None:
        """Clip the digital signal and apply the dropouts, in place."""
        for table in self._tables.values():
            if table.clip_um_m:
                limit = self._reading(table.clip_um_m)
                np.clip(values, -limit, limit, out=values)
        if self._dropouts:
            first, end = self._sample_range(times_s)
            due = [d for each in self._dropouts for d in each.during(first, end, drive.run_start_s)]
            self._receiver.drop(values, first, due)

    def _sample_range(self, times_s: Floats) -> tuple[int, int]:
        first = round(float(times_s[0]) * self._channel.rate_hz)
        return first, first + len(times_s)

    def _begin_bursts_at_angles(self, times_s: Floats, drive: SimulatedDrive) -> None:
        turns = (drive.revolutions(times_s) + START_REVOLUTIONS) * self._speed_ratio
        turns, self._last_turns = np.append(self._last_turns, turns), float(turns[-1])
        first, _ = self._sample_range(times_s)
        for table, schedule in self._bursts:
            if table.angle_deg is not None:
                for passed in np.flatnonzero(np.diff(np.floor(turns - table.angle_deg / 360)) > 0):
                    schedule.add(first + int(passed))

    def _schedule(self, table: Events, key: str, make: Callable[..., _Event]) -> _Schedule[_Event]:
        seed = [self._seed, 0, 2, *key.encode()]
        return _Schedule(table, seed, self._channel.rate_hz, partial(make, table))

    def _burst(self, table: Bursts, start: int, _: np.random.Generator | None) -> faults.Burst:
        seed = [self._seed, 0, 3, abs(start), *self._channel.name.encode()]
        return faults.Burst(start, self._samples(table.duration_s), table.rms_um_m, seed)

    def _dropout(
        self, table: Dropouts, start: int, _: np.random.Generator | None
    ) -> faults.Dropout:
        rail = self._reading(self._channel.high if table.rail_um_m is None else table.rail_um_m)
        return faults.Dropout(start, self._samples(table.duration_s), table.kind, rail)

    def _samples(self, duration_s: float) -> int:
        return max(round(duration_s * self._channel.rate_hz), 1)

    def _reading(self, value: float) -> float:
        """Return the nearest value that the converter can give."""
        channel = self._channel
        within = min(max(value, channel.low), channel.high)
        return round(within / channel.resolution) * channel.resolution


def _spike(table: Spikes, start: int, random: np.random.Generator | None) -> faults.Spike:
    if random is None:
        return faults.Spike(start, table.samples, table.height_um_m, table.decaying)
    height = table.height_um_m * random.uniform(_SMALLEST_SPIKE, 1) * random.choice([-1, 1])
    return faults.Spike(start, int(random.integers(table.samples)) + 1, height, table.decaying)
