"""What the signal-quality stage adds to the time of `analyze`, on clean and on dirty signals.

python run.py benchmark signal_quality_speed [FOLDER]

Each run has 1e8 gauge samples. In a FOLDER the runs are kept for the next time.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.helpers.support import DIRTY, bench_text, steps

GEARBENCH = (sys.executable, "-m", "gearbench")
TRIALS = 4


def recorded(folder, name, changes):
    bench, run = folder / f"{name}.toml", folder / name
    if not run.exists():
        bench.write_text(bench_text(steps((800, 500)) | changes), encoding="utf-8")
        words = ["record", bench, "--out", run, "--simulate", "--fast", "--storage", "full"]
        subprocess.run([*GEARBENCH, *words], check=True, capture_output=True)
    return run


def seconds(*words):
    start = time.perf_counter()
    subprocess.run([*GEARBENCH, "analyze", *words], check=True, capture_output=True)
    return time.perf_counter() - start


def main(folder):
    print(
        "| Signals | `--raw`, s | With the stage, s | Its share | Target |\n|---|---|---|---|---|"
    )
    for name, changes in (("clean", {}), ("dirty", DIRTY)):
        run = recorded(folder, name, changes)
        times = [(seconds(run, "--raw"), seconds(run)) for _ in range(TRIALS)]
        off, on = map(min, zip(*times, strict=True))
        print(f"| {name} | {off:.2f} | {on:.2f} | {100 * (1 - off / on):.0f} % | 15 % |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else name))
