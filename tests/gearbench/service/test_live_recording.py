"""The live service of real recordings."""

import socket
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from analysis import analyze
from daq.readers.open import open_run
from gearbench.recording import publisher, session
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.sources import simulated_bench
from gearbench.service import tokens
from gearbench.service.state import SharedState
from gearbench.service.status_text import readings, terminal_status
from tests.helpers.live_support import (
    SMALL,
    ask,
    deaf_client,
    recorder,
    status_after,
    stream,
    until,
)
from tests.helpers.support import make_bench, steps

CURVE = {"measure": "maximum", "stress_ratio": 0.0, "reference": "nominal", "running_gears": True}
CURVE |= {"failure_probability": 0.5, "slope": 5.0, "knee_cycles": 1e6, "knee_stress_mpa": 400.0}


def test_clients_do_not_change_a_run_and_the_stream_has_its_min_and_max(tmp_path, cli):
    with recorder(tmp_path, "--duration", 4) as (process, entry), ExitStack() as stack:
        stack.enter_context(deaf_client(entry.url))
        for _ in range(18):
            stack.enter_context(stream(entry.url))
        received = list(stack.enter_context(stream(entry.url)))
        assert process.wait() == 0
    assert entry.url in (tmp_path / "said.txt").read_text(encoding="utf-8")
    assert (
        cli("record", "bench.toml", "--out", "alone", "--simulate", "--fast", "--duration", 4).code
        == 0
    )
    run, alone = open_run(tmp_path / "run"), open_run(tmp_path / "alone")
    assert not run.gaps
    for name in run.channels:
        np.testing.assert_array_equal(run.read(name, 0, 10**6), alone.read(name, 0, 10**6))
    for table in ("packed_points", "engagements", "damage", "events"):
        assert next(run.table(table)).tobytes() == next(alone.table(table)).tobytes()

    waves = [data["channels"]["root_1"] for kind, data in received if kind == "waveforms"]
    by_ms = run.read("root_1", 0, 200_000).reshape(-1, 50)
    for key, expected in (("minimum", by_ms.min(axis=1)), ("maximum", by_ms.max(axis=1))):
        assert np.concatenate([wave[key] for wave in waves]) == pytest.approx(expected, abs=0.051)
    last, gauge = dict(received), analyze(run).channels["root_1"]
    assert (last["status"]["state"], last["status"]["stop_reason"]) == ("ended", "duration")
    assert last["status"]["damage"] == pytest.approx(gauge.damage, rel=1e-9)
    assert (
        sum(cell[2] for cell in last["trends"]["gauges"]["root_1"]["matrix"]["cells"])
        == gauge.cycles
    )


def test_the_run_stores_the_acknowledgement_note_and_stop_of_the_operator(tmp_path, cli):
    with recorder(tmp_path, "--specimen", "G7") as (process, entry):
        url, token = entry.url, entry.token
        status = status_after(url, 1.0)
        assert (status["state"], status["specimen"], status["simulated"]) == ("running", "G7", True)
        assert status["torque_nm"] == pytest.approx(600, abs=5)
        assert status["speed_rpm"] == pytest.approx(1500, abs=5)
        assert status["remaining_s"] == pytest.approx(600 - status["recorded_s"], abs=0.01)
        assert "above limits.warn.max_torque_nm" in status["alarms"][0]["text"]
        assert ask(url, "/api/v1/acknowledge", {}, token)[1] == {"acknowledged": 1}
        assert ask(url, "/api/v1/notes", {"text": "oil topped up"}, token)[0] == 200
        assert ask(url, "/api/v1/stop", {}, token)[0] == 200
        assert process.wait() == 0
    info = cli("info", "run", "--json").json
    assert (info["stop_reason"], info["notes"][0]["text"]) == ("interrupted", "oil topped up")
    assert [e["text"][:25] for e in info["events"] if e["level"] == "ack"] == [
        "acknowledged: torque read"
    ]

    with recorder(tmp_path, "--resume") as (_, again):
        assert ask(again.url, "/api/v1/stop", {}, token)[0] == 401
        status_after(again.url, info["duration_s"] + 1)
        texts = lambda: [e["text"] for e in ask(again.url, "/api/v1/events")[1]["events"]]  # noqa: E731
        assert until(lambda: {"oil topped up", "stopped by the operator"} <= set(texts()))
    assert not tokens.running()  # it was killed, and its files are still there


