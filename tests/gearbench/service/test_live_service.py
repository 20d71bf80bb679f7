"""The service alone, on a shared state that the test fills."""

import json
import os
import re
import socket
from contextlib import ExitStack, closing, contextmanager
from functools import partial

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bench_config import InputError
from daq.storage.notes import read_notes
from gearbench.service import stream as streams
from gearbench.service import tokens
from gearbench.service.address import Address
from gearbench.service.messages import GaugeStatus, Status, Waveform, Waveforms
from gearbench.service.routes import MAX_BODY_BYTES, AccessTokens
from gearbench.service.server import MAX_CONNECTIONS, Service, serving
from gearbench.service.state import MAX_EVENTS, SharedState
from tests.helpers.live_support import ask, deaf_client, stream, until
from tests.helpers.support import ROOT

OPERATOR, VIEWER = "o" * 20, "v" * 20
ACTIONS = ("/api/v1/stop", "/api/v1/acknowledge", "/api/v1/notes")
READINGS = ("/", "/metrics", "/api/v1/status", "/api/v1/events", "/api/v1/trends")


def a_state(**values):
    return SharedState(
        Status(state="running", run="run", simulated=True, recorded_s=7.5, **values), 1e6
    )


def waves(start_s, size=1):
    wave = Waveform(unit="", start_s=start_s, step_s=1, minimum=[1.5] * size, maximum=[2.5] * size)
    return Waveforms(channels={"a": wave})


@contextmanager
def served(state, folder, viewer=None):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with closing(Service(listener, state, folder, AccessTokens(OPERATOR, viewer))):
            yield url


@pytest.fixture
def messages(monkeypatch):
    printed = []
    monkeypatch.setattr("gearbench.service.server.say", printed.append)
    return printed


@pytest.fixture
def state():
    return a_state()


@pytest.fixture
def url(state, tmp_path):
    with served(state, tmp_path) as address:
        yield address


@pytest.mark.parametrize("token", ["", "wrong", VIEWER, OPERATOR[:-1], "ö"])
def test_only_the_operator_can_act(state, tmp_path, token):
    state.log("warning", "hot", 1.0, alarm=True)
    with served(state, tmp_path, VIEWER) as url:
        for path in ACTIONS:
            assert ask(url, f"{path}?token={OPERATOR}", {"text": "x"}, token)[0] == 401
    assert not state.stop_asked.is_set()
    assert not state.status().alarms[0].acknowledged
    assert read_notes(tmp_path) == ([], [])


def test_a_request_from_a_web_page_can_neither_read_nor_act(url, state):
    page = {"Origin": "http://page.example", "Content-Type": "text/plain"}
    assert ask(url, "/api/v1/stop", b"{}", **page)[0] == 401
    assert ask(url, "/api/v1/stop", method="OPTIONS", **page)[0] == 401
    assert ask(url, "/api/v1/stop", token=OPERATOR)[0] == 405
    for host in ("page.example", "127.0.0.1.page.example:80"):
        assert ask(url, "/api/v1/status", Host=host)[0] == 403
    assert ask(url, "/api/v1/status", Host="localhost:1")[0] == 200
    assert not state.stop_asked.is_set()
    assert ask(url, "/api/v1/stop", b"", OPERATOR) == (200, {"stopping": True})
    assert state.stop_asked.is_set()


def test_reading_needs_a_token_if_a_viewer_token_is_set(state, tmp_path):
    with served(state, tmp_path, VIEWER) as url:
        assert ask(url, "/api/v1/stream")[0] == 401
        for path in READINGS:
            codes = [ask(url, path, token=t, Host="bench-pc")[0] for t in ("", VIEWER, OPERATOR)]
            assert codes == [401, 200, 200]


