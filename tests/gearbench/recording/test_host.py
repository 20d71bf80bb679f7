"""Sleep and a closed console, on a stand-in for kernel32. No Windows has run this."""

import signal
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from daq.sources.hardware import HardwareSource
from gearbench.cli.calibration_wizard import CalibrationWizard
from gearbench.recording import host, windows
from simulators.devices import process
from simulators.devices.rig import Rig
from tests.helpers.support import ni_gauge, wired

CTRL_C, CTRL_BREAK, CLOSE, LOGOFF, SHUTDOWN = 0, 1, 2, 5, 6
SYSTEM_REQUIRED, EXECUTION_REQUIRED = 1, 3


class Kernel32:
    handle, grants = 2**40 + 4, (SYSTEM_REQUIRED, EXECUTION_REQUIRED)

    def __init__(self):
        self.handlers, self.requests, self.reasons = [], set(), {}

    def SetConsoleCtrlHandler(self, handler, add):  # noqa: N802
        self.handlers.append(handler) if add else self.handlers.remove(handler)

    def PowerCreateRequest(self, pointer):  # noqa: N802
        assert (pointer.contents.version, pointer.contents.flags) == (0, 1)
        self.reasons[self.handle] = pointer.contents.reason
        return self.handle

    def PowerSetRequest(self, handle, kind):  # noqa: N802
        if granted := handle.value in self.reasons and kind in self.grants:
            self.requests.add(kind)
        return granted

    def PowerClearRequest(self, handle, kind):  # noqa: N802
        self.requests.remove(kind)

    def CloseHandle(self, handle):  # noqa: N802
        del self.reasons[handle.value]


@pytest.fixture
def kernel32(monkeypatch):
    library, mode = Kernel32(), SimpleNamespace(active=True)
    monkeypatch.setattr(windows, "kernel32", lambda: library)
    monkeypatch.setattr(host.keep, "running", lambda on_fail: nullcontext(mode))
    return library


def test_the_recorder_keeps_running_under_modern_standby(kernel32, capsys):
    with host.awake(simulated=False):
        assert kernel32.requests == {SYSTEM_REQUIRED, EXECUTION_REQUIRED}
        assert list(kernel32.reasons.values()) == ["gearbench is recording"]
    assert (kernel32.requests, kernel32.reasons, capsys.readouterr().err) == (set(), {}, "")


@pytest.mark.parametrize("refusal", [{"grants": (SYSTEM_REQUIRED,)}, {"handle": 2**64 - 1}])
@pytest.mark.parametrize("simulated", [False, True])
def test_a_refused_request_is_a_warning_at_a_real_bench(kernel32, capsys, refusal, simulated):
    vars(kernel32).update(refusal)
    with host.awake(simulated):
        assert ("cannot be kept awake" in capsys.readouterr().err) == (not simulated)
    assert kernel32.requests == set()


@pytest.mark.parametrize("event", [CLOSE, LOGOFF, SHUTDOWN])
def test_a_closed_console_asks_for_a_stop_and_waits_for_the_runs_end(kernel32, event, monkeypatch):
    monkeypatch.setattr(host, "_CLOSING_S", 60)
    asked, order = threading.Event(), []
    with host.stop_requests(asked):
        (handler,) = kernel32.handlers
        system = threading.Thread(target=lambda: order.append(("process ends", handler(event))))
        system.start()
        assert asked.wait(30)
        system.join(0.02)
        order.append("run closed")
    system.join(30)
    assert (order, kernel32.handlers) == (["run closed", ("process ends", True)], [])


def test_ctrl_c_is_left_to_pythons_signals(kernel32):
    asked, before = threading.Event(), signal.getsignal(signal.SIGINT)
    with host.stop_requests(asked):
        assert [kernel32.handlers[0](event) for event in (CTRL_C, CTRL_BREAK)] == [False, False]
        assert not asked.is_set()
        signal.raise_signal(signal.SIGINT)
        assert asked.is_set()
    assert signal.getsignal(signal.SIGINT) is before


def test_a_calibration_disables_the_drive_however_it_is_ended(
    kernel32, cli, bench_file, monkeypatch
):
    order = []

    def interrupted(self, steps):
        kernel32.handlers[0](CLOSE)
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:  # which leaves the roll's `with` block
            order.append("interrupted")
        return True

    monkeypatch.setattr(Rig, "begin", lambda self: self.world.begin(), raising=False)
    monkeypatch.setattr(process, "RigProcess", Rig)  # which starts sooner
    monkeypatch.setattr(CalibrationWizard, "run", interrupted)
    monkeypatch.setattr(HardwareSource, "halt", lambda self: order.append("halted"))
    changes = wired({"a": ni_gauge()}, {"daq": {"driver": "nidaqmx"}}) | {"limits": {}}
    cli("calibrate", bench_file(changes), "--simulate-devices")
    assert order == ["halted", "interrupted"]
