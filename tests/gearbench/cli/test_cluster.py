"""analyze --scheduler, with real scheduler and worker processes on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pytest

from gearbench.cli.app import run
from tests.helpers.support import ROOT, bench_text, steps

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    changes = steps((500, 20), (750, 20)) | {"channels.vibration": None}
    changes |= {f"channels.root_{n}": None for n in (3, 4)}
    (folder / "b.toml").write_text(bench_text(changes), encoding="utf-8")
    options = ["--out", str(folder / "run"), "--simulate", "--fast", "--storage", "full"]
    assert run(["record", str(folder / "b.toml"), *options]) == 0
    return folder / "run"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers' processes by name."""
    folder = tmp_path_factory.mktemp("dask")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(folder / "scheduler.json")]
    with ExitStack() as stack:

        def start(kind, *options):
            command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *common, *options]
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            environment["DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED"] = "False"
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, env=environment)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        own = ("--no-nanny", "--nthreads", "1", "--local-directory", str(folder))
        workers = {name: start("worker", *own, "--name", name) for name in "ab"}
        with distributed.Client(scheduler_file=folder / "scheduler.json", timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        yield json.loads((folder / "scheduler.json").read_text("utf-8"))["address"], workers


def test_a_batch_is_spread_and_survives_a_bad_file(cli, cluster, stored_run, tmp_path):
    (tmp_path / "bad.csv").write_text("no numbers\n", encoding="utf-8")
    paths = (stored_run, tmp_path / "bad.csv", stored_run)
    spread = cli("analyze", *paths, "--scheduler", cluster[0], "--json")
    assert spread.json == cli("analyze", *paths, "--json").json
    assert len(spread.json["failed"]) == 1


def test_a_worker_killed_midway_changes_no_result(cli, cluster, long_run):
    (address, workers), killed = cluster, []

    def kill_a_busy_worker():
        with distributed.Client(address, set_as_default=False) as client:
            names = {at: each["name"] for at, each in client.scheduler_info()["workers"].items()}
            end = time.monotonic() + 60
            while not killed and time.monotonic() < end:
                for at, jobs in client.processing().items():
                    if not killed and any(not str(job).startswith("_version") for job in jobs):
                        workers[names[at]].kill()
                        killed.append(at)
                time.sleep(0.01)

    (killer := threading.Thread(target=kill_a_busy_worker)).start()
    spread = cli("analyze", long_run, "--scheduler", address, "--json")
    killer.join()
    assert killed
    assert spread.json == cli("analyze", long_run, "--json").json


def test_an_address_without_a_scheduler_is_explained(cli, stored_run, monkeypatch):
    monkeypatch.setattr("analysis.run.cluster._CONNECT_S", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        done = cli("analyze", stored_run, "--scheduler", f"127.0.0.1:{closed.getsockname()[1]}")
    assert (done.code, "start `dask scheduler`" in done.err) == (3, True)
