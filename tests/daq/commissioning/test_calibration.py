import io
import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from bench_config import InputError
from daq.calibration.fits import fit_torque
from daq.calibration.model import Calibration, ChannelCalibration, load_calibration, wiring_of
from daq.commissioning.calibration_steps import CalibrationError, CalibrationProcedure
from daq.readers.open import open_run
from tests.helpers.support import make_bench, on_simulated_devices, steps

SENSOR_ERRORS = {
    "simulation.gauges": {
        "root_1": {"offset_um_m": 800.0, "extra_lead_ohm": 14.0},
        "root_4": {"gain": -1.0, "offset_um_m": -300.0},
    },
    "simulation.torque_gain": 1.04,
    "simulation.torque_offset_nm": 12.0,
    "simulation.encoder_offset_deg": 123.0,
    "simulation.encoder_reversed": True,
}
DEVICES = "--simulate-devices"


def test_the_torque_fit_matches_a_hand_calculation():
    fit = fit_torque([(0, 5), (100, 107), (200, 205), (100, 109), (0, 5)])
    assert (fit.slope, fit.intercept_nm) == pytest.approx((1, 6))
    assert (fit.nonlinearity, fit.hysteresis) == pytest.approx((2 / 200, 2 / 200))


def test_calibration_corrects_simulated_sensor_errors(cli, bench_file, monkeypatch):
    bench = bench_file(SENSOR_ERRORS | steps((600, 99)))
    monkeypatch.setattr(sys, "stdin", io.StringIO("unloaded\nlong\n1000\n30 60\n300\n"))
    outcome = cli("calibrate", bench, DEVICES, "--json")
    assert (outcome.code, outcome.json["warnings"]) == (0, [])
    saved = outcome.json["channels"]
    assert saved["root_1"]["ni_shunt_gain"] == pytest.approx(1 + 14 / 350, abs=0.003)
    assert saved["torque"]["torque_fit"]["slope"] == pytest.approx(1.04, abs=0.004)
    assert [saved[name]["polarity"] for name in ("root_1", "root_4", "angle")] == [1, -1, -1]
    assert not Path("bench.calibration.json").exists()

    assert (
        cli("record", bench, "--out", "r", DEVICES, "--duration", 2, "--json").json["remarks"] == []
    )
    (result,) = cli("analyze", "r", "--json").json["runs"]
    assert [f["text"] for f in result["findings"] if f["level"] == "warning"] == []
    for name in ("root_1", "root_4"):
        (step,) = result["channels"][name]["steps"]
        assert (step["torque_nm"] / 600, step["reading_ratio"]) == pytest.approx((1, 1), abs=0.01)
    run = open_run(Path("r"))
    loaded = run.read("angle", 0, 50_000)[run.read("root_1", 0, 50_000) > 500]
    assert (loaded.min(), loaded.max()) == pytest.approx((0, 1.6535 * 12), abs=0.9)
    assert json.loads(run.header.calibration_json)["channels"] == saved


@pytest.mark.parametrize("answer", ["", "yes\n"])
def test_nothing_is_zeroed_without_confirmation(
    cli, bench_file, monkeypatch, in_process_devices, answer
):
    monkeypatch.setattr(sys, "stdin", io.StringIO(answer))
    outcome = cli("calibrate", bench_file(), DEVICES)
    assert (outcome.code, list(Path().glob("*.json"))) == (2, [])
    assert "Confirm that the loop is unloaded" in outcome.err
    assert "nothing was zeroed" in outcome.err


class CarelessOperator:
    """Confirms once that the loop is unloaded, and follows no instruction."""

    def confirm_unloaded(self, warning):
        return not warning

    def hang(self, mass_kg, torque_nm):
        pass

    roll = hang

    def lock_in(self, torque_nm):
        pass


