"""The drive enable, heartbeat and watchdog. NI-DAQmx and the clock are fakes that log each call."""

import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from nidaqmx import constants as ni
from nidaqmx.errors import DaqError

from bench_config.common.errors import InputError
from bench_config.schema.devices import NiDevice
from daq.blocks import Channel
from daq.calibration.model import Calibration
from daq.clock import InstantClock
from daq.drivers.ni import access, acquisition, outputs, watchdog
from daq.drivers.ni.lateness import LatenessMonitor
from daq.drivers.timebase import ClockLink
from daq.errors import DeviceError
from daq.sources import hardware
from daq.sources.hardware import HardwareSource, SimulatedDevices
from tests.daq.drivers.test_ni import ni_bench
from tests.helpers.support import make_bench, ni_gauge, wired

STOP, BEAT = "Mod/port0/line5", "Mod/port0/line6"
BOTH = {"stop_line": STOP, "heartbeat_line": BEAT}


class FakeNi(access.NiAccess):
    """Logs each call. `failures` maps a logged call to its remaining number of failures."""

    def __init__(self):
        super().__init__()
        self.log, self.failures, self.code, self.hook = [], {}, -50405, lambda call: None
        self.closed = False

    def call(self, *call):
        self.log.append(call)
        self.hook(call)
        if self.failures.get(call):
            self.failures[call] -= 1
            raise DaqError("Refused.", self.code)

    def taken(self):
        log, self.log = self.log, []
        return log

    def task(self):
        return LineTask(self)

    def watchdog(self, device, timeout_s):
        self.call("watchdog", device, timeout_s)
        return WatchdogTask(self)

    def close(self):
        self.closed = True

    def output_lines(self, module):
        return [f"{module}/port0/line{number}" for number in range(8)]


class LineTask:
    def __init__(self, driver):
        self.driver, self.do_channels, self.out_stream = driver, self, self

    def add_do_chan(self, line, line_grouping):
        assert line_grouping == ni.LineGrouping.CHAN_PER_LINE
        self.line = line

    def control(self, action):
        self.driver.call(action.name, self.line)

    def start(self):
        self.driver.call("start", self.line)

    def close(self):
        self.driver.call("clear", self.line)

    def write_one_sample_one_line(self, high, timeout):
        assert timeout == 0.05  # so three attempts fit into 250 ms
        self.driver.call(self.line, high)


class WatchdogTask:
    def __init__(self, driver):
        self.driver = driver

    def cfg_watchdog_do_expir_states(self, states):
        assert {state.expiration_state for state in states} == {ni.Level.LOW}
        self.lines = " ".join(state.physical_channel for state in states)

    def start(self):
        self.driver.call("guard", self.lines.replace("Mod/port0/line", ""))

    def reset_timer(self):
        self.driver.call("feed")

    def close(self):
        self.driver.call("clear watchdog")


@pytest.fixture
def driver(monkeypatch):
    monkeypatch.setattr(outputs, "DigitalSingleChannelWriter", lambda stream: stream)
    return FakeNi()


def opened(driver, enable=True, **lines):
    created = outputs.DriveOutputs(NiDevice(driver="nidaqmx", **lines or BOTH), driver)
    if enable:
        created.enable()
    driver.taken()
    return created


def test_both_lines_are_reserved_before_either_is_started_and_set_low(driver):
    created = outputs.DriveOutputs(NiDevice(driver="nidaqmx", **BOTH), driver)
    created.beat()
    created.halt()
    assert driver.taken() == [
        *[("TASK_RESERVE", STOP), ("TASK_RESERVE", BEAT)],
        *[("start", STOP), (STOP, False), ("start", BEAT), (BEAT, False)],
    ]


@pytest.mark.parametrize("call", [("TASK_RESERVE", BEAT), ("start", BEAT), (BEAT, False)])
def test_a_line_that_cannot_be_opened_is_named_and_both_are_released(driver, call):
    driver.failures[call] = 1
    with pytest.raises(DeviceError, match=f"^the output {BEAT}: the device cannot be reached"):
        opened(driver)
    assert driver.log[-2:] == [("clear", BEAT), ("clear", STOP)]


def test_the_heartbeat_changes_only_between_enable_and_halt(driver):
    created = opened(driver, enable=False)
    for _ in range(2):
        for action in (
            created.enable,
            created.beat,
            created.beat,
            created.beat,
            created.halt,
            created.beat,
        ):
            action()
        created.halt()
        assert driver.taken() == [
            *[(STOP, True), (BEAT, True), (BEAT, False), (BEAT, True)],
            *[(STOP, False), (BEAT, False)],
        ]


