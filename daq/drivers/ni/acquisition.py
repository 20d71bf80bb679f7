"""Reads all NI inputs on one sample clock."""

import math
from collections.abc import Generator, Iterator, Mapping
from typing import Any

import numpy as np
from nidaqmx import errors

from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.channels import Accelerometer, Encoder, Sensor
from bench_config.schema.devices import NiDevice
from daq.blocks import Samples
from daq.clock import Clock
from daq.drivers.ni.access import OVERFLOW, NiAccess, read_rows
from daq.drivers.ni.counter import EncoderCounter
from daq.drivers.ni.iepe import BiasDecay
from daq.drivers.ni.lateness import WARN_AFTER_S, LatenessMonitor
from daq.drivers.ni.tasks import NiTasks
from daq.drivers.timebase import ClockLink

_READ_S, _MAX_READ_S = 0.05, 1.0
_READ_TIMEOUT_S = 0.1  # the recorder handles a stop request only between two reads
_SETTLING_S = 0.25  # lets the filters settle, and a rotating encoder pass its index
_MAX_SETTLING_S, _LONG_BACKLOG_S = 20.0, 3.0


class NiAcquisition(NiTasks):
    """Runs the tasks, and numbers their samples from the run's time 0."""

    def __init__(
        self,
        bench: Bench,
        device: NiDevice,
        sensors: Mapping[str, Sensor],
        access: NiAccess,
        clock: Clock,
    ) -> None:
        super().__init__(bench, device, sensors, access)
        self._clock, self.link = clock, ClockLink()
        self._origin = self._taken = self._backlog = 0
        self._read_s = self._waited_s = 0.0
        self._behind = False
        self._lateness = LatenessMonitor(
            "NI-DAQmx: the samples", "check the chassis, then reset it in NI MAX", device.timeout_s
        )
        self._counter_lateness = LatenessMonitor(
            f"channels.{bench.channel_of(Encoder)}: the counter's samples",
            "check that it is in the same chassis as the analogue inputs",
            device.timeout_s,
        )

    def start(self) -> None:
        """Start the sample clock. Call `settle` next."""
        with self._access.explained("NI-DAQmx"):
            self._start_tasks(same_run=False)
        self._read_s, self._waited_s = self._clock.now_s(), 0.0

    def settle(self) -> Iterator[None]:
        """Discard samples until the inputs have settled. The run's time 0 follows them.

        If this takes long, the generator yields regularly so that the caller can cancel.
        """
        decays = {
            name: BiasDecay(sensor)
            for name, sensor in self._sensors.items()
            if isinstance(sensor, Accelerometer) and sensor.scale is None
        }
        unsettled: list[str] = []
        for _ in range(math.ceil(_MAX_SETTLING_S / _SETTLING_S)):
            values = yield from self._read_before_start(round(_SETTLING_S * self._rate_hz))
            unsettled = [name for name, decay in decays.items() if not decay.ended(values[name])]
            if not unsettled:
                break
            yield
        self.warnings += [
            f"{name} has not settled in {_MAX_SETTLING_S:g} s; check its sensor and cable"
            for name in unsettled
        ]
        self.link = ClockLink()
        self._continue_at(0, "")

    def read(self) -> dict[str, Samples]:
        """Return the next samples. After a buffer overflow the run continues with a gap."""
        with self._access.explained("NI-DAQmx"):
            try:
                return self._read()
            except errors.DaqError as error:
                self._continue_after(error)
                return {}

    def _start_tasks(self, *, same_run: bool) -> None:
        for task in self._tasks:
            task.start()
        self._taken = self._backlog = 0
        if self._counter:
            self._counter.restart(same_run=same_run)

    def _read_before_start(self, samples: int) -> Generator[None, None, dict[str, Floats]]:
        """Return the next samples before the run starts. Yield while no samples arrive."""
        blocks: list[Floats] = [np.empty((len(self.analogue), 0))]
        while samples:
            with self._access.explained("NI-DAQmx"):
                try:
                    rows, _ = self._read_tasks(samples)
                except errors.DaqError as error:
                    self._restart_after(error)
                    rows = blocks[0]
            blocks.append(rows)
            samples -= rows.shape[1]
            if not rows.size:
                yield
        return self._scaled(np.hstack(blocks))

    def _restart_after(self, error: Any) -> None:
        """Restart the tasks, which a buffer overflow has stopped. Raise any other error."""
        if error.error_code not in OVERFLOW:
            raise error
        self.stop()
        self._start_tasks(same_run=True)
        self._check_delay(received=False)

    def _continue_after(self, error: Any) -> None:
        warning = f"the NI buffer overflowed ({error.error_code}); samples are lost"
        if self._counter and not self._counter.keeps_zero:
            warning += f", and {self._counter.name} has a different zero from now on"
        taken = self._taken
        self._restart_after(error)
        self.warnings += [warning] if taken else []
        # Only the PC's clock can measure how long the sample clock was stopped.
        elapsed = round(self.link.run_time_s(self._clock.now_s()) * self._rate_hz)
        next_sample = max(elapsed, self._origin + taken + 1)
        self._continue_at(next_sample, f"buffer overflow ({error.error_code})")

    def _continue_at(self, sample: int, cause: str) -> None:
        """Give the next analogue sample the index `sample` in the run."""
        self._origin = sample - self._taken
        self.link.observe(self._clock.now_s(), sample / self._rate_hz)
        for name in self.analogue:
            self._decimators[name].restart(sample, cause)
        if counter := self._counter:
            cause = cause or ("its zero moved to the index" if counter.keeps_zero else "")
            self._decimators[counter.name].restart(self._origin + counter.taken, cause)

    def _read(self) -> dict[str, Samples]:
        rows, angles = self._read_tasks(math.ceil(_MAX_READ_S * self._rate_hz))
        values = self._scaled(rows)
        if self._counter:
            values[self._counter.name] = angles
        newest = self._origin + self._taken + self._backlog
        self.link.observe(self._clock.now_s(), newest / self._rate_hz)
        return {name: self._decimators[name].take(raw) for name, raw in values.items()}

    def _scaled(self, rows: Floats) -> dict[str, Floats]:
        return {
            name: row * analogue_input.factor + analogue_input.offset
            for (name, analogue_input), row in zip(self.analogue.items(), rows, strict=True)
        }

    def _read_tasks(self, max_samples: int) -> tuple[Floats, Floats]:
        """Return the analogue rows and the angles. Late angles never delay the analogue rows."""
        wanted = min(max(math.ceil(_READ_S * self._rate_hz), self._backlog), max_samples)
        rows = read_rows(self._reader.read_many_sample, len(self.analogue), wanted, _READ_TIMEOUT_S)
        self._taken += rows.shape[1]
        angles = self._read_counter(self._counter) if self._counter else np.empty(0)
        self._backlog = int(self._task.in_stream.avail_samp_per_chan)
        self._check_backlog()
        self._check_delay(received=bool(rows.size))
        return rows, angles

    def _read_counter(self, counter: EncoderCounter) -> Floats:
        was_missing, angles = counter.index.missing, counter.read(self._taken - counter.taken)
        if counter.index.missing and not was_missing:
            self.warnings.append(
                f"{counter.name} gets no index pulse, so its zero is arbitrary; "
                f"{counter.index_advice()}"
            )
        behind = self._taken - counter.taken - 2
        self.warnings += self._counter_lateness.check(behind / self._rate_hz)
        return angles

    def _check_backlog(self) -> None:
        backlog_s = self._backlog / self._rate_hz
        if backlog_s > _LONG_BACKLOG_S and not self._behind:
            self.warnings.append(
                f"the recorder is {backlog_s:.0f} s behind the samples, so a stop would be equally "
                "late; close other programs, or lower the sample rate"
            )
        self._behind = backlog_s > (_MAX_READ_S if self._behind else _LONG_BACKLOG_S)

    def _check_delay(self, *, received: bool) -> None:
        before_s, self._read_s = self._read_s, self._clock.now_s()
        # If the whole PC was frozen, the chassis could not deliver samples during that time.
        waited_s = self._waited_s + min(self._read_s - before_s, WARN_AFTER_S)
        self._waited_s = 0.0 if received else waited_s
        self.warnings += self._lateness.check(self._waited_s - 2 / self._rate_hz)