def test_a_busy_port_does_not_prevent_a_recording(cli, bench_file):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        options = ("--simulate", "--fast", "--duration", 1, "--port", port, "--json")
        done = cli("record", bench_file(), "--out", "run", *options)
    assert (done.code, done.json["duration_s"], done.json["remarks"]) == (0, 1, [])
    assert f"127.0.0.1:{port} cannot be used" in done.err
    assert "Live on http://127.0.0.1:" in done.err


def test_a_fault_in_the_live_view_does_not_end_the_run(cli, bench_file, monkeypatch):
    monkeypatch.setattr(publisher, "decimated", lambda *_: 1 / 0)
    done = cli(
        "record", bench_file(), "--out", "run", "--simulate", "--fast", "--duration", 1, "--json"
    )
    assert (done.code, done.json["duration_s"]) == (0, 1)
    assert done.err.count("the live view failed") == 1


@pytest.fixture
def statuses(monkeypatch, tmp_path):
    """A function that records a run and returns the status after every block."""
    monkeypatch.setattr(publisher, "_STATUS_EVERY_S", 0)
    seen = []
    monkeypatch.setattr(
        SharedState, "set_status", lambda _, status, active_alarms: seen.append(status)
    )

    def record(changes, alter=lambda block: block):
        bench = make_bench(SMALL | changes)
        opened = simulated_bench(bench, 1, fast=True)
        blocks = opened.source.blocks
        opened.source.blocks = lambda: (alter(block) for block in blocks())
        session.record_run(RecordingPlan(bench, tmp_path / "run"), opened)
        return {round(status.recorded_s, 1): status for status in seen if not status.stop_reason}

    return record


def test_the_predicted_failure_follows_the_curve_at_the_present_load(statuses):
    seen = statuses(steps((300, 8), (600, 8)) | {"analysis.root_curve": CURVE})
    for time_s in (7.9, 15.9):
        status = seen[time_s]
        cycles = 1e6 * (status.gauges["root_1"].root_stress_mpa / 400) ** -(5 if time_s > 8 else 9)
        # The ripple on each pulse adds a few per cent.
        assert status.predicted_failure_s == pytest.approx(cycles / 25, rel=0.08)
    assert seen[10.5].predicted_failure_s is None  # no prediction from the previous load
    assert readings(seen[15.9])[5].title == "To programme end"
    assert (
        readings(seen[15.9].model_copy(update={"remaining_s": 1e9}))[5].title
        == "Predicted failure in"
    )
    assert terminal_status(seen[15.9]).startswith(
        "running 0:00:15, step 2/2, 600 N·m, 1500 rpm, 40 °C\n"
    )
    assert max(map(len, terminal_status(seen[15.9]).splitlines())) < 60


def test_a_silent_sensor_and_a_failed_gauge_show_no_number(statuses):
    def silent_torque(block):
        samples = {n: p for n, p in block.samples.items() if n != "torque" or block.end_s < 1}
        return replace(block, samples=samples)

    dying = {"simulation.gauges.root_1": {"dies_at_s": 1, "dying_s": 0.1}}
    seen = statuses(steps((600, 6)) | dying, silent_torque)
    assert (seen[0.9].torque_nm, seen[0.9].gauges["root_1"].failed) == (
        pytest.approx(600, abs=5),
        False,
    )
    assert (seen[5.0].torque_nm, seen[5.0].damage, seen[5.0].gauges["root_1"].failed) == (
        None,
        None,
        True,
    )