@pytest.mark.parametrize(("key", "line"), BOTH.items())
def test_one_line_alone(driver, key, line):
    created = opened(driver, enable=False, **{key: line})
    for action in (created.enable, created.beat, created.close):
        action()
    assert driver.taken() == [(line, True), (line, False), ("clear", line)]


def test_a_write_that_fails_twice_still_drops_the_line(driver):
    created, driver.failures = opened(driver), {(STOP, False): 2}
    created.halt()
    assert driver.taken() == [(STOP, False)] * 3 + [(BEAT, False)]


def test_a_drive_enable_that_stays_high_is_an_error_and_is_tried_again(driver):
    created, driver.failures = opened(driver), {(STOP, False): 3}
    with pytest.raises(
        DeviceError, match=f"^the drive enable may still be high.*the output {STOP}"
    ):
        created.halt()
    created.beat()
    assert driver.taken() == [(STOP, False)] * 3 + [(BEAT, False)]
    created.close()
    assert driver.taken() == [(STOP, False), ("clear", BEAT), ("clear", STOP)]


def test_a_heartbeat_that_cannot_be_written_does_not_keep_the_drive_enable_high(driver):
    created, driver.failures = opened(driver), {(BEAT, False): 9}
    created.halt()
    assert driver.taken() == [(STOP, False)] + [(BEAT, False)] * 3


def test_a_line_is_set_low_even_if_setting_it_high_failed(driver):
    created, driver.failures = opened(driver, enable=False), {(STOP, True): 1}
    with pytest.raises(DeviceError, match=f"^the output {STOP}"):
        created.enable()
    created.halt()
    assert driver.taken() == [(STOP, True), (STOP, False), (BEAT, False)]


def test_lines_on_a_lost_device_are_released_without_an_error(driver):
    created, driver.failures = opened(driver), {(STOP, False): 9, ("clear", BEAT): 1}
    created.close()
    assert driver.taken()[-2:] == [("clear", BEAT), ("clear", STOP)]


def test_a_hanging_beat_neither_delays_the_halt_nor_is_written_last(driver):
    created, dropped, halted = opened(driver), threading.Event(), threading.Thread()

    def during_a_write(call):
        nonlocal halted
        if call == (BEAT, True):
            halted = threading.Thread(target=created.halt)
            halted.start()
            driver.log.append(("enable is low", dropped.wait(10)))
            halted.join(0.02)
            driver.log.append("beat written")
        elif call == (STOP, False):
            dropped.set()

    driver.hook = during_a_write
    created.beat()
    halted.join()
    assert driver.taken()[2:] == [("enable is low", True), "beat written", (BEAT, False)]


class FakeTime:
    """Replaces `time` and `threading`. A thread runs only when `run` is called."""

    Lock = threading.Lock

    def __init__(self, driver):
        self.now_s, self.driver, self.is_set, self.waits = 100.0, driver, False, 0
        self.on_wait = lambda: None

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.driver.call("sleep", seconds)

    def Event(self):  # noqa: N802
        return SimpleNamespace(set=lambda: setattr(self, "is_set", True), wait=self.wait)

    def Thread(self, target, name, daemon):  # noqa: N802
        assert daemon  # otherwise it would keep a crashed recorder alive

        def join():
            assert self.is_set
            self.driver.call("join")

        return SimpleNamespace(start=lambda: setattr(self, "target", target), join=join)

    def wait(self, seconds):
        self.waits -= 1
        if self.is_set or self.waits < 0:
            return True
        self.now_s += seconds
        self.on_wait()
        return False

    def run(self, waits):
        self.waits = waits
        self.target()


@pytest.fixture
def clock(driver, monkeypatch):
    fake = FakeTime(driver)
    for module, name in ((outputs, "threading"), (watchdog, "threading"), (watchdog, "time")):
        monkeypatch.setattr(module, name, fake)
    return fake


def test_the_heartbeat_thread_toggles_twenty_times_a_second(driver, clock):
    with opened(driver).beating():
        clock.run(20)
    assert driver.taken() == [(BEAT, True), (BEAT, False)] * 10 + [("join",)]
    assert clock.now_s == pytest.approx(101)


def test_a_failure_in_the_heartbeat_thread_disables_the_drive(driver, clock):
    created, driver.failures = opened(driver), {(BEAT, True): 1, (STOP, False): 3}
    with pytest.raises(KeyError), created.beating():  # noqa: PT012
        clock.run(20)
        raise KeyError
    assert driver.taken() == [(BEAT, True), *[(STOP, False)] * 3, (BEAT, False), ("join",)]


