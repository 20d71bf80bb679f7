"""The NI driver, through the real `nidaqmx` package, on the simulated chassis."""

import time
from contextlib import closing
from copy import deepcopy

import nidaqmx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench_config.common.arrays import true_spans
from daq.calibration.model import Calibration
from daq.clock import RealClock
from daq.commissioning.wiring_check import gather, inspect_channels
from daq.drivers.encoder import angle_steps_deg
from daq.drivers.ni.counter import IndexSearch
from daq.errors import DeviceError
from daq.readers.open import open_run
from daq.sources.hardware import HardwareSource, SimulatedDevices
from gearbench.recording import session
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.session import record_run
from gearbench.recording.sources import hardware_source
from simulators.devices.bridges import circuit_ratio
from tests.helpers.support import make_bench, ni_gauge, on_simulated_devices, simulate, steps, wired

# mV/V at 2000 µm/m with a gauge factor of 2.1 and ν = 0.3, from NI's equations.
BRIDGES = {
    "quarter_1": -1.047800,
    "quarter_2": -1.047800,
    "half_1": -1.362996,
    "half_2": -2.1,
    "full_1": -4.2,
    "full_2": -2.73,
    "full_3": -2.725993,
}
ENCODER = {"kind": "angle", "device": "daq", "input": "cDAQ1Mod8/ctr0"}


def ni_bench(channels=None, device=None, **more):
    channels = channels or {"a": ni_gauge(0), "b": ni_gauge(1, tooth=16), "angle": ENCODER}
    devices = {"daq": {"driver": "nidaqmx"} | (device or {})}
    return make_bench(wired(deepcopy(channels), devices) | steps((500, 99)) | {"limits": {}} | more)


def fault(kind, at_s=0.0, duration_s=1e9):
    return {
        "simulation.faults": [
            {"device": "daq", "kind": kind, "at_s": at_s, "duration_s": duration_s}
        ]
    }


def pulse_angle(signals, name):
    """Return the encoder angle of the gauge's pulse."""
    strain = signals[name]
    return float(np.nanmean(signals["angle"][strain > 0.3 * np.nanmax(strain)]))


@pytest.mark.parametrize("bridge", BRIDGES)
def test_the_simulated_bridge_outputs_match_the_ni_equations(bridge):
    assert circuit_ratio(bridge, np.array(0.002), 2.1, 0.3) * 1000 == pytest.approx(
        BRIDGES[bridge], abs=1e-6
    )


@pytest.mark.parametrize(("ohm", "strain"), [(120, 600e-6), (350, 1750e-6)])
def test_the_simulated_shunt_has_its_known_effect(ohm, strain):
    shunted = circuit_ratio("quarter_1", np.array(0.0), 2.0, 0.3, shunt=ohm / 1e5)
    assert shunted == pytest.approx(
        circuit_ratio("quarter_1", np.array(strain), 2.0, 0.3), rel=1e-6
    )


def test_all_bridges_and_a_telemetry_read_the_same_strain():
    gauges = {b: ni_gauge(i, bridge=b, lead_resistance_ohm=7.0) for i, b in enumerate(BRIDGES)}
    gauges["radio"] = ni_gauge(8, scale=-2000.0, offset=500.0)
    with on_simulated_devices(ni_bench(gauges)) as (source, _):
        means = {name: values[:24000].mean() for name, values in gather(source, 0.5).items()}
    assert means == pytest.approx(dict.fromkeys(gauges, means["full_1"]), rel=0.005)
    assert means["full_1"] == pytest.approx(simulate(ni_bench(), 0.8)["a"][2].mean(), rel=0.02)