def test_a_public_address_needs_a_viewer_token_that_is_reused(
    state, tmp_path, monkeypatch, messages
):
    hosts = ("127.0.0.1", "127.0.0.2", "0.0.0.0", "192.0.2.1")
    assert [Address(host, 0).is_public for host in hosts] == [False, False, True, True]
    monkeypatch.setattr(Address, "is_public", True)  # the test itself stays on loopback
    for _ in range(2):
        with serving(Address("127.0.0.1", 0), state, tmp_path):
            (entry,) = tokens.running()
            assert ask(entry.url, "/metrics")[0] == 401
            assert ask(entry.url, "/metrics", token=tokens.viewer_token()[0])[0] == 200
            messages.append(tokens.viewer_token()[0])
    assert messages[3] == messages[7]


@pytest.mark.parametrize(("host", "port"), [("lab-pc", 1), ("", 1), ("127.0.0.1", 65536)])
def test_a_bad_address_is_refused(host, port):
    with pytest.raises(InputError, match=r"--listen|--port"):
        Address(host, port)


def test_the_token_is_private_and_is_deleted_after_the_recording(state, tmp_path, messages):
    with serving(Address("127.0.0.1", 0), state, tmp_path):
        (entry,) = tokens.running()
        path = tokens.state_folder() / f"{entry.url.rpartition(':')[2]}.token"
        assert path.read_text(encoding="ascii") == entry.token
        assert entry.url in messages[0] and str(path) in messages[1]  # noqa: PT018
        assert entry.token not in "".join(messages) + str([ask(entry.url, p) for p in READINGS])
        if os.name == "posix":
            assert not (path.stat().st_mode | path.parent.stat().st_mode) & 0o077
    assert not path.exists()
    assert not tokens.running()


