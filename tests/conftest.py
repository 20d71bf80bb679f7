import gc
import json
import os
import subprocess
import sys
from dataclasses import dataclass

import pytest
from hypothesis import settings

from gearbench.cli.app import run
from tests.helpers.support import bench_text, steps

gc.set_threshold(50_000)  # as the command does; the default costs much time in imports
os.environ["QT_QPA_PLATFORM"] = "offscreen"
_QT_PROBE = [sys.executable, "-c", "import PySide6.QtNetwork, PySide6.QtWidgets"]
HAS_QT = not subprocess.run(_QT_PROBE, capture_output=True).returncode
pytest_plugins = ["pytestqt.plugin"] * HAS_QT
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_state_folder(tmp_path_factory):
    """No test sees the recordings of the account, or those of another worker."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GEARBENCH_STATE", str(tmp_path_factory.mktemp("state")))
        yield


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty working folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        code = run([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return call


@pytest.fixture
def bench_file(tmp_path):
    def write(changes=None, name="bench.toml"):
        path = tmp_path / name
        path.write_text(bench_text(changes), encoding="utf-8")
        return path

    return write


@pytest.fixture(scope="session")
def stored_run(tmp_path_factory):
    """Four simulated seconds at two torques. Tests must not change it."""
    folder = tmp_path_factory.mktemp("stored")
    (folder / "bench.toml").write_text(bench_text(steps((400, 2), (800, 2))), encoding="utf-8")
    arguments = ["record", folder / "bench.toml", "--out", folder / "run", "--simulate", "--fast"]
    assert run([str(argument) for argument in arguments]) == 0
    return folder / "run"