def guarded(driver, line=STOP):
    device = NiDevice(driver="nidaqmx", stop_line=line, watchdog="cDAQ1", watchdog_s=2.5)
    return watchdog.Watchdog(device, driver)


@pytest.mark.parametrize("code", [-201481, -209813, -200665])
@pytest.mark.parametrize(
    ("line", "tried"),
    [
        (STOP, ["5"]),
        (STOP, ["5", "4 5 6 7"]),
        ("Mod/port0/line3", ["3", "0 1 2 3"]),
        ("Mod/port0/line12", ["12", "12 13 14 15"]),
        (STOP, ["5", "4 5 6 7", "0 1 2 3 4 5 6 7"]),
    ],
)
def test_the_watchdog_gets_as_few_lines_as_the_module_allows(driver, clock, code, line, tried):
    driver.code, driver.failures = code, {("guard", lines): 1 for lines in tried[:-1]}
    guarded(driver, line)
    attempts = [[("watchdog", "cDAQ1", 2.5), ("guard", n), ("clear watchdog",)] for n in tried]
    assert driver.taken() == [call for attempt in attempts for call in attempt][:-1]


def test_a_line_without_a_number_has_no_group(driver, clock):
    driver.code, driver.failures = -209813, {("guard", "Mod/relay"): 2}
    guarded(driver, "Mod/relay")
    assert driver.taken()[-1] == ("guard", "0 1 2 3 4 5 6 7")


def test_another_error_of_the_watchdog_is_explained_at_once(driver, clock):
    driver.code, driver.failures = -201477, {("guard", "5"): 1}
    with pytest.raises(DeviceError, match=r"^the watchdog of cDAQ1: the device is reserved"):
        guarded(driver)
    assert driver.taken()[1:] == [("guard", "5"), ("clear watchdog",)]


def feeds(driver, clock, waits):
    driver.taken()
    clock.run(waits)
    return driver.taken().count(("feed",))


def test_the_watchdog_is_fed_until_the_recorder_hangs(driver, clock):
    guard, driver.failures = guarded(driver), {("feed",): 1}
    assert (feeds(driver, clock, 20), clock.now_s) == (20, 110)  # before the first block
    guard.alive()
    assert feeds(driver, clock, 20) == 4  # after 0.5, 1, 1.5 and 2 s
    clock.on_wait = guard.alive
    assert feeds(driver, clock, 20) == 20
    clock.on_wait = guard.idle
    assert feeds(driver, clock, 20) == 20
    guard.close()
    assert driver.taken() == [("join",), ("clear watchdog",)]


@pytest.mark.parametrize(("later_s", "left_s"), [(1.0, 2.0), (9.0, 0.0)])
def test_the_watchdog_is_not_cleared_before_its_intended_expiry(driver, clock, later_s, left_s):
    guard = guarded(driver)
    guard.let_expire()
    assert feeds(driver, clock, 20) == 0
    clock.now_s += later_s
    guard.let_expire()
    guard.close()
    assert driver.taken() == [("join",), ("sleep", left_s), ("clear watchdog",)]


class FakeAcquisition:
    """An input that settles after one pause, and then has no samples."""

    analogue, modules, link = {}, {}, ClockLink()
    link.observe(0, 0)

    def __init__(self, driver, clock):
        self.driver, self.warnings = driver, []

    def __getattr__(self, name):
        return lambda: self.driver.call(f"inputs {name}")

    def channels(self):
        return {"a": Channel("a", "µm/m", 1.0)}

    def settle(self):
        yield
        self.driver.call("settled")

    def read(self):
        with self.driver.explained("inputs"):
            self.driver.call("read")
        return {}


class FakePoller:
    """A serial sensor whose torque rises by 100 N·m in the clock's first second."""

    instrument = SimpleNamespace(polled=True)

    def __init__(self, name, driver):
        self.name, self.driver = name, driver

    def __getattr__(self, name):
        return lambda *_: None

    def connect(self):
        self.driver.call("connect", self.name)
        return {"torque": 0.0}

    def take(self):
        return [(n / 4, {"torque": 25.0 * n}) for n in range(5)]


@pytest.fixture
def make_source(driver, clock, monkeypatch):
    monkeypatch.setattr(access, "NiAccess", lambda address: driver)
    monkeypatch.setattr(acquisition, "NiAcquisition", lambda *a: FakeAcquisition(*a[3:]))
    monkeypatch.setattr(hardware, "Poller", lambda name, *_: FakePoller(name, driver))

    def make(enable=True, device=BOTH | {"watchdog": "cDAQ1", "watchdog_s": 2.5}):
        bench = ni_bench({"a": ni_gauge()}, device)
        created = HardwareSource(bench, Calibration(), InstantClock(), enable=enable)
        driver.taken()
        return created

    return make


