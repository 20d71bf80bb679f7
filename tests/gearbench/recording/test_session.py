"""How a recording is wired: its plan, its source and those who are told of a stop."""

import io
import math
import threading
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from analysis.outcome.resume import Resumption
from daq.alarms.alarm_command import AlarmCommand
from daq.calibration.model import Calibration, ChannelCalibration, wiring_of
from daq.clock import InstantClock, RealClock
from daq.errors import DeviceError
from daq.sources import hardware as live
from daq.storage.run_writer import RunWriter
from gearbench.recording import session, sources
from gearbench.recording.plan import RecordingPlan
from tests.helpers.scripted_bench import ScriptedBench, from_then_on, scripted_bench
from tests.helpers.support import make_bench, steps, wired

HOT = {"limits.max_oil_temperature_c": 100}
HEATING = {"oil": from_then_on(0.5, 101)}


@pytest.mark.parametrize(
    ("changes", "duration_s", "loads_itself", "end"),
    [
        (steps((400, 8)), None, True, (8, "programme_end")),
        (steps((400, 8)), 8.0, True, (8, "programme_end")),
        (steps((400, 8)), 7.9, True, (7.9, "duration")),
        (steps((400, 8)), 9.0, False, (9, "duration")),
        (steps((400, 8)), None, False, (math.inf, "duration")),
        (steps((400, 8)) | {"programme.runout_revolutions": 100}, None, True, (4, "run_out")),
        ({"programme": None}, 9.0, True, (9, "duration")),
    ],
)
def test_the_clock_ends_only_a_duration_or_the_programme_of_a_bench_that_loads_itself(
    tmp_path, changes, duration_s, loads_itself, end
):
    plan = RecordingPlan(make_bench(changes), tmp_path, duration_s=duration_s)
    time_s, stop = plan.end(loads_itself=loads_itself)
    assert (time_s, stop.reason, stop.alarm) == (*end, False)


@pytest.mark.parametrize(
    ("duration_s", "halted_s", "reason"), [(0.5, 0.5, "duration"), (1.5, 1.0, "programme_end")]
)
def test_a_resumed_run_ends_after_what_is_left(tmp_path, monkeypatch, duration_s, halted_s, reason):
    bench = scripted_bench("torque angle", steps((400, 2)))
    ScriptedBench(bench).record(tmp_path, monkeypatch, {"duration_s": 1.0}, loads_itself=True)
    plan = {"resumption": Resumption.of(tmp_path, bench), "duration_s": duration_s}
    source = ScriptedBench(bench, seconds=3)
    assert source.record(tmp_path, monkeypatch, plan, loads_itself=True).reason == reason
    assert source.log[0] == ("halt", pytest.approx(halted_s))
    assert source.run.duration_s == pytest.approx(1.5 + halted_s)


def test_a_resumed_run_keeps_its_failed_gauge_and_its_damage(tmp_path, monkeypatch, capsys):
    """Each recording alone stays below the limit."""
    sensors, script = "root_1 opposite", {"opposite": from_then_on(0.2, 1e5)}
    first = ScriptedBench(scripted_bench(sensors), script)
    first.record(tmp_path, monkeypatch, {"duration_s": 2.0})
    level = 1.4 * first.shared.status().damage
    limits = {"limits.max_damage": level, "limits.stop_on_failed_gauge": True}
    bench = scripted_bench(sensors, limits)
    plan = {"resumption": Resumption.of(tmp_path, bench), "duration_s": 2.0}
    capsys.readouterr()
    stop = ScriptedBench(bench, script).record(tmp_path, monkeypatch, plan)
    assert stop.message.startswith("root_1 has a damage sum")
    assert "pulse loss       NOT ACTIVE" in capsys.readouterr().err


def test_a_resumed_run_counts_nothing_until_its_collapsed_load_is_back(tmp_path, monkeypatch):
    bench, counts = scripted_bench("torque angle"), []
    for plan, from_s in (({}, 1.0), ({"duration_s": 0.3}, 0.0)):
        plan |= {"resumption": Resumption.of(tmp_path, bench)} if counts else {}
        source = ScriptedBench(bench, {"torque": from_then_on(from_s, 100)})
        source.record(tmp_path, monkeypatch, plan)
        counts.append((source.shared.status().revolutions, source.shared.status().load_collapsed))
    assert counts == [(pytest.approx(25, abs=0.1), True)] * 2


def test_a_stop_that_is_asked_for_before_the_start_halts_the_bench_first(tmp_path, monkeypatch):
    source = ScriptedBench(scripted_bench("oil"))
    monkeypatch.setattr(session, "_warnings", lambda *_: source.shared.stop_asked.set() or ())
    assert source.record(tmp_path, monkeypatch).reason == "interrupted"
    assert source.log[0] == ("halt", 0)


