import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.helpers.support import ROOT


def test_the_wheel_runs_the_demo_beside_a_users_own_analysis_py(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    work = tmp_path / "work"
    work.mkdir()
    for name in ("analysis", "daq", "simulators"):
        (work / f"{name}.py").write_text("raise SystemExit('wrong module')", encoding="utf-8")
    settings = {"PYTHONPATH": str(tmp_path / "site"), "LC_ALL": "C", "PYTHONUTF8": "0"}
    command = [sys.executable, "-m", "gearbench", "demo", "--out", "out"]
    done = subprocess.run(command, cwd=work, env=os.environ | settings, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert (work / "out" / "report.html").stat().st_size > 100_000
    assert list((tmp_path / "site" / "analysis").rglob("*.nbi"))  # this copy ran, not the checkout