def running(source, driver):
    blocks = source.blocks()
    next(blocks), next(blocks)
    driver.taken()
    return blocks


def test_the_line_rises_after_the_settling_and_falls_before_anything_else(make_source, driver):
    source = make_source()
    with closing(source.blocks()) as blocks:
        assert (next(blocks).end_s, driver.taken()) == (0, [("inputs start",)])
        next(blocks)
        assert driver.taken() == [("settled",), (STOP, True), ("read",), (BEAT, True)]
    assert driver.taken() == [(STOP, False), (BEAT, False), ("inputs stop",)]
    source.close()
    assert driver.taken() == [
        *[("clear", BEAT), ("clear", STOP), ("inputs close",), ("join",), ("clear watchdog",)]
    ]
    assert driver.closed


def test_the_watchdog_follows_the_blocks(make_source, driver, clock):
    blocks = make_source().blocks()
    next(blocks)
    during_first_read = []
    driver.hook = lambda call: (
        call == ("read",) and during_first_read.append(feeds(driver, clock, 9))
    )
    next(blocks)
    assert (during_first_read, feeds(driver, clock, 9)) == ([4], 4)
    blocks.close()
    assert feeds(driver, clock, 9) == 9


def test_a_halt_disables_the_drive_permanently_and_the_blocks_continue(make_source, driver):
    source = make_source()
    with closing(running(source, driver)) as blocks:
        source.halt()
        next(blocks)
        assert driver.taken() == [(STOP, False), (BEAT, False), ("read",)]
    with closing(source.blocks()) as blocks:
        next(blocks), next(blocks)
    assert not [call for call in driver.taken() if call[0] in (STOP, BEAT)]
    assert source.take_warnings() == []


def test_a_halt_from_another_thread_is_not_overtaken_by_the_rising_line(make_source, driver):
    source = make_source()
    halting = threading.Thread(target=source.halt)

    def during_the_write(call):
        if call == (STOP, True):
            halting.start()
            halting.join(0.02)
            driver.log.append("written")

    driver.hook = during_the_write
    with closing(source.blocks()) as blocks:
        next(blocks), next(blocks)
        halting.join()
        seen = [call for call in driver.taken() if call == "written" or call[0] == STOP]
    assert seen == [(STOP, True), "written", (STOP, False)]


@pytest.mark.parametrize("call", [("read",), (BEAT, False)])
def test_a_failing_read_or_beat_drops_the_line(make_source, driver, call):
    blocks = running(make_source(), driver)
    driver.failures[call] = 1
    with pytest.raises(DeviceError, match="cannot be reached"):
        next(blocks)
    assert driver.taken()[-4:] == [call, (STOP, False), (BEAT, False), ("inputs stop",)]


def test_a_failed_halt_is_reported_once_and_lets_the_watchdog_expire(make_source, driver, clock):
    source = make_source()
    blocks, driver.failures = running(source, driver), {(STOP, False): 99, ("read",): 1}
    with pytest.raises(DeviceError, match="may still be high"):
        source.halt()
    assert feeds(driver, clock, 9) == 0
    with pytest.raises(DeviceError, match=r"^inputs: "):  # and not hidden by the line's error
        next(blocks)
    (add_warning,) = source.take_warnings()
    assert ("stop the drive by hand" in add_warning, source.take_warnings()) == (True, [])


def test_a_halt_without_outputs_does_nothing(make_source, driver):
    source = make_source(device={})
    with closing(running(source, driver)), source.drive_enabled(), source.drive_disabled():
        source.halt()
        assert driver.taken() == []


def test_outside_a_recording_the_line_is_high_until_a_halt_or_the_end(make_source, driver, clock):
    source = make_source(enable=False)
    with source.drive_enabled():
        assert driver.taken()[-1] == (STOP, True)
        running(source, driver).close()
        clock.run(1)
        assert driver.taken() == [("inputs stop",), (BEAT, True)]
    assert driver.taken()[:3] == [("join",), (STOP, False), (BEAT, False)]
    with source.drive_enabled():
        source.halt()
        assert driver.taken()[-3:] == [(STOP, True), (STOP, False), (BEAT, False)]


def test_a_line_that_stays_high_after_the_roll_is_an_error(make_source, driver):
    source = make_source(enable=False)
    with pytest.raises(DeviceError, match="may still be high"), source.drive_enabled():
        driver.failures[STOP, False] = 99
    driver.taken()
    source.halt()  # its task is cleared by now
    assert driver.taken() == []


