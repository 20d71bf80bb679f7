"""The service alone, on a board that the test fills."""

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
from gearbench.service.routes import MOST_BODY_BYTES, Access
from gearbench.service.server import MOST_CONNECTIONS, Service, serving
from gearbench.service.state import MOST_EVENTS, SharedState
from tests.helpers.live_support import ask, deaf_client, stream, until
from tests.helpers.support import ROOT

OPERATOR, VIEWER = "o" * 20, "v" * 20
ACTIONS = ("/api/v1/stop", "/api/v1/acknowledge", "/api/v1/notes")
READINGS = ("/", "/metrics", "/api/v1/status", "/api/v1/events", "/api/v1/trends")


def a_board(**values):
    return SharedState(
        Status(state="running", run="run", simulated=True, recorded_s=7.5, **values), 1e6
    )


def waves(start_s, size=1):
    wave = Waveform(unit="", start_s=start_s, step_s=1, minimum=[1.5] * size, maximum=[2.5] * size)
    return Waveforms(channels={"a": wave})


@contextmanager
def served(board, folder, viewer=None):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        with closing(Service(listener, board, folder, Access(OPERATOR, viewer))):
            yield url


@pytest.fixture
def board():
    return a_board()


@pytest.fixture
def url(board, tmp_path):
    with served(board, tmp_path) as address:
        yield address


@pytest.mark.parametrize("token", ["", "wrong", VIEWER, OPERATOR[:-1], "ö"])
def test_only_the_operator_can_act(board, tmp_path, token):
    board.log("warning", "hot", 1.0, alarm=True)
    with served(board, tmp_path, VIEWER) as url:
        for path in ACTIONS:
            assert ask(url, f"{path}?token={OPERATOR}", {"text": "x"}, token)[0] == 401
    assert not board.stop_asked.is_set()
    assert not board.status().alarms[0].acknowledged
    assert read_notes(tmp_path) == ([], [])


def test_what_a_web_page_can_send_changes_and_reveals_nothing(url, board):
    page = {"Origin": "http://page.example", "Content-Type": "text/plain"}
    assert ask(url, "/api/v1/stop", b"{}", **page)[0] == 401
    assert ask(url, "/api/v1/stop", method="OPTIONS", **page)[0] == 401
    assert ask(url, "/api/v1/stop", token=OPERATOR)[0] == 405
    for host in ("page.example", "127.0.0.1.page.example:80"):
        assert ask(url, "/api/v1/status", Host=host)[0] == 403
    assert ask(url, "/api/v1/status", Host="localhost:1")[0] == 200
    assert not board.stop_asked.is_set()
    assert ask(url, "/api/v1/stop", b"", OPERATOR) == (200, {"stopping": True})
    assert board.stop_asked.is_set()


def test_with_a_viewers_token_reading_needs_one(board, tmp_path):
    with served(board, tmp_path, VIEWER) as url:
        assert ask(url, "/api/v1/stream")[0] == 401
        for path in READINGS:
            codes = [ask(url, path, token=t, Host="bench-pc")[0] for t in ("", VIEWER, OPERATOR)]
            assert codes == [401, 200, 200]


def test_beyond_loopback_the_viewers_token_is_switched_on_and_lasts(board, tmp_path, monkeypatch):
    hosts = ("127.0.0.1", "127.0.0.2", "0.0.0.0", "192.0.2.1")
    assert [Address(host, 0).is_public for host in hosts] == [False, False, True, True]
    monkeypatch.setattr(Address, "is_public", True)  # the test itself stays on loopback
    said = []
    for _ in range(2):
        with serving(Address("127.0.0.1", 0), board, tmp_path, said.append):
            (entry,) = tokens.running()
            assert ask(entry.url, "/metrics")[0] == 401
            assert ask(entry.url, "/metrics", token=tokens.viewer_token()[0])[0] == 200
            said.append(tokens.viewer_token()[0])
    assert said[3] == said[7]


@pytest.mark.parametrize(("host", "port"), [("lab-pc", 1), ("", 1), ("127.0.0.1", 65536)])
def test_a_bad_address_is_refused(host, port):
    with pytest.raises(InputError, match=r"--listen|--port"):
        Address(host, port)


