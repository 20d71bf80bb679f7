import gc
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from functools import cache

import pytest
from hypothesis import settings

from calc_core.fe.tooth_model import ToothModel
from gearbench.cli.app import run
from simulators.devices.rig import Rig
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


@pytest.fixture(scope="session", autouse=True)
def _keep_every_tooth_model():
    """A finite-element model takes a second, and tests return to more gears than a user does."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("calc_core.fe.meshing_tooth.tooth_model", cache(ToothModel))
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


@pytest.fixture
def figures_not_rendered(monkeypatch):
    """For a test that reads only a report's text. Figures are built, but not turned into images."""

    def only_the_metadata(_, file, *, metadata, **__):
        file.write(repr(metadata).encode())

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", only_the_metadata)


@pytest.fixture
def in_process_devices(monkeypatch):
    """Simulate the devices in this process, which starts much faster."""

    class InProcessRig(Rig):
        def __getattr__(self, name):
            return getattr(self.world, name)

    monkeypatch.setattr("simulators.devices.process.RigProcess", InProcessRig)


@pytest.fixture(scope="session")
def stored_run(tmp_path_factory):
    """Four simulated seconds at two torques. Tests must not change it."""
    folder = tmp_path_factory.mktemp("stored")
    (folder / "bench.toml").write_text(bench_text(steps((400, 2), (800, 2))), encoding="utf-8")
    arguments = ["record", folder / "bench.toml", "--out", folder / "run", "--simulate", "--fast"]
    assert run([str(argument) for argument in arguments]) == 0
    return folder / "run"
