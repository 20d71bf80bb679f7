"""Run gearbench from a checkout, with nothing installed but Python 3.11 or newer.

    python run.py demo               simulate a test and write its report
    python run.py test [OPTIONS]     run the tests
    python run.py lint               ruff, mypy and import-linter
    python run.py benchmark NAME     run benchmarks/NAME.py
    python run.py COMMAND ...        any gearbench command; `python run.py help` lists them

The first call makes a virtual environment in .venv with the versions in constraints.txt.
"""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
EXTRAS = {"cluster": "^--scheduler", "devices": "^--simulate-devices", "mdf": r"(?i)\.m(f4|df)$"}
LINTERS = (
    ("-m", "ruff", "check", "."),
    ("-m", "ruff", "format", "--check", "."),
    ("-m", "mypy"),
    ("-c", "from importlinter.cli import lint_imports_command as lint; lint()"),
)


def call(*command: str, folder: "Path | None" = None) -> int:
    """Wait for a program. Ctrl-C reaches it too, and it is given the time to end in order."""
    process = subprocess.Popen(command, cwd=folder)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:
            continue


def prepare(extra: str) -> None:
    """Install gearbench and an extra, unless that was done for these files and this Python."""
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    fingerprint = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    usable = Path(PYTHON).exists() and any(VENV.glob("*/pip*"))
    if usable and stamp.exists() and stamp.read_text(encoding="ascii") == fingerprint:
        return
    print(f"Installing into {VENV}; the first time takes a minute or two.", file=sys.stderr)
    if not usable and call(sys.executable, "-m", "venv", "--clear", str(VENV)):
        sys.exit("Python cannot make a virtual environment; on Debian, install python3-venv.")
    target = f".[{extra}]" if extra else "."
    options = ["--quiet", "--disable-pip-version-check", "--constraint", "constraints.txt"]
    pip = [PYTHON, "-m", "pip", "install", *options, "--editable", target]
    if subprocess.run(pip, cwd=ROOT, stdout=sys.stderr, check=False).returncode:
        sys.exit("The installation failed. Check the network, or delete .venv and try again.")
    stamp.write_text(fingerprint, encoding="ascii")


def main(arguments: "list[str]") -> int:
    """Do what the first argument says."""
    if tuple(sys.version_info) < (3, 11):
        sys.exit(f"gearbench needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if not arguments or arguments[0] in ("-h", "--help"):
        print(__doc__)
        return 0
    task, *rest = arguments
    benchmarks = {path.stem: path for path in ROOT.glob("benchmarks/[a-z]*.py")}
    if task == "benchmark" and not (rest and rest[0] in benchmarks):
        sys.exit(f"Name a benchmark: {', '.join(sorted(benchmarks))}.")
    needed = [extra for extra, sign in EXTRAS.items() if any(re.search(sign, a) for a in rest)]
    if arguments[:2] == ["benchmark", "mutation"]:
        prepare("mutation")
    else:
        prepare(task if task in ("test", "lint", "benchmark") else ",".join(needed))
    if task == "test":  # three workers for two cores, since many tests wait for real time
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # else its threads crowd the workers
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # else every subprocess compiles anew
        if not rest:  # else each worker would compile it, while tests with a time limit run
            call(PYTHON, "-c", "from analysis.quality import stage; stage.compile_stage()")
        return call(
            PYTHON, "-m", "pytest", *(rest or ["-q", "-n", "3", "--dist", "worksteal"]), folder=ROOT
        )
    if task == "lint":
        return max(abs(call(PYTHON, *linter, folder=ROOT)) for linter in LINTERS)
    if task == "benchmark":
        return call(PYTHON, str(benchmarks[rest[0]]), *rest[1:])
    return call(PYTHON, "-P", "-m", "gearbench", *(["--help"] if task == "help" else arguments))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
