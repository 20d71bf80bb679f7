"""The digital outputs that allow the motor to run."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from nidaqmx import constants as ni
from nidaqmx.stream_writers import DigitalSingleChannelWriter

from bench_config.schema.devices import NiDevice
from daq.drivers.ni.access import NiAccess, close_quietly
from daq.errors import DeviceError

_BEAT_S = 0.05
_ATTEMPTS, _WRITE_TIMEOUT_S = 3, 0.05  # NI's default timeout is 10 s


class DriveOutputs:
    """The drive enable and heartbeat lines. They are reserved and set low on creation."""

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
            # Start only now: an NI 9401 accepts no new task while one of its tasks runs. Without a
            # start, NI-DAQmx would commit, start and stop the task for every write.
            for line, task in tasks.items():
                with access.explained(f"the output {line}"):
                    task.start()
                    self._writers[line] = DigitalSingleChannelWriter(task.out_stream)
                self._write(line, False)
            self._cleanup = stack.pop_all()
        self._maybe_high: set[str] = set()

    def enable(self) -> None:
        """Set the drive enable high."""
        self._enabled, self._maybe_high = True, set(self._writers)
        self._write(self._device.stop_line, True)

    def beat(self) -> None:
        """Toggle the heartbeat if the drive is enabled."""
        with self._beat_lock:
            if self._enabled:
                self._beat = not self._beat
                self._write(self._device.heartbeat_line, self._beat)

    @contextmanager
    def beating(self) -> Iterator[None]:
        """Toggle the heartbeat from a thread. If a write fails, both lines are set low."""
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
        """Set both lines low, the drive enable first. The next call retries a failed line."""
        self._enabled = False
        failure = self._set_low(self._device.stop_line)
        with self._beat_lock:
            self._beat = False
            # A heartbeat that no longer toggles stops the drive, whether it is high or low.
            self._set_low(self._device.heartbeat_line)
        if failure:
            raise DeviceError(
                f"the drive enable may still be high; stop the drive by hand: {failure}"
            )

    def close(self) -> None:
        """Set the lines low if the device is still connected, and release them."""
        with suppress(DeviceError):
            self.halt()
        self._cleanup.close()

    def _set_low(self, line: str) -> DeviceError | None:
        """Set a line low, with retries. Return the last error if that fails."""
        failure = None
        for _ in range(_ATTEMPTS if line in self._maybe_high else 0):
            try:
                self._write(line, False)
            except DeviceError as error:
                failure = error
            else:
                self._maybe_high.discard(line)
                return None
        return failure

    def _write(self, line: str, high: bool) -> None:
        if line:
            with self._access.explained(f"the output {line}"):
                self._writers[line].write_one_sample_one_line(high, _WRITE_TIMEOUT_S)
