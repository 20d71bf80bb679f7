"""The loop that reads blocks from a source, passes them to observers and stores them."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace

from daq.blocks import Block
from daq.errors import DeviceError
from daq.interfaces import Observer, Response, Source, Stop
from daq.storage.background import BackgroundWriter
from daq.storage.run_writer import RunWriter

INTERRUPTED = Stop("interrupted", "stopped by the operator")
DISK_FULL, DEVICE_FAILED, CRASHED = "disk_full", "device_failed", "crashed"
_SOURCE_ENDED = Stop("source_ended", "the source has no more samples")
_MAX_WAIT_S = 1.5  # for a slow channel's last sample


@dataclass(frozen=True)
class PlannedEnd:
    """When a run ends if nothing stops it earlier.

    `halt` is called with the reason, and stops the bench. The recording may continue briefly: for a
    slow channel, and for `after_alarm_s` after an alarm. `instead` returns a new time and stop if
    the planned ones no longer apply.
    """

    time_s: float = math.inf
    stop: Stop = _SOURCE_ENDED
    halt: Callable[[Stop], None] = lambda stop: None
    after_alarm_s: float = 0.0
    instead: Callable[[], tuple[float, Stop] | None] = lambda: None


def record(
    source: Source,
    writer: RunWriter | BackgroundWriter,
    observers: Sequence[Observer],
    end: PlannedEnd,
    warn: Callable[[str], None] = lambda text: None,
) -> Stop:
    """Record until something stops the run, close the run, and return the stop.

    The source's warnings are stored, and passed to `warn`.
    """
    recorder = _Recorder(source, writer, observers, end, warn)
    stop = Stop(CRASHED, "the recorder failed")
    try:
        stop = recorder.acquire()
    except KeyboardInterrupt:
        stop = recorder.halted or INTERRUPTED
    except DeviceError as error:
        stop = Stop(DEVICE_FAILED, str(error))
        if recorder.halted and recorder.halted.alarm:
            stop = replace(stop, message=f"{recorder.halted.message}; then {error}", alarm=True)
    finally:
        try:
            with suppress(DeviceError):
                if stop is not recorder.halted:
                    end.halt(stop)
            with suppress(DeviceError):
                recorder.finish()
        finally:
            writer.close(stop)
    return stop


@dataclass
class _Recorder:
    source: Source
    writer: RunWriter | BackgroundWriter
    observers: Sequence[Observer]
    end: PlannedEnd
    warn: Callable[[str], None]
    halted: Stop | None = None

    def acquire(self) -> Stop:
        with closing(self.source.blocks()) as blocks:
            for block in blocks:
                if stop := self._process(block):
                    return stop
        return self.halted or _SOURCE_ENDED

    def finish(self) -> None:
        self._report(self.source.take_warnings())
        for observer in self.observers:
            self._store(observer, observer.finish())

    def _process(self, block: Block) -> Stop | None:
        if not self.halted and (other := self.end.instead()):
            self.end = replace(self.end, time_s=other[0], stop=other[1])
        end, channels = self.end, self.source.channels
        newest_s = block.newest_s(channels)
        last = block.end_s >= end.time_s - 1e-9 or newest_s >= end.time_s + _MAX_WAIT_S
        kept = block.until(end.time_s, channels) if end.time_s < math.inf else block
        kept = replace(kept, end_s=end.time_s) if last else kept
        try:
            for observer in self.observers:
                response = observer.observe(kept)
                if response.stop:
                    self._halt(response.stop)
                self._store(observer, response)
        finally:  # last, so that the observers' rows are committed with their samples
            self.writer.append(kept)
        self._report(self.source.take_warnings())
        if self.halted and self.halted is not end.stop:
            if not (self.halted.alarm and end.after_alarm_s):
                return self.halted
            until_s = min(end.time_s, newest_s + end.after_alarm_s)
            self.end = replace(end, time_s=until_s)
        if newest_s >= end.time_s - 1e-9:
            self._halt(end.stop)
        if last:
            return self.halted
        if shortage := self.writer.space_shortage():
            return self.halted or Stop(DISK_FULL, shortage)
        return None

    def _halt(self, stop: Stop) -> None:
        if self.halted is None or stop.alarm > self.halted.alarm:
            self.halted = stop
            self.end.halt(stop)

    def _store(self, observer: Observer, response: Response) -> None:
        self.writer.store(observer.name, response)
        for text in response.warnings:
            self.writer.add_warning(text)

    def _report(self, warnings: Iterable[str]) -> None:
        for text in warnings:
            self.writer.add_warning(text)
            self.warn(text)