@pytest.mark.parametrize(
    ("hardware", "step", "message"),
    [
        ({}, lambda p: p.zero(), "reads 750 N·m, so the loop seems loaded"),
        ({"simulation.gauges.root_2.wiring": "open"}, lambda p: p.shunt(), "root_2 is open"),
        (
            {"channels.root_2.shunt_ohm": 7e4} | steps((0, 99)),
            lambda p: p.shunt(),
            "root_2 gives a gain of 0.70",
        ),
        (
            {"channels.root_4.tooth": 14} | steps((300, 99, 60)),
            lambda p: p.roll(300, lambda _: (4.2, 1.65)),
            "root_4 has a position error of -2 teeth",
        ),
        (
            {"channels.angle.index": False} | steps((300, 99, 60)),
            lambda p: p.roll(300, lambda _: (4.2, 1.65)),
            "angle gets no index pulse",
        ),
    ],
    ids=["loaded", "open", "shunt", "tooth", "index"],
)
def test_an_implausible_result_is_discarded(hardware, step, message):
    bench = make_bench()
    with on_simulated_devices(bench, make_bench(hardware)) as (source, _):
        with pytest.raises(CalibrationError, match=message):
            step(CalibrationProcedure(bench, source, CarelessOperator()))
        assert source.calibration.channels == {}


def test_missing_old_and_rewired_calibrations_are_flagged():
    bench, then = make_bench(), datetime(2026, 1, 1, tzinfo=UTC)
    dates = dict.fromkeys(["zero", "shunt", "torque", "roll"], then)
    entries = {
        n: ChannelCalibration(wiring=wiring_of(bench, n), dates=dates) for n in bench.channels
    }
    calibration = Calibration(channels=entries)
    assert list(calibration.warnings(bench, then + timedelta(days=90))) == []
    assert "(2026-01-01) is over 90 days old" in next(
        calibration.warnings(bench, then + timedelta(days=91))
    )
    rewired = make_bench({"channels.root_2.bridge": "half_2"})
    (warning,) = calibration.valid_for(rewired).warnings(rewired, then)
    assert warning == "the calibration of root_2 is missing (zero, shunt and roll)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "Invalid JSON"),
        ('{"format_version": 2}', "format_version"),
        ('{"simulated": true}', "simulated devices"),
    ],
)
def test_a_bad_calibration_file(tmp_path, text, message):
    (tmp_path / "c.json").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"c.json: .*{message}"):
        load_calibration(tmp_path / "c.json", simulated=False)


BRIDGE = {"kind": "torque", "device": "daq", "input": "cDAQ1Mod5/ai0", "sensitivity_mv_v": 1.5}


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("torque", {"channels.torque": BRIDGE}, {"channels.torque": BRIDGE | {"range_nm": 1700}}),
        ("root_4", {}, {"channels.root_4.tooth": 14}),
        ("angle", {}, {"channels.root_4.tooth": 14}),
        ("angle", {}, {"channels.angle.index": False}),
    ],
)
def test_a_setting_that_affects_readings_changes_the_wiring(name, before, after):
    assert wiring_of(make_bench(before), name) != wiring_of(make_bench(after), name)


def test_another_instrument_under_the_same_name_changes_the_wiring():
    device = f"devices.{make_bench().channels['torque'].device}"
    magtrol = make_bench({device: {"driver": "magtrol", "port": "COM3", "torque_unit": "Nm"}})
    assert wiring_of(magtrol, "torque") != wiring_of(make_bench(), "torque")


def test_an_offset_is_not_subtracted_twice():
    with pytest.raises(InputError, match=r"remove channels\.root_2\.zero_um_m"):
        CalibrationProcedure(
            make_bench({"channels.root_2.zero_um_m": 500.0}), None, CarelessOperator()
        ).zero()


def test_the_drive_is_enabled_for_the_roll_but_not_while_the_torque_is_locked_in():
    bench = make_bench({"devices.daq.stop_line": "cDAQ1Mod4/port0/line4"} | steps((300, 99, 60)))
    with on_simulated_devices(bench) as (source, rig):
        levels, operator, seen = rig.servers["daq"].chassis.line_levels, CarelessOperator(), []
        operator.lock_in = operator.roll = lambda *_: seen.append(bool(levels and levels[-1][1]))
        CalibrationProcedure(bench, source, operator).roll(300, lambda _: (4.2, 1.65))
    assert (seen, levels[-1][1]) == ([False, True], False)
