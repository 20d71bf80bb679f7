"""What a day of the default preset's test step takes on the disk, in both storages.

python run.py benchmark storage_size
"""

import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from gearbench.recording.plan import RecordingPlan
from gearbench.recording.session import record_run
from gearbench.recording.sources import simulated_bench
from tests.helpers.support import DIRTY, make_bench, steps


def gigabytes_a_day(storage, seconds, segments, changes):
    """By the first `segments`, which hold `seconds`."""
    bench = make_bench(steps((make_bench().programme.steps[-1].torque_nm, 1e6)) | changes)
    with tempfile.TemporaryDirectory() as name:
        beyond_s = 15 if storage == "endurance" else 0  # so that the last snapshot is left out
        plan = RecordingPlan(bench, Path(name), duration_s=seconds + beyond_s, storage=storage)
        record_run(plan, simulated_bench(bench, 1, fast=True))
        paths = sorted(Path(name).glob("segment_*.h5"))[:segments]
        return sum(path.stat().st_size for path in paths) / seconds * 86400 / 1e9


if __name__ == "__main__":
    print("| Storage | GB a day | Target |\n|---|---|---|")
    print(f"| full | {gigabytes_a_day('full', 60, 1, {}):.1f} | |")
    print(f"| endurance | {gigabytes_a_day('endurance', 1800, 3, {}):.2f} | 1.5 |")
    dirty = gigabytes_a_day("endurance", 1800, 3, DIRTY)
    print(f"| endurance, with spikes and hum | {dirty:.2f} | 1.5 |")
