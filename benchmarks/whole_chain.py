"""Wall time and memory of the commands.

python run.py benchmark whole_chain
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil


def once(arguments, environment):
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as log:
        command = [sys.executable, *map(str, arguments)]
        process = psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT, env=environment)
        while process.poll() is None:
            try:
                peak = max(peak, process.memory_info().rss)
            except psutil.NoSuchProcess:
                break
            time.sleep(0.01)
        if process.wait():
            log.seek(0)
            raise SystemExit(log.read().decode())
    return time.perf_counter() - start, peak


def measure(label, *arguments, environment=None, trials=1):
    """The shortest time, and the most memory."""
    seconds, peaks = zip(*(once(arguments, environment) for _ in range(trials)), strict=True)
    print(f"| {label} | {min(seconds):.2f} | {max(peaks) / 1e6:.0f} |", flush=True)


def main():
    gearbench = ("-m", "gearbench")
    print("| Command | Seconds | Peak MB |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cold = os.environ | {
            "NUMBA_CACHE_DIR": str(folder / "a"),
            "MPLCONFIGDIR": str(folder / "b"),
        }
        measure("`--help`", *gearbench, "--help")
        measure("`demo`, first time", *gearbench, "demo", "--out", folder / "1", environment=cold)
        measure("`demo`, again", *gearbench, "demo", "--out", folder / "2", environment=cold)
        bench = folder / "bench.toml"
        subprocess.run([sys.executable, *gearbench, "init", bench], check=True, capture_output=True)
        point = ("--torque", 300, "--speed", 1500)
        measure("`rate`", *gearbench, "rate", bench, *point)
        measure("`rate --fe`", *gearbench, "rate", bench, *point, "--fe")
        measure("`check`", *gearbench, "check", bench)
        measure("`size`", *gearbench, "size", "--torque", 500)
        options = ("--out", folder / "run", "--simulate", "--fast", "--duration", 100)
        measure("`record --fast`, 100 s", *gearbench, "record", bench, *options)


if __name__ == "__main__":
    main()
