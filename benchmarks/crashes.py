"""What survives a kill, a kill during the recovery, and a model of a power cut.

python run.py benchmark crashes [TRIALS]
"""

import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from daq.storage.recovery import recover
from daq.storage.run import Run
from tests.helpers.crashes import check_clean, intact_until_s, kill_after, power_cut


def finish(folder, until_s):
    recover(folder, lambda *_: None)
    check_clean(folder, until_s)
    if shutil.which("h5dump"):
        for path in (folder / "run.h5", max(folder.glob("segment_*.h5"))):
            command = ["h5dump", "-d", "channels/a", "-b", "-o", folder / "dump", path]
            subprocess.run(command, capture_output=True, check=True)


def main():
    trials, chance = int(sys.argv[1]) if len(sys.argv) > 1 else 200, random.Random(2026)
    worst_s = changing = cut_recoveries = worst_torn_s = 0
    for trial in range(trials):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            # Segments of half a second put many of the kills into a change of segment.
            segment_s = 0.5 if trial % 2 else 600
            acquired_s = kill_after(chance.uniform(0.02, 0.4), "record", folder, segment_s)
            changing += any(folder.glob("*.draft"))
            until_s = intact_until_s(folder)
            worst_s = max(worst_s, acquired_s - until_s)
            if trial % 4 < 2:
                kill_after(chance.uniform(0, 0.15), "recover", folder)
                cut_recoveries += not Run(folder).complete
                if intact_until_s(folder) != until_s:
                    raise SystemExit(f"trial {trial}: the recovery lost samples")
            finish(folder, until_s)
        with tempfile.TemporaryDirectory() as name:
            synced_s = power_cut(Path(name), chance.randint(2, 40), chance)
            until_s = intact_until_s(Path(name) / "run")
            worst_torn_s = max(worst_torn_s, synced_s - until_s)
            finish(Path(name) / "run", until_s)
    print("| Figure | Value |\n|---|---|")
    print(f"| Kills; of them while a segment or the index was being made | {trials}; {changing} |")
    print(f"| Most that a kill cost | {worst_s:.1f} s |")
    print(f"| Recoveries killed before they had finished | {cut_recoveries} |")
    print(f"| Torn tails; most synced data lost | {trials}; {worst_torn_s:.1f} s |")
    print(f"| Read by h5dump too | {'yes' if shutil.which('h5dump') else 'not installed'} |")


if __name__ == "__main__":
    main()
