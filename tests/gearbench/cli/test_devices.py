import time
from pathlib import Path

import numpy as np
import pytest

from daq.drivers.ni.acquisition import NiAcquisition
from daq.readers.open import open_run

DEVICES = "--simulate-devices"


def test_devices_lists_the_instruments_and_finds_a_loose_wire(cli, bench_file):
    outcome = cli(
        "devices", bench_file({"simulation.gauges.root_3.wiring": "open"}), DEVICES, "--json"
    )
    found = outcome.json
    assert (outcome.code, found["ok"], found["devices"]["cDAQ1Mod1"]) == (1, False, "NI 9237")
    assert {name: c["fault"] for name, c in found["channels"].items() if c["fault"]} == {
        "root_3": "open"
    }
    assert found["channels"]["torque"]["mean"] == pytest.approx(750, abs=1)


@pytest.mark.parametrize("details", [[], ["--details"]])
def test_devices_prints_the_faults_first_and_the_instruments_only_with_details(
    cli, bench_file, in_process_devices, details
):
    bench = bench_file({"simulation.gauges.root_3.wiring": "open"})
    outcome = cli("devices", bench, DEVICES, "--seconds", 0.1, *details)
    mark, answer, advice, *rest = outcome.out.splitlines()
    assert (mark[:9], answer, advice[:7]) == ("SIMULATED", "Faulty channels: 1 of 8.", "root_3:")
    assert ("NI 9237" in outcome.out) == bool(details)
    assert details or len(rest) <= 20


@pytest.mark.parametrize("details", [[], ["--details"]])
def test_calibrate_prints_the_result_of_each_channel_only_with_details(
    cli, bench_file, in_process_devices, details
):
    outcome = cli("calibrate", bench_file(), DEVICES, "--steps", "shunt", *details)
    mark, answer, warning, *_ = outcome.out.strip().splitlines()
    assert (outcome.code, mark[:9]) == (0, "SIMULATED")
    assert answer.endswith("bench.simulated-calibration.json: shunt.")
    assert "is missing (zero and roll)" in warning
    assert ("root_1: shunt gain" in outcome.out) == bool(details)


def test_a_chassis_that_is_unplugged_leaves_a_closed_run(cli, bench_file, monkeypatch):
    """The recorder needs longer to start than the time until the fault, as on a busy PC."""
    bench = bench_file({"simulation.faults": [{"device": "daq", "kind": "unplugged", "at_s": 0.6}]})
    start = NiAcquisition.start
    monkeypatch.setattr(NiAcquisition, "start", lambda self: (time.sleep(0.9), start(self)))
    outcome = cli("record", bench, "--out", "r", DEVICES, "--json")
    run = outcome.json
    assert (outcome.code, run["stop_reason"], run["complete"], run["simulated"]) == (
        3,
        "device_failed",
        True,
        True,
    )
    assert 0.4 < run["duration_s"] < 0.61
    assert "calibration of root_1" in run["remarks"][0]["text"]
    assert "calibration of root_1" in cli("analyze", "r").out


def test_a_replay_has_the_same_samples(cli, stored_run):
    outcome = cli(
        "record", stored_run.parent / "bench.toml", "--out", "r", "--replay", stored_run, "--fast"
    )
    first, second = open_run(stored_run), open_run(Path("r"))
    assert (outcome.code, second.simulated, second.duration_s) == (0, True, 4)
    assert all(
        np.array_equal(first.read(n, 0, 10**6), second.read(n, 0, 10**6)) for n in first.channels
    )


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, "record --out r --fast", "real time"),
        ({}, "record --out r --simulate --simulate-devices", "choose one"),
        ({}, "calibrate --steps zeero", "did you mean zero"),
        ({}, "calibrate --masses-kg 20,40", "with spaces between"),
        ({"channels.torque.device": None}, "devices", "set device and input for torque"),
        ({"channels.torque.device": "torque_senser"}, "devices", "did you mean torque_sensor"),
        ({"channels.root_2.input": "cDAQ1Mod1/ai0"}, "devices", "are both on daq's input"),
        ({"channels.root_2.input": "cDAQ1Mod1/ai0:3"}, "devices", "must name one NI input"),
        ({"channels.vibration.sensitivity_mv_g": None}, "devices", "sensitivity_mv_g is missing"),
        ({"channels.torque.input": "moment"}, "devices", "choose from torque, speed"),
        ({"devices.torque_sensor.driver": "dyn-200"}, "devices", "did you mean dyn200"),
        (
            {"devices.torque_sensor.baudrate": 9600},
            "devices",
            "torque_sensor.baudrate is not a known key; did you mean baud?",
        ),
        ({"devices.torque_sensor.driver": "magtrol"}, "devices", "torque_unit is missing"),
        (
            {"devices.torque_sensor": {"driver": "line", "port": "x", "pattern": "(?P<torque>.*)"}},
            "devices --simulate-devices",
            "example must be a line",
        ),
    ],
)
def test_bad_input(cli, bench_file, changes, arguments, message):
    command, *options = arguments.split()
    outcome = cli(command, bench_file(changes), *options)
    assert outcome.code == 2
    assert message in outcome.err


def test_a_replay_keeps_the_warnings_and_detects_a_changed_gauge(
    cli, bench_file, in_process_devices
):
    cli("record", bench_file(), "--out", "a", "--simulate-devices", "--duration", 0.3)
    other = bench_file({"channels.root_1.tooth": 7})
    outcome = cli("record", other, "--out", "b", "--replay", "a", "--fast", "--json")
    remarks = " ".join(remark["text"] for remark in outcome.json["remarks"])
    assert "in the replayed run, the calibration of" in remarks
    assert "root_1 was recorded with another tooth" in remarks


def test_a_reserved_device_leaves_no_run(cli, bench_file, in_process_devices):
    bench = bench_file({"simulation.faults": [{"device": "daq", "kind": "reserved", "at_s": 0}]})
    assert cli("record", bench, "--out", "r", "--simulate-devices").code == 3
    assert not Path("r").exists()