def test_bridge_torque_thermocouple_and_accelerometer():
    on_daq = {"device": "daq"}
    bench = ni_bench(
        {
            "torque": {"kind": "torque", "input": "cDAQ1Mod1/ai0", "sensitivity_mv_v": 1.5}
            | on_daq,
            "oil": {"kind": "oil_temperature", "input": "cDAQ1Mod2/ai0"} | on_daq,
            "shake": {"kind": "vibration", "input": "cDAQ1Mod3/ai0", "sensitivity_mv_g": 10}
            | on_daq,
        }
    )
    with on_simulated_devices(bench) as (source, _):
        signals, channels = gather(source, 0.5), source.channels
    assert signals["torque"] == pytest.approx(500, abs=3)
    assert signals["oil"] == pytest.approx(40, abs=0.2)
    assert signals["shake"].std() == pytest.approx(simulate(bench, 0.5)["shake"][2].std(), rel=0.1)
    assert [c.rate_hz for c in channels.values()] == [100, 2, 51200]


@pytest.mark.parametrize(("asked", "real"), [(20000, 25000), (50000, 50000), (1000, 50000 / 31)])
def test_the_rate_is_read_back(asked, real):
    with on_simulated_devices(ni_bench({"a": ni_gauge(sample_rate_hz=asked)})) as (source, _):
        assert source.channels["a"].rate_hz == pytest.approx(real)


def test_strain_and_angle_are_synchronous():
    truth = pulse_angle({n: v for n, (_, _, v) in simulate(ni_bench(), 0.4).items()}, "a")
    for device, late_deg in (({}, 0), ({"filter_delay_samples": {"cDAQ1Mod1": 0}}, 7.2)):
        with on_simulated_devices(ni_bench(device=device)) as (source, _):
            assert pulse_angle(gather(source, 0.4), "a") == pytest.approx(truth + late_deg, abs=0.2)


def test_a_short_read_keeps_its_samples_in_their_channels():
    with on_simulated_devices(ni_bench(**fault("silent", 0.313, 0.8))) as (source, _):
        signals = gather(source, 1.5)
    assert not np.isnan([signals["a"], signals["b"]]).any()
    for name, first_contact in (("a", 0), ("b", 180)):
        assert signals["angle"][signals[name] > 500] - first_contact == pytest.approx(10, abs=10.5)


def test_a_stall_within_the_buffer_loses_nothing_and_a_longer_one_is_a_gap():
    with (
        on_simulated_devices(ni_bench(device={"buffer_s": 1.0})) as (source, _),
        closing(source.blocks()) as blocks,
    ):
        ends = []
        for stall_s in (0.6, 1.3):
            while "a" not in (block := next(blocks)).samples:
                pass
            time.sleep(stall_s)
            while "a" not in (after := next(blocks)).samples:
                pass
            ends.append((after.samples["a"].start - block.samples["a"].end) / 50000)
    assert ends[0] == 0
    assert 1.3 < ends[1] < 2.3
    assert after.samples["a"].cause == "buffer overflow (-200279)"


def test_after_an_overflow_time_and_angle_are_still_right():
    with on_simulated_devices(ni_bench(**fault("overflow", 0.3, 0.3))) as (source, _):
        signals, remarks = gather(source, 1.2), source.take_warnings()
    ((start,), (end,)) = true_spans(np.isnan(signals["a"]))
    before, after = (
        {name: v[part] for name, v in signals.items()} for part in (slice(start), slice(end, None))
    )
    assert pulse_angle(after, "a") == pytest.approx(pulse_angle(before, "a"), abs=0.3)
    ((start,), (end,)) = true_spans(np.isnan(signals["angle"]))
    turned = signals["angle"][end] - signals["angle"][start - 1] - (end - start + 1) * 0.18
    assert abs((turned + 180) % 360 - 180) / 9000 < 0.01  # the shaft turns 9000° a second
    assert "overflowed (-200361)" in remarks[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"channels.a.input": "cDAQ2Mod1/ai0"},
            "channels.a on cDAQ2Mod1/ai0: there is no such device.*attached: cDAQ1Mod1",
        ),
        ({"channels.a.input": "cDAQ1Mod1/ai7"}, "no such device or input"),
        ({"channels.a.scale": 100.0}, "cannot measure this"),
        ({"channels.a.sample_rate_hz": 51200}, "51200 samples/s: a setting is not supported"),
        ({"channels.a.excitation_v": 3.3}, "channels.b on cDAQ1Mod1/ai1: .* the same excitation"),
        ({"channels.angle.z_terminal": "PFI9"}, "channels.angle on .*: there is no such terminal"),
    ],
)
def test_a_wrong_setting_is_explained(changes, message):
    with (
        pytest.raises(DeviceError, match=message),
        on_simulated_devices(ni_bench(**changes), ni_bench()),
    ):
        pass


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (fault("reserved"), "close NI MAX"),
        (fault("unplugged"), "check its cable"),
        (fault("unplugged", 0.2), "check its cable"),
    ],
)
def test_an_unavailable_device_is_explained(changes, message):
    with (
        pytest.raises(DeviceError, match=message),
        on_simulated_devices(ni_bench(**changes)) as (source, _),
    ):
        gather(source, 2)