def test_the_line_is_held_low_while_the_torque_is_set(make_source, driver):
    with make_source(enable=False).drive_disabled():
        assert {(STOP, False), (BEAT, False)} <= set(driver.taken())
    assert driver.taken() == [("clear", BEAT), ("clear", STOP)]


GUARDED = {"stop_line": STOP, "watchdog": "cDAQ1"}
GAUGE = {"a": ni_gauge()}
TORQUE = {"torque": {"kind": "torque", "device": "a_sensor", "sample_rate_hz": 4}}


def connected(channels, lines, simulated_devices=None, **options):
    """Open a chassis and two serial devices, whose names sort before and after the chassis."""
    devices = {name: {"driver": "dyn200", "port": name} for name in ("a_sensor", "unused")}
    devices["daq"] = {"driver": "nidaqmx"} | lines
    bench = make_bench(wired(channels, devices, limits={}))
    return HardwareSource(bench, Calibration(), InstantClock(), simulated_devices, **options)


@pytest.mark.parametrize(
    ("channels", "lines", "options", "calls"),
    [
        (GAUGE, GUARDED, {"enable": True}, ["watchdog", "inputs reserve", "TASK_RESERVE"]),
        (GAUGE, GUARDED, {}, ["inputs reserve"]),
        (GAUGE, {"stop_line": STOP}, {"enable": True}, ["inputs reserve", "TASK_RESERVE"]),
        (GAUGE, {"heartbeat_line": BEAT}, {"enable": True}, ["inputs reserve", "TASK_RESERVE"]),
        (TORQUE, GUARDED, {"enable": True}, ["watchdog", "connect", "TASK_RESERVE"]),
    ],
)
def test_only_a_recording_takes_the_lines_and_only_once_it_has_all_inputs(
    make_source, driver, channels, lines, options, calls
):
    connected(channels, lines, **options)
    kinds = ("watchdog", "connect", "inputs reserve", "TASK_RESERVE")
    assert [call[0] for call in driver.taken() if call[0] in kinds] == calls


def test_a_chassis_without_lines_has_no_heartbeat(make_source, driver):
    with connected(GAUGE, {}).drive_enabled():
        driver.taken()
    assert driver.taken() == []


@pytest.mark.parametrize(("channels", "asked"), [(GAUGE, ["127.0.0.1:1"]), (TORQUE, [])])
def test_a_simulated_chassis_is_opened_at_its_address_and_only_if_used(
    make_source, driver, monkeypatch, channels, asked
):
    addresses = []
    monkeypatch.setattr(access, "NiAccess", lambda address: addresses.append(address) or driver)
    assert connected(channels, {}, SimulatedDevices({"daq": "127.0.0.1:1"})).simulated
    assert (addresses, connected(TORQUE, {}).simulated) == (asked, False)


@pytest.mark.parametrize("channels", [TORQUE, TORQUE | GAUGE], ids=["alone", "with NI inputs"])
def test_a_serial_sensor_is_read_from_the_time_at_which_the_line_rises(
    make_source, driver, channels
):
    source = connected(channels, {"stop_line": STOP}, enable=True)
    source._clock.sleep_until(0.5)
    with closing(source.blocks()) as blocks:
        torques = next(block for block in blocks if block.samples).samples["torque"].values
        assert driver.log.count((STOP, True)) == 1
    # Here the NI inputs have the same time 0 as the clock.
    assert torques.tolist() == ([0, 25, 50, 75] if "a" in channels else [50, 75])
    assert [call for call in driver.log if call[0] == STOP][-1] == (STOP, False)


@pytest.mark.parametrize(
    ("channels", "words"), [({}, "has no"), ({"oil": {"kind": "oil_temperature"}}, "input for oil")]
)
def test_no_line_is_touched_for_a_bench_that_cannot_be_read(make_source, driver, channels, words):
    with pytest.raises(InputError, match=words):
        connected(channels, GUARDED, enable=True)
    assert driver.taken() == []


def test_samples_that_are_late_are_one_warning_and_then_a_failure():
    lateness = LatenessMonitor("the samples", "check the cable", 2.0)
    results = [lateness.check(late_s) for late_s in (0.51, 2.0, 0.5, 0.5, 0.51)]
    assert [len(remarks) for remarks in results] == [1, 0, 0, 0, 1]
    with pytest.raises(DeviceError, match=r"^the samples are over 2 s late"):
        lateness.check(2.01)