def test_the_token_is_private_and_goes_with_the_recording(board, tmp_path):
    said = []
    with serving(Address("127.0.0.1", 0), board, tmp_path, said.append):
        (entry,) = tokens.running()
        path = tokens.state_folder() / f"{entry.url.rpartition(':')[2]}.token"
        assert path.read_text(encoding="ascii") == entry.token
        assert entry.url in said[0] and str(path) in said[1]  # noqa: PT018
        assert entry.token not in "".join(said) + str([ask(entry.url, p) for p in READINGS])
        if os.name == "posix":
            assert not (path.stat().st_mode | path.parent.stat().st_mode) & 0o077
    assert not path.exists()
    assert not tokens.running()


def test_without_a_place_for_the_token_it_can_still_be_watched(board, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GEARBENCH_STATE", str(tmp_path / "file"))
    said = []
    with serving(Address("127.0.0.1", 0), board, tmp_path, said.append):
        assert ask(re.search(r"http://\S+", said[0])[0], "/api/v1/status")[1]["recorded_s"] == 7.5
    assert "a token cannot be kept" in said[1]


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
    large = {"Content-Length": str(MOST_BODY_BYTES + 1)}
    assert ask(url, "/api/v1/notes", b"", OPERATOR, **large)[0] == 413
    assert ask(url, "/api/v1/notes", iter([b" " * (MOST_BODY_BYTES + 1)]), OPERATOR)[0] == 413


def test_an_alarm_that_came_later_is_not_acknowledged_unseen(url, board):
    for text in ("hot", "loud", "slow"):
        board.log("warning", text, 1.0, alarm=True)
    board.renew(board.status(), standing=["hot"])
    assert ask(url, "/api/v1/acknowledge", {"up_to": 2}, OPERATOR)[1] == {"acknowledged": 2}
    alarms = ask(url, "/api/v1/status")[1]["alarms"]
    assert [(a["text"], a["acknowledged"]) for a in alarms] == [("hot", True), ("slow", False)]
    assert board.take_acknowledged() == ["hot", "loud"]


def test_a_late_client_gets_the_history_and_then_the_news(url, board):
    for second in range(100):
        board.post_waveforms(second, partial(waves, second))
    for number in range(MOST_EVENTS + 5):
        board.log("warning", f"line {number}\n\nevent: x", 0.0, alarm=True)
    with stream(url) as events:
        first = [next(events) for _ in range(1 + MOST_EVENTS + 31 + 1)]
        board.log("state", "new", 100.0)
        assert next(data for kind, data in events if kind == "event")["text"] == "new"
    assert (first[0][0], len(first[0][1]["alarms"]), first[-1][0]) == ("status", 50, "trends")
    assert first[1][1]["text"] == "line 5\n\nevent: x"
    starts = [data["channels"]["a"]["start_s"] for kind, data in first if kind == "waveforms"]
    assert starts == list(range(69, 100))


def test_a_client_that_never_reads_is_dropped_and_delays_nobody(url, board, monkeypatch):
    monkeypatch.setattr(streams, "PATIENCE_S", 0.5)
    monkeypatch.setattr("gearbench.service.routes.MOST_STREAMS", 2)
    with deaf_client(url), stream(url) as events:
        assert ask(url, "/api/v1/stream")[0] == 503
        for second in range(40):
            board.post_waveforms(second, partial(waves, second, 30_000))
            board.renew(board.status())
            wave = next(data for kind, data in events if kind == "waveforms")
            assert wave["channels"]["a"]["start_s"] == second

        def has_room():
            with deaf_client(url) as client:
                return b"200 OK" in client.recv(100)

        assert until(has_room)


def test_a_crowd_cannot_lock_the_operator_out(url, board):
    address = ("127.0.0.1", int(url.rpartition(":")[2]))
    with ExitStack() as stack:
        for _ in range(streams.MOST_STREAMS):
            stack.enter_context(stream(url))
        assert ask(url, "/api/v1/stream") == (503, {"error": "the limit of 32 streams is reached"})
        idle = []
        for _ in range(MOST_CONNECTIONS):
            idle.append(stack.enter_context(socket.create_connection(address, timeout=30)))
            ask(url, "/")
        assert idle[0].recv(1) == b""
        assert next(stack.enter_context(stream(url, OPERATOR)))[0] == "status"
        assert ask(url, "/api/v1/stop", {}, OPERATOR)[0] == 200
    assert board.stop_asked.is_set()


def test_metrics_keep_names_as_text_and_leave_out_what_is_unknown(tmp_path):
    gauges = {"a": GaugeStatus(cycles=10, damage=0.25), "b": GaugeStatus(failed=True)}
    board = a_board(specimen='G "7" \\ ü', torque_nm=600.5, gauges=gauges)
    board.log("warning", "hot", 1.0, alarm=True)
    with served(board, tmp_path) as url:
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