def test_a_disk_that_hangs_does_not_hold_up_an_alarm(tmp_path, monkeypatch):
    source, halted = ScriptedBench(scripted_bench("oil", HOT), HEATING), threading.Event()
    recorder = threading.current_thread()

    def append(writer, block, original=RunWriter.append):
        assert threading.current_thread() is not recorder
        assert halted.wait(60)
        original(writer, block)

    monkeypatch.setattr(RunWriter, "append", append)
    monkeypatch.setattr(source, "_wait_for_the_disk", lambda: None)
    assert source.record(tmp_path, monkeypatch, real_time=True, halt=halted.set).reason == "limit"
    assert source.run.duration_s == pytest.approx(0.75)


def test_a_bench_without_a_programme_is_stopped_too(tmp_path, monkeypatch):
    source = ScriptedBench(scripted_bench("oil", HOT | {"programme": None}), HEATING)
    assert (source.record(tmp_path, monkeypatch).reason, source.log[0]) == ("limit", ("halt", 0.55))


def test_the_samples_before_an_alarm_are_kept_as_the_bench_file_says(tmp_path, monkeypatch):
    storage = {"storage.snapshot_s": 1, "storage.before_alarm_s": 1}
    source = ScriptedBench(
        scripted_bench("angle oil", HOT | storage), {"oil": from_then_on(5, 101)}
    )
    source.record(tmp_path, monkeypatch)
    assert source.run.snapshots_s == [(0, 1.5), (3, pytest.approx(5.25))]


def test_before_the_first_block_no_monitor_claims_to_have_a_baseline(tmp_path, monkeypatch):
    def look(source):
        states.update(source.shared.status().protection)

    states, bench = {}, scripted_bench("root_1 root_2 torque")
    ScriptedBench(bench, events={0: look}, seconds=0.05).record(tmp_path, monkeypatch)
    active = {name for name, state in states.items() if state.active}
    assert active == {"torque_loss", "gauge_clipping", "drive_stop"}


def test_the_progress_is_the_share_of_the_expected_time(tmp_path, monkeypatch):
    shares = []
    monkeypatch.setattr(
        session, "progress", lambda: nullcontext(lambda _, done: shares.append(done))
    )
    ScriptedBench(scripted_bench("oil")).record(tmp_path, monkeypatch, {"duration_s": 0.2})
    assert shares[0] == pytest.approx(0.25)


def test_a_fast_run_waits_for_its_disk(tmp_path, monkeypatch):
    source = ScriptedBench(scripted_bench("oil"), seconds=0.1)
    source.record(tmp_path, monkeypatch)
    assert source.queue is None  # or its blocks would fill the memory


@pytest.mark.parametrize("fails", [False, True])
def test_the_line_falls_before_anyone_is_told_and_they_are_told_if_it_does_not(
    tmp_path, monkeypatch, fails
):
    def halt():
        told.append("halt")
        if fails and told == ["halt"]:
            raise DeviceError("still high")

    def look(source):
        enabled.append(source.shared.status().drive_enabled)

    told, enabled = [], []
    source = ScriptedBench(scripted_bench("oil", HOT), HEATING, {0.4: look, 0.6: look})
    monkeypatch.setattr("gearbench.recording.publisher._STATUS_EVERY_S", 0)
    monkeypatch.setattr(AlarmCommand, "start", lambda _, level, text: told.append(level))
    stop = source.record(tmp_path, monkeypatch, halt=halt, has_outputs=True)
    assert (told, enabled) == (["halt", "stop"] * (1 + fails), [True] if fails else [True, False])
    assert (stop.reason, stop.alarm) == ("device_failed" if fails else "limit", True)
    status = source.shared.status()
    assert (status.state, status.stop_reason) == ("ended", stop.reason)
    assert status.alarms[0].time_s == pytest.approx(0.55)


def test_a_run_that_cannot_be_closed_is_an_alarm(tmp_path, monkeypatch):
    def finish(writer, stop, original=RunWriter._finish):
        original(writer, stop)
        raise DeviceError("I/O error")

    source = ScriptedBench(scripted_bench("oil"), seconds=0.1)
    monkeypatch.setattr(RunWriter, "_finish", finish)
    with pytest.raises(DeviceError, match="I/O error"):
        source.record(tmp_path, monkeypatch)
    status = source.shared.status()
    assert (status.state, status.stop_reason) == ("ended", "device_failed")
    assert [(alarm.level, alarm.text) for alarm in status.alarms] == [("stop", "I/O error")]


def test_warnings_and_log_lines_are_said_and_stored(tmp_path, monkeypatch, capsys):
    bench = scripted_bench("oil", {"limits.max_torque_nm": 500})
    source = ScriptedBench(bench, events={0: lambda s: s.said.append("late")}, seconds=0.1)
    monkeypatch.setattr(AlarmCommand, "close", lambda command: command._failures.append("hung"))
    source.record(tmp_path, monkeypatch, warnings=("not calibrated",))
    texts, said = [text for _, text in source.run.remarks], capsys.readouterr().err
    assert texts == ["not calibrated", "there is no sensor for max_torque_nm", "late"]
    for text in ("Recording a script", "drive stop", *(f"Warning: {t}." for t in [*texts, "hung"])):
        assert text in said


