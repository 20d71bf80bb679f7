"""A real recorder process, and a plain client for it."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from urllib.parse import urlsplit

from gearbench.service import tokens
from tests.helpers.support import ROOT, bench_text, steps

PATIENCE_S = 60
# One gauge keeps a recorder in real time light. The warning's limit is passed from the start.
SMALL = {f"channels.{name}": None for name in ("root_2", "root_3", "root_4", "vibration")}
SMALL |= steps((600, 600)) | {"limits.warn.max_torque_nm": 500, "limits.after_alarm_s": 0.3}


def until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline_s, "it did not happen"
        time.sleep(0.02)
    return found


def listed(run):
    return next((each for each in tokens.running() if each.run == str(run.resolve())), None)


@contextmanager
def recorder(folder, *options, changes=SMALL, source="--simulate"):
    """Gives the process and its entry in the list, and kills it afterwards if need be."""
    (folder / "bench.toml").write_text(bench_text(changes), encoding="utf-8")
    command = [sys.executable, "-m", "gearbench", "record", "bench.toml", "--out", "run", source]
    with (folder / "said.txt").open("wb") as said:
        process = subprocess.Popen(
            [*command, "--port", "0", *map(str, options)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=subprocess.DEVNULL,
            stderr=said,
        )
    try:
        entry = until(lambda: listed(folder / "run") or process.poll() is not None)
        assert entry is not True, (folder / "said.txt").read_text(encoding="utf-8")
        yield process, entry
    finally:
        process.kill()
        process.wait()


def ask(url, path, body=None, token="", method=None, **headers):
    """The code and the body, which is parsed if it is JSON."""
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)) as connection:
        connection.request(method or ("GET" if body is None else "POST"), path, data, headers)
        reply = connection.getresponse()
        text = reply.read().decode()
        is_json = "json" in reply.getheader("Content-Type", "")
        return reply.status, json.loads(text, parse_constant=int) if is_json else text


def status_after(url, seconds):
    return until(lambda: (s := ask(url, "/api/v1/status")[1])["recorded_s"] >= seconds and s)


@contextmanager
def stream(url, token=""):
    """Gives an iterator of each event's kind and data."""
    with closing(HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)) as connection:
        connection.request("GET", "/api/v1/stream", headers={"Authorization": f"Bearer {token}"})
        with connection.getresponse() as reply:
            assert reply.status == 200

            def events():
                while kind := reply.readline():
                    data, _ = reply.readline(), reply.readline()
                    yield kind[7:-1].decode(), json.loads(data[6:], parse_constant=int)

            yield events()


def deaf_client(url):
    """It asks for the stream, and never reads."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    client.connect(("127.0.0.1", urlsplit(url).port))
    client.sendall(b"GET /api/v1/stream HTTP/1.1\r\nHost: localhost\r\n\r\n")
    return client