def test_a_missing_driver_is_explained(cli, bench_file, monkeypatch):
    def absent(*arguments, **options):
        raise nidaqmx.errors.DaqNotFoundError("Could not find an installation of NI-DAQmx.")

    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", absent)
    outcome = cli("record", bench_file(), "--out", "r")
    assert outcome.code == 3
    assert "driver is not installed" in outcome.err
    assert cli("devices", bench_file(), "--json").json["ok"] is False


@pytest.mark.parametrize(("enable", "levels"), [(True, [False, True, False]), (False, [])])
def test_the_drive_enable_is_high_only_while_recording(enable, levels):
    bench = ni_bench(device={"stop_line": "cDAQ1Mod8/port0/line4"})
    with on_simulated_devices(bench, enable=enable) as (source, rig):
        gather(source, 0.1)
        chassis = rig.servers["daq"].chassis
        assert [high for _, high in chassis.line_levels] == levels
    assert chassis.tasks == {}


def test_wiring_faults():
    gauges = {name: ni_gauge(i) for i, name in enumerate(["sound", "open", "dead"])}
    gauges["saturated"] = ni_gauge(4, scale=150.0, range_um_m=1400.0)
    bench = ni_bench(gauges, **{"simulation.gauges": {n: {"wiring": n} for n in ("open", "dead")}})
    with on_simulated_devices(bench) as (source, _):
        health = inspect_channels(bench, source, 0.3)
    assert {name: each.fault or "sound" for name, each in health.items()} == {
        name: name for name in gauges
    }
    assert health["sound"].noise == pytest.approx(2, rel=0.15)


STOP_LINE = {"stop_line": "cDAQ1Mod8/port0/line4"}


def test_a_second_recording_does_not_change_the_drive_enable():
    bench = ni_bench(device=STOP_LINE)
    with (
        on_simulated_devices(bench, enable=True) as (source, rig),
        closing(source.blocks()) as blocks,
    ):
        next(blocks)
        with pytest.raises(DeviceError, match="reserved"):
            HardwareSource(
                bench, Calibration(), RealClock(), SimulatedDevices(rig.addresses), enable=True
            )
        assert [high for _, high in rig.servers["daq"].chassis.line_levels] == [False, True]


def test_a_slow_channel_does_not_keep_the_bench_running(tmp_path):
    oil = {"kind": "oil_temperature", "device": "daq", "input": "cDAQ1Mod2/ai0"}
    bench = ni_bench({"a": ni_gauge(), "oil": oil | {"sample_rate_hz": 0.1}}, STOP_LINE)
    with on_simulated_devices(bench, enable=True) as (source, rig):
        record_run(RecordingPlan(bench, tmp_path, duration_s=0.5), hardware_source(bench, source))
        _, (high_s, _), (low_s, high), *_ = rig.servers["daq"].chassis.line_levels
    assert (high, low_s - high_s < 5) == (False, True)  # the oil's first sample takes 10 s
    run = open_run(tmp_path)
    assert (run.duration_s, [gap.channel for gap in run.gaps]) == (0.5, ["oil"])


def test_an_overflow_leaves_no_false_angle():
    with on_simulated_devices(ni_bench(**fault("overflow", 0.3, 0.3))) as (source, _):
        signals = gather(source, 1.2)
    assert np.nanmax(np.abs(angle_steps_deg(signals["angle"]))) < 0.3
    loaded = signals["angle"][signals["a"] > 500]
    assert loaded[np.isfinite(loaded)] == pytest.approx(10, abs=10.5)


