import os
import shutil
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.helpers.support import ROOT


def reuse_compiled_code(site):
    """Compiling takes most of a first run. The caches hold while a source file keeps its date."""
    for source in site.rglob("*.py"):
        original = ROOT / source.relative_to(site)
        shutil.copystat(original, source)
        (cache := source.parent / "__pycache__").mkdir(exist_ok=True)
        for compiled in original.parent.glob(f"__pycache__/{source.stem}.*"):
            if compiled.suffix in (".pyc", ".nbi", ".nbc"):
                shutil.copyfile(compiled, cache / compiled.name)


def test_the_wheel_runs_the_demo_beside_a_users_own_analysis_py(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    reuse_compiled_code(tmp_path / "site")
    with (tmp_path / "site" / "analysis" / "__init__.py").open("a", encoding="utf-8") as package:
        package.write("print('from the wheel')\n")
    work = tmp_path / "work"
    work.mkdir()
    for name in ("analysis", "daq", "simulators"):
        (work / f"{name}.py").write_text("raise SystemExit('wrong module')", encoding="utf-8")
    settings = {"PYTHONPATH": str(tmp_path / "site"), "LC_ALL": "C", "PYTHONUTF8": "0"}
    command = [sys.executable, "-W", "error", "-m", "gearbench", "demo", "--out", "out"]
    done = subprocess.run(command, cwd=work, env=os.environ | settings, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert (work / "out" / "report.html").stat().st_size > 100_000
    assert b"from the wheel" in done.stdout  # this copy ran, not the checkout
