"""The connection to NI-DAQmx, and the handling of its errors and timeouts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import nidaqmx
import nidaqmx.system
import nidaqmx.system.watchdog
import numpy as np
from nidaqmx import errors

from bench_config.common.arrays import Floats
from daq.errors import DeviceError

OVERFLOW = frozenset(
    {-200279, -200222, -200613, -200714, -200361, -209829, -200010, -200141, -201314}
)
_TIMEOUT = frozenset({-200284, -200474})
_UNKNOWN_NAME = frozenset({-200220, -200170})
_ADVICE = {
    _UNKNOWN_NAME: "there is no such device or input; correct the name in the bench file",
    frozenset({-50103, -200587, -201105, -201388, -201477}): (
        "the device is reserved; close NI MAX's test panels and any other recording, and reserve "
        "a network chassis in NI MAX"
    ),
    frozenset({-200045, -201003, -88705, -88708, -88709, -88710, -50405, -50808}): (
        "the device cannot be reached; check its cable and power, then reset it in NI MAX"
    ),
    frozenset({-201133, -200666, -200667}): (
        "the module's lines are in use; on an NI 9401 lines 0 to 3 are all inputs or all outputs, "
        "and so are lines 4 to 7; ctr0 uses lines 0 to 3"
    ),
    frozenset({-89120}): "there is no such terminal; check a_terminal, b_terminal and z_terminal",
    frozenset({-200106}): "all channels of a module need the same excitation; check excitation_v",
    frozenset({-200576}): "the module has no cold-junction sensor; use a transmitter and a scale",
    frozenset({-200788}): "the bridge is too far out of balance; check resistance_ohm and wiring",
    frozenset({-200662}): "this device has no watchdog; use heartbeat_line and a relay",
    frozenset({-201478, -201433, -201434, -200678, -200712}): (
        "the watchdog has expired; reset the chassis in NI MAX"
    ),
    frozenset({-200077}): "a setting is not supported; check rate, range and excitation",
    frozenset({-200431}): "the module cannot measure this; check the input, or set a scale",
    frozenset({-201493}): "the shunt reading is not plausible; check its wiring and shunt_ohm",
    frozenset({-201203, -201204, -200696}): "the module does not support this calibration",
}


class NiAccess:
    """Connects to the local NI-DAQmx driver or, if `address` is given, to a gRPC server."""

    def __init__(self, address: str | None = None) -> None:
        self._channel: Any = None
        if address:
            import grpc

            options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
            self._channel = grpc.insecure_channel(address, options=options)

    def task(self) -> Any:
        """Create a task."""
        return nidaqmx.Task(grpc_options=self._options())

    def watchdog(self, device: str, timeout_s: float) -> Any:
        """Create a watchdog task."""
        return nidaqmx.system.watchdog.WatchdogTask(device, "", timeout_s, self._options())

    def modules(self) -> dict[str, str]:
        """Return the product type of each device, by device name."""
        with self.explained("NI-DAQmx"):
            system = nidaqmx.system.System(self._options())
            return {device.name: device.product_type for device in system.devices}

    def output_lines(self, module: str) -> list[str]:
        """Return the names of all digital outputs of a module."""
        return list(self._device(module).do_lines.channel_names)

    def input_range(self, module: str, attribute: str) -> tuple[float, float] | None:
        """Return the widest range in "ai_voltage_rngs" or "ai_bridge_rngs", or None if empty."""
        try:
            limits = getattr(self._device(module), attribute)
        except errors.DaqError:  # adding the channel will give a clearer message
            return None
        return (min(limits), max(limits)) if len(limits) else None

    def close(self) -> None:
        """Release the connection."""
        if self._channel:
            self._channel.close()

    @contextmanager
    def explained(self, place: str) -> Iterator[None]:
        """Convert NI errors to a DeviceError that names `place` and says what to do."""
        try:
            yield
        except (errors.DaqNotFoundError, errors.DaqNotSupportedError):
            raise DeviceError(
                "The NI-DAQmx driver is not installed. Get it from ni.com or with `python -m "
                "nidaqmx installdriver`. Without hardware, use --simulate-devices."
            ) from None
        except errors.Error as error:
            code = getattr(error, "error_code", None)
            advice = next((text for codes, text in _ADVICE.items() if code in codes), "it failed")
            if code in _UNKNOWN_NAME:
                with suppress(DeviceError):
                    advice += f" (attached: {', '.join(self.modules()) or 'nothing'})"
            ni_message = " ".join(str(error).split())[:600]  # long enough for the channel name
            raise DeviceError(f"{place}: {advice}. NI-DAQmx reports: {ni_message}") from None

    def _device(self, name: str) -> Any:
        return nidaqmx.system.Device(name, grpc_options=self._options())

    def _options(self) -> Any:
        return nidaqmx.GrpcSessionOptions(self._channel, "") if self._channel else None


def close_quietly(task: Any) -> None:
    """Clear a task, and ignore errors such as a disconnected device."""
    with suppress(errors.Error):
        task.close()


def read_rows(read: Callable[..., int], channels: int, wanted: int, timeout_s: float) -> Floats:
    """Return one row for each channel. A read that times out still returns its samples."""
    flat = np.empty(channels * wanted)
    try:
        count = read(flat, wanted, timeout_s)
    except errors.DaqReadError as error:
        if error.error_code not in _TIMEOUT:
            raise
        count = error.samps_per_chan_read
    # NI-DAQmx packs a short read at the front of the buffer, not at the start of each row.
    return flat[: channels * count].reshape(channels, count)
