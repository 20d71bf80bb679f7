"""The serial drivers on simulated sensors with faults."""

import re
import socket
import sys
import time
from contextlib import closing

import numpy as np
import pytest

from analysis import analyze
from bench_config import InputError
from bench_config.common.arrays import true_spans
from daq.calibration.model import Calibration
from daq.clock import RealClock
from daq.commissioning.wiring_check import gather
from daq.errors import DeviceError
from daq.sources.hardware import HardwareSource
from tests.daq.sources.test_source_contract import serial_bench
from tests.helpers.support import (
    ROOT,
    MemoryRecording,
    make_bench,
    on_simulated_devices,
    steps,
    wired,
)

PROTOCOLS = ["magtrol", "gsv", "dyn200", "streamed lines"]


def faults(*listed):
    keys = ("kind", "at_s", "duration_s")
    return {
        "simulation.faults": [
            {"device": "meter"} | dict(zip(keys, f, strict=False)) for f in listed
        ]
    }


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_corrupted_messages_are_counted_and_discarded(protocol):
    bench = serial_bench(protocol, **faults(("split",), ("garbled", 0.01)))
    with on_simulated_devices(bench) as (source, _):
        torque = gather(source, 1.2)["torque"]
        assert re.search(r"meter: \d+ messages were corrupted", " ".join(source.take_warnings()))
    assert torque[np.isfinite(torque)] == pytest.approx(400, abs=3)
    assert np.isfinite(torque).mean() > 0.5


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("kind", ["silent", "unplugged"])
def test_an_absent_sensor_is_one_gap(protocol, kind):
    with on_simulated_devices(serial_bench(protocol, **faults((kind, 0.2, 0.8)))) as (source, _):
        torque, remarks = gather(source, 3.0)["torque"], " ".join(source.take_warnings())
    ((start,), (end,)) = true_spans(np.isnan(torque))
    assert 0.15 < start / 50 < 0.8
    assert (end - start) / 50 > 0.7
    assert torque[end:] == pytest.approx(400, abs=3)
    assert ("may have zeroed itself" in remarks) == (kind == "unplugged")


def test_zero_at_power_up_is_a_warning():
    with on_simulated_devices(serial_bench("dyn200", **faults(("zeroes_itself",)))) as (source, _):
        assert "zeroes itself at power-up" in source.take_warnings()[0]


def test_a_sensor_that_never_answers_is_explained():
    with (
        pytest.raises(
            DeviceError, match=r"devices.meter: the sensor does not answer.*38400 baud, 8N2"
        ),
        on_simulated_devices(serial_bench("dyn200", **faults(("silent",)))),
    ):
        pass


def two_registers(speed_address=1, **more):
    registers = {"torque": {"address": 0}, "speed": {"address": speed_address}}
    meter = {"driver": "modbus", "port": "COM9", "timeout_s": 0.3}
    meter["registers"] = {name: place | {"type": "int16"} for name, place in registers.items()}
    channels = {name: {"kind": name, "device": "meter", "sample_rate_hz": 20} for name in registers}
    return make_bench(wired(channels, {"meter": meter}) | steps((400, 99)) | more)


@pytest.mark.parametrize("more", [{}, faults(("echo",))], ids=["plain", "echo"])
def test_a_modbus_sensor_that_needs_silence_between_frames(more):
    with on_simulated_devices(two_registers(**more)) as (source, _):
        signals = gather(source, 0.2)
    assert np.nanmax(np.abs(signals["torque"] - 400)) < 3
    assert np.nanmax(np.abs(signals["speed"] - 1500)) < 1


def test_a_refused_register_gives_no_advice_about_the_cable():
    with (
        pytest.raises(DeviceError) as caught,
        on_simulated_devices(two_registers(7), two_registers()),
    ):
        pass
    assert "register 7 is refused with exception 2: illegal data address" in str(caught.value)
    assert "cable" not in str(caught.value)


def test_a_port_that_cannot_be_opened_is_explained():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        bench = serial_bench(
            "gsv", **{"devices.meter.port": f"socket://127.0.0.1:{bound.getsockname()[1]}"}
        )
        with pytest.raises(DeviceError, match="Check the cable"):
            HardwareSource(bench, Calibration(), RealClock())


