"""Long runs and a long CSV file, compared with the scripts that a user would write.

python run.py benchmark large_files [FOLDER]

The files take 4 GB and some minutes to make. In a FOLDER they are kept for the next time.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
from whole_chain import measure

RUN_SCRIPT = """
import sys, h5py, numpy as np
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
with h5py.File(sys.argv[1]) as file:
    for name in ("root_1", "root_2", "root_3", "root_4"):
        data, damage = file["channels"][name], 0.0
        detector = FourPointDetector(recorder=LoopValueRecorder())
        for start in range(0, len(data), 25_000_000):  # more does not fit into memory
            detector.process(data[start : start + 25_000_000] * data.attrs["scale"])
            loops, detector._recorder = detector.recorder, LoopValueRecorder()
            ranges = np.abs(np.subtract(loops.values_from, loops.values_to))
            damage += np.sum((ranges[ranges > 50] / 3500) ** 8.6) / 3e6
        print(damage)
"""
CSV_SCRIPT = """
import sys, pandas as pd
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder
strain = pd.read_csv(sys.argv[1])["strain_um_m"].to_numpy()
print(len(FourPointDetector(recorder=LoopValueRecorder()).process(strain).recorder.values_from))
"""
GEARBENCH = ("-m", "gearbench")


def recorded(folder, seconds):
    """Four gauges at 50 kS/s give 1e8 samples in 500 s."""
    bench, run = folder / "b.toml", folder / f"r{seconds}"
    record = ["record", bench, "--out", run, "--simulate", "--fast", "--storage", "full"]
    for path, command in ((bench, ["init", bench]), (run, [*record, "--duration", str(seconds)])):
        if not path.exists():
            subprocess.run([sys.executable, *GEARBENCH, *command], check=True, capture_output=True)
    return run


def text_file(folder, gigabytes):
    """Pulses with noise at 50 kS/s, and their times."""
    path, random, start = folder / f"{gigabytes}-gb.csv", np.random.default_rng(1), 0
    if not path.exists():
        with path.open("wb") as file:
            file.write(b"time_s,strain_um_m\n")
            while file.tell() < gigabytes * 1e9:
                numbers = np.arange(start, start := start + 1_000_000)
                pulses = 3000 * np.sin(np.pi * np.minimum(numbers % 2000 / 115, 1))
                strain = np.round(pulses + random.normal(0, 2, len(numbers)), 3)
                table = pa.table({"time": numbers / 50000, "strain": strain})
                csv.write_csv(table, file, csv.WriteOptions(include_header=False))
    return path


def main(folder):
    print("| Task | Seconds | Peak MB |\n|---|---|---|")
    subprocess.run(
        [sys.executable, *GEARBENCH, "analyze", recorded(folder, 5)], capture_output=True
    )
    for samples, seconds in (("1e8", 500), ("1e9", 5000)):
        run = recorded(folder, seconds)
        measure(f"`analyze`, {samples} samples", *GEARBENCH, "analyze", run, trials=2)
        measure("h5py, pyLife and NumPy", "-c", RUN_SCRIPT, run / "run.h5", trials=2)
    path = text_file(folder, 1)
    measure("`rainflow`, 1 GB of CSV", *GEARBENCH, "rainflow", path, trials=3)
    measure("pandas and pyLife", "-c", CSV_SCRIPT, path, trials=3)
    measure("`rainflow`, 0.1 GB of CSV", *GEARBENCH, "rainflow", text_file(folder, 0.1), trials=3)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else name))