@pytest.mark.parametrize("simulated", [False, True])
def test_instruments_are_halted_by_their_line_and_recorded_in_real_time(simulated):
    bench, identities = scripted_bench("root_1"), {"daq": "NI 9237"}
    drivers = SimpleNamespace(
        halt=lambda: None, simulated=simulated, identities=identities, calibration=Calibration()
    )
    opened = sources.hardware_source(bench, drivers)
    assert (opened.source, opened.halt) == (drivers, drivers.halt)
    assert (opened.real_time, opened.has_outputs, opened.loads_itself) == (True, True, simulated)
    assert opened.description == "simulated " * simulated + "devices: daq (NI 9237)"


@pytest.mark.parametrize(("fast", "clock"), [(True, InstantClock), (False, RealClock)])
def test_the_simulated_bench_loads_itself_and_has_no_line(fast, clock):
    bench = make_bench(wired({"torque": {"kind": "torque"}}, {}) | steps((300, 0.5), (600, 9)))
    new, resumed = (
        sources.simulated_bench(bench, 1, fast=fast, **o) for o in ({}, {"elapsed_s": 1})
    )
    assert (new.real_time, new.has_outputs, new.loads_itself) == (not fast, False, True)
    assert isinstance(new.source._clock, clock)
    torques = [each.source.drive.torque_nm(np.array([0.0, 1.0])) for each in (new, resumed)]
    assert np.array(torques).tolist() == [[300, 600], [600, 600]]


def test_the_specimen_of_a_new_simulated_run_has_its_whole_life_before_it():
    crack = {"onset_revolutions": 10, "onset_scatter": 0, "growth_revolutions": 10}
    bench = make_bench(wired({"torque": {"kind": "torque"}}, {}, simulation={"crack": crack}))
    specimen, broken = sources.simulated_bench(bench, 1, fast=True).source.specimen, []
    for turns in (19, 2):
        specimen.run(turns, 800)
        broken.append(specimen.broken)
    assert broken == [False, True]


@pytest.mark.parametrize(("options", "enable"), [({}, False), ({"enable": True}, True)])
def test_the_drive_is_enabled_only_on_request_and_released_at_the_end(
    tmp_path, monkeypatch, options, enable
):
    def connect(bench, calibration, clock, stand_ins, *, enable=False):
        calls.append((type(clock), stand_ins, enable))
        return SimpleNamespace(close=lambda: calls.append("closed"))

    calls = []
    monkeypatch.setattr(live, "HardwareSource", connect)
    with sources.instruments(make_bench(), tmp_path / "bench.toml", simulated=False, **options):
        assert calls == [(RealClock, None, enable)]
    assert calls[1:] == ["closed"]


def test_simulated_devices_stand_in_for_the_real_ones_until_the_end(tmp_path, monkeypatch):
    def connect(bench, calibration, clock, stand_ins, *, enable):
        return SimpleNamespace(stand_ins=stand_ins, close=lambda: closed.append("drivers"))

    def start(bench, seed):
        return SimpleNamespace(
            seed=seed, addresses={"daq": "here"}, begin=object(), close=lambda: closed.append("rig")
        )

    closed = []
    monkeypatch.setattr(live, "HardwareSource", connect)
    monkeypatch.setattr("simulators.devices.process.RigProcess", start)
    with sources.instruments(make_bench(), tmp_path / "b.toml", simulated=True) as (drivers, rig):
        assert (drivers.stand_ins, rig.seed) == (live.SimulatedDevices(rig.addresses, rig.begin), 0)
    assert closed == ["drivers", "rig"]


@pytest.mark.parametrize("changed", [False, True])
def test_a_resumed_run_keeps_its_calibration(tmp_path, monkeypatch, capsys, changed):
    """Another zero or gain would move every limit."""
    bench, used = make_bench(), []
    old, saved = (
        Calibration(
            channels={"root_1": ChannelCalibration(wiring=wiring_of(bench, "root_1"), zero=zero)}
        )
        for zero in (7, 8 if changed else 7)
    )
    monkeypatch.setattr(sources, "load_calibration", lambda *_, **__: saved)
    monkeypatch.setattr(live, "HardwareSource", lambda *a, **_: used.append(a[1]) or io.StringIO())
    run = SimpleNamespace(
        name="run", header=SimpleNamespace(calibration_json=old.model_dump_json())
    )
    with sources.instruments(bench, tmp_path / "b.toml", simulated=False, earlier=run):
        assert (used, "has changed" in capsys.readouterr().err) == ([old], changed)