def test_a_torque_step_is_seen_at_the_same_time_as_on_the_ni_clock(monkeypatch):
    """A gauge on the NI chassis is the reference. The PC's date jumps during the test."""
    jumps = iter(np.random.default_rng(1).uniform(0, 2e9, 10**6))
    monkeypatch.setattr(time, "time", lambda: next(jumps))
    bench = make_bench(steps((400, 0.6), (800, 9)) | {"simulation.load_scatter": 0.0})
    with on_simulated_devices(bench) as (source, _):
        signals, rate = gather(source, 1.5), source.channels["root_1"].rate_hz
    revolutions = signals["root_1"][: len(signals["root_1"]) // 2048 * 2048].reshape(-1, 2048)
    times = (np.arange(len(revolutions)) * 2048 + revolutions.argmax(axis=1)) / rate
    by_gauge = 800 * revolutions.max(axis=1) / revolutions[-5:].max(axis=1).mean()
    ramp = (by_gauge > 480) & (by_gauge < 720)
    by_sensor = np.interp(times[ramp], np.arange(len(signals["torque"])) / 50, signals["torque"])
    assert abs(np.median(by_sensor - by_gauge[ramp])) / 1600 < 0.02  # the ramp is 1600 N·m/s


def test_serial_sensors_alone_give_the_flank_damage():
    speed = {"kind": "speed", "device": "meter"}
    bench = serial_bench("dyn200", **{"channels.speed": speed})
    with on_simulated_devices(bench) as (source, _):
        signals = {
            n: (source.channels[n].unit, source.channels[n].rate_hz, v)
            for n, v in gather(source, 1).items()
        }
    result = analyze(MemoryRecording(signals), bench)
    assert result.revolutions == pytest.approx(25, rel=0.01)
    assert result.governing[0] == "flank"


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """The manual's example, installed as a package would be."""
    guide = (ROOT / "docs" / "own-driver.md").read_text(encoding="utf-8")
    (tmp_path / "my_sensors.py").write_text(
        re.search(r"```python\n(.*?)```", guide, re.DOTALL)[1], "utf-8"
    )
    info = tmp_path / "my_sensors-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: my-sensors\nVersion: 1\n", encoding="utf-8")
    entry = "[gearbench.drivers]\nfile-thermometer = my_sensors:FileThermometer\n"
    (info / "entry_points.txt").write_text(entry, encoding="utf-8")
    (tmp_path / "t.txt").write_bytes(b"61500")
    monkeypatch.syspath_prepend(tmp_path)
    oil = {"kind": "oil_temperature", "device": "sump", "input": "celsius", "sample_rate_hz": 20}
    yield wired(
        {"oil": oil},
        {"sump": {"driver": "file-thermometer", "options": {"path": str(tmp_path / "t.txt")}}},
    )
    sys.modules.pop("my_sensors", None)


def test_a_plugin_driver_records(plugin, cli, bench_file):
    outcome = cli("record", bench_file(plugin), "--out", "r", "--duration", 0.3, "--json")
    assert (outcome.code, outcome.json["simulated"], outcome.json["gaps"]) == (0, False, [])
    assert "thermometer at" in outcome.json["source"]


def test_an_exception_in_a_driver_ends_the_run(plugin):
    with closing(HardwareSource(make_bench(plugin), Calibration(), RealClock())) as source:
        assert gather(source, 0.1)["oil"] == pytest.approx(61.5)
        sys.modules["my_sensors"].FileThermometer.read = lambda self: 1 / 0
        with pytest.raises(DeviceError, match="its driver failed: ZeroDivisionError"):
            gather(source, 1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"devices.sump.driver": "file-thermomter"}, "did you mean file-thermometer"),
        ({"devices.sump.options": {"pfad": "x"}}, "devices.sump.options"),
        ({"channels.oil.input": "kelvin"}, "sends only celsius"),
    ],
)
def test_errors_in_the_settings_of_a_plugin_driver(plugin, changes, message):
    with pytest.raises(InputError, match=message):
        HardwareSource(make_bench(plugin | changes), Calibration(), RealClock())