@given(st.integers(10, 350), st.sampled_from([1, -1]), st.integers(0, 500), st.booleans())
def test_the_jump_to_the_index_is_blanked(before_deg, sign, cut, was_known):
    counted = sign * np.append(np.arange(before_deg), np.arange(500) % 360).astype(float)
    search = IndexSearch(3, was_known=was_known)
    angles = np.append(search.take(counted[:cut].copy()), search.take(counted[cut:].copy()))
    counted[0 if was_known else before_deg : before_deg + 3] = np.nan
    assert search.found
    assert np.array_equal(angles, counted, equal_nan=True)


def test_a_missing_index_pulse_is_reported():
    hardware = ni_bench({"a": ni_gauge(), "angle": ENCODER | {"index": False}})
    with on_simulated_devices(ni_bench({"a": ni_gauge(), "angle": ENCODER}), hardware) as (
        source,
        _,
    ):
        assert not np.isnan(gather(source, 0.2)["angle"]).any()
        assert "angle gets no index pulse" in source.take_warnings()[0]


def test_a_limit_disables_the_drive_and_the_recording_continues(tmp_path):
    outputs = STOP_LINE | {"heartbeat_line": "cDAQ1Mod8/port0/line5"}
    limits = {"limits": {"max_strain_um_m": 3000, "after_alarm_s": 0.5}}
    bench = ni_bench(device=outputs, **steps((300, 1.5), (900, 99)) | limits)
    with on_simulated_devices(bench, enable=True) as (source, rig):
        source.ni.start = lambda start=source.ni.start: (rig.world.restart(), start())
        stop = record_run(RecordingPlan(bench, tmp_path), hardware_source(bench, source))
        chassis = rig.servers["daq"].chassis
    run = open_run(tmp_path)
    assert (stop.alarm, [high for _, high in chassis.line_levels]) == (True, [False, True, False])
    levels = [high for _, high in chassis.beats]
    assert (levels[:5], levels[-1]) == ([False, True, False, True, False], False)
    stopped_s = next(at for at, level, *_ in run.events if level == "stop")
    assert run.duration_s == pytest.approx(stopped_s + 0.5)


def test_the_watchdog_disables_the_drive_if_the_recorder_hangs():
    bench = ni_bench(device=STOP_LINE | {"watchdog": "cDAQ1", "watchdog_s": 0.6})
    with on_simulated_devices(bench, enable=True) as (source, rig):
        time.sleep(0.8)
        gather(source, 0.8)
        blocks, levels = source.blocks(), rig.servers["daq"].chassis.line_levels
        next(blocks)
        time.sleep(1.6)
        with pytest.raises(DeviceError, match="the watchdog has expired"):
            next(blocks)
    assert [high for _, high in levels] == [False, True, False, True, False]


def test_a_device_without_a_watchdog_is_explained():
    bench = ni_bench(device=STOP_LINE | {"watchdog": "cDAQ1Mod8"})
    with (
        pytest.raises(DeviceError, match="use heartbeat_line"),
        on_simulated_devices(bench, enable=True),
    ):
        pass


def test_a_stop_before_the_first_block_keeps_the_line_low(tmp_path, monkeypatch):
    bench, prepare = ni_bench(device=STOP_LINE), session._shared_state
    monkeypatch.setattr(
        session, "_shared_state", lambda *a: (b := prepare(*a), b.stop_asked.set())[0]
    )
    with on_simulated_devices(bench, enable=True) as (source, rig):
        assert (
            record_run(RecordingPlan(bench, tmp_path), hardware_source(bench, source)).reason
            == "interrupted"
        )
        assert [high for _, high in rig.servers["daq"].chassis.line_levels] == [False]


def test_the_line_is_driven_low_while_the_torque_is_set():
    with on_simulated_devices(ni_bench(device=STOP_LINE)) as (source, rig), source.drive_disabled():
        gather(source, 0.1)
        assert [high for _, high in rig.servers["daq"].chassis.line_levels] == [False]