def test_the_status_can_be_read_even_if_the_token_cannot_be_saved(
    state, tmp_path, monkeypatch, messages
):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GEARBENCH_STATE", str(tmp_path / "file"))
    with serving(Address("127.0.0.1", 0), state, tmp_path):
        assert (
            ask(re.search(r"http://\S+", messages[0])[0], "/api/v1/status")[1]["recorded_s"] == 7.5
        )
    assert "a token cannot be saved" in messages[1]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"", "text: Field required"),
        (b"\xff", "Invalid JSON"),
        (b"[" * 5000, "Invalid JSON"),
        ({"text": " "}, "at least 1"),
        ({"text": 5}, "valid string"),
        ({"text": "x", "photo": "a"}, "photo"),
        ({"text": "x" * 10_001}, "at most 10000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_note_is_explained(url, tmp_path, body, cause):
    code, answer = ask(url, "/api/v1/notes", body, OPERATOR)
    assert code == 400
    assert cause in answer["error"]
    assert read_notes(tmp_path) == ([], [])


def test_the_longest_note_fits_and_a_larger_body_is_refused(url, tmp_path):
    text = "🦷" * 10_000
    assert ask(url, "/api/v1/notes", {"text": text}, OPERATOR)[0] == 200
    assert [(note.text, note.recorded_s) for note in read_notes(tmp_path)[0]] == [(text, 7.5)]
    large = {"Content-Length": str(MAX_BODY_BYTES + 1)}
    assert ask(url, "/api/v1/notes", b"", OPERATOR, **large)[0] == 413
    assert ask(url, "/api/v1/notes", iter([b" " * (MAX_BODY_BYTES + 1)]), OPERATOR)[0] == 413


def test_an_alarm_that_the_operator_has_not_seen_is_not_acknowledged(url, state):
    for text in ("hot", "loud", "slow"):
        state.log("warning", text, 1.0, alarm=True)
    state.set_status(state.status(), active_alarms=["hot"])
    assert ask(url, "/api/v1/acknowledge", {"up_to": 2}, OPERATOR)[1] == {"acknowledged": 2}
    alarms = ask(url, "/api/v1/status")[1]["alarms"]
    assert [(a["text"], a["acknowledged"]) for a in alarms] == [("hot", True), ("slow", False)]
    assert state.take_acknowledged() == ["hot", "loud"]


def test_a_late_client_gets_the_history_and_then_the_updates(url, state):
    for second in range(100):
        state.post_waveforms(second, partial(waves, second))
    for number in range(MAX_EVENTS + 5):
        state.log("warning", f"line {number}\n\nevent: x", 0.0, alarm=True)
    with stream(url) as events:
        first = [next(events) for _ in range(1 + MAX_EVENTS + 31 + 1)]
        state.log("state", "new", 100.0)
        assert next(data for kind, data in events if kind == "event")["text"] == "new"
    assert (first[0][0], len(first[0][1]["alarms"]), first[-1][0]) == ("status", 50, "trends")
    assert first[1][1]["text"] == "line 5\n\nevent: x"
    starts = [data["channels"]["a"]["start_s"] for kind, data in first if kind == "waveforms"]
    assert starts == list(range(69, 100))


def test_a_client_that_never_reads_is_dropped_and_delays_nobody(url, state, monkeypatch):
    monkeypatch.setattr(streams, "WRITE_TIMEOUT_S", 0.5)
    monkeypatch.setattr("gearbench.service.routes.MAX_STREAMS", 2)
    with deaf_client(url), stream(url) as events:
        assert ask(url, "/api/v1/stream")[0] == 503
        for second in range(40):
            state.post_waveforms(second, partial(waves, second, 30_000))
            state.set_status(state.status())
            wave = next(data for kind, data in events if kind == "waveforms")
            assert wave["channels"]["a"]["start_s"] == second

        def has_room():
            with deaf_client(url) as client:
                return b"200 OK" in client.recv(100)

        assert until(has_room)


def test_many_clients_cannot_lock_the_operator_out(url, state):
    address = ("127.0.0.1", int(url.rpartition(":")[2]))
    with ExitStack() as stack:
        for _ in range(streams.MAX_STREAMS):
            stack.enter_context(stream(url))
        assert ask(url, "/api/v1/stream") == (503, {"error": "the limit of 32 streams is reached"})
        idle = []
        for _ in range(MAX_CONNECTIONS):
            idle.append(stack.enter_context(socket.create_connection(address, timeout=30)))
            ask(url, "/")
        assert idle[0].recv(1) == b""
        assert next(stack.enter_context(stream(url, OPERATOR)))[0] == "status"
        assert ask(url, "/api/v1/stop", {}, OPERATOR)[0] == 200
    assert state.stop_asked.is_set()


def test_metrics_keep_names_as_text_and_leave_out_what_is_unknown(tmp_path):
    gauges = {"a": GaugeStatus(cycles=10, damage=0.25), "b": GaugeStatus(failed=True)}
    state = a_state(specimen='G "7" \\ ü', torque_nm=600.5, gauges=gauges)
    state.log("warning", "hot", 1.0, alarm=True)
    with served(state, tmp_path) as url:
        families = list(text_string_to_metric_families(ask(url, "/metrics")[1]))
    found = {(s.name[10:], *s.labels.values()): s.value for f in families for s in f.samples}
    assert found["info", "true", 'G "7" \\ ü'] == 1
    assert found["torque_newton_meters",] == 600.5
    assert (found["state", "running"], found["state", "ended"]) == (1, 0)
    assert (found["damage", "a"], found["channel_failed", "b"]) == (0.25, 1)
    assert found["unacknowledged_alarms", "warning"] == 1
    assert not {("speed_rpm",), ("damage", "b")} & found.keys()

    dashboard = json.loads((ROOT / "docs/grafana-dashboard.json").read_bytes())
    used = " ".join(target["expr"] for panel in dashboard["panels"] for target in panel["targets"])
    used += (ROOT / "docs/prometheus-alerts.yml").read_text(encoding="utf-8")
    assert set() < set(re.findall(r"gearbench_\w+", used)) <= {family.name for family in families}
