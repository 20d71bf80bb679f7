"""The digital outputs that let the motor run."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from nidaqmx import constants as ni
from nidaqmx.stream_writers import DigitalSingleChannelWriter

from bench_config.schema.devices import NiDevice
from daq.drivers.ni.access import NiAccess, close_quietly
from daq.errors import DeviceError

_BEAT_S = 0.05
_ATTEMPTS, _WRITE_TIMEOUT_S = 3, 0.05  # NI's own timeout is 10 s


class Outputs:
    """The stop line and the heartbeat, reserved against other programs and set low."""

    def __init__(self, device: NiDevice, access: NiAccess) -> None:
        self._access, self._device = access, device
        self._enabled = self._beat = False
        self._beat_lock = threading.Lock()
        self._writers, tasks = {}, {}
        with ExitStack() as stack:
            for line in filter(None, (device.stop_line, device.heartbeat_line)):
                with access.explained(f"the output {line}"):
                    task = tasks[line] = access.task()
                    stack.callback(close_quietly, task)
                    task.do_channels.add_do_chan(line, line_grouping=ni.LineGrouping.CHAN_PER_LINE)
                    task.control(ni.TaskMode.TASK_RESERVE)
            # Only now, because an NI 9401 takes no further task once one of its tasks runs. A task
            # that is not started would be committed, started and stopped for every write.
            for line, task in tasks.items():
                with access.explained(f"the output {line}"):
                    task.start()
                    self._writers[line] = DigitalSingleChannelWriter(task.out_stream)
                self._write(line, False)
            self._cleanup = stack.pop_all()
        self._not_low: set[str] = set()

    def enable(self) -> None:
        """Raise the stop line."""
        self._enabled, self._not_low = True, set(self._writers)
        self._write(self._device.stop_line, True)

    def beat(self) -> None:
        """Change the heartbeat's level, while the motor may run."""
        with self._beat_lock:
            if self._enabled:
                self._beat = not self._beat
                self._write(self._device.heartbeat_line, self._beat)

    @contextmanager
    def beating(self) -> Iterator[None]:
        """Keep the heartbeat going while no blocks are read. If it fails, both lines drop."""
        done = threading.Event()

        def run() -> None:
            try:
                while not done.wait(_BEAT_S):
                    self.beat()
            except DeviceError:
                with suppress(DeviceError):  # the next `halt` reports it
                    self.halt()

        thread = threading.Thread(target=run, name="gearbench heartbeat", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()

    def halt(self) -> None:
        """Drop both lines, the stop line first. One that fails is tried again by the next call."""
        self._enabled = False
        failure = self._drop(self._device.stop_line)
        with self._beat_lock:
            self._beat = False
            # A heartbeat that stands still stops the drive at either level.
            self._drop(self._device.heartbeat_line)
        if failure:
            raise DeviceError(f"the stop line may still be high; stop the drive by hand: {failure}")

    def close(self) -> None:
        """Drop the lines, if their device is still there, and release them."""
        with suppress(DeviceError):
            self.halt()
        self._cleanup.close()

    def _drop(self, line: str) -> DeviceError | None:
        """The last error, if the line cannot be set low."""
        failure = None
        for _ in range(_ATTEMPTS if line in self._not_low else 0):
            try:
                self._write(line, False)
            except DeviceError as error:
                failure = error
            else:
                self._not_low.discard(line)
                return None
        return failure

    def _write(self, line: str, high: bool) -> None:
        if line:
            with self._access.explained(f"the output {line}"):
                self._writers[line].write_one_sample_one_line(high, _WRITE_TIMEOUT_S)
