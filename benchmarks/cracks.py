"""How early simulated cracks are stopped.

python run.py benchmark cracks [SPECIMENS [FIRST_SEED]]

The detector was tuned on the seeds below 1000.
"""

import random
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.helpers.specimens import difficulty, hard_bench, monitor_test
from tests.helpers.support import steps


def trial(seed):
    """Even seeds crack a gauged tooth."""
    chance = random.Random(seed)
    gauged = seed % 2 == 0
    tooth = chance.choice([1, 16] if gauged else [t for t in range(2, 31) if t != 16])
    crack = {"tooth": tooth, "onset_revolutions": 600, "onset_scatter": 0.15}
    bench = hard_bench({"simulation.crack": crack} | steps((750, 1e5)))
    alert, revolutions, specimen = monitor_test(bench, seed)
    margin = specimen.onset_revolutions + specimen.growth_revolutions - revolutions
    early = revolutions < specimen.onset_revolutions
    named = bool(alert) and alert.place == f"tooth pair {tooth}"
    print(seed, tooth, round(specimen.growth_revolutions), round(margin), alert, file=sys.stderr)
    return gauged, margin if alert and not early else -1, named, early


def main():
    count, first = (int(word) for word in [*sys.argv[1:], *["100", "1000"][len(sys.argv) - 1 :]])
    scatter, tone, noise = difficulty()
    gauged, margins, named, early = np.array([trial(first + i) for i in range(count)]).T
    in_time = margins >= 250
    print("| Figure | Value |\n|---|---|")
    print(f"| Scatter of the peak | {100 * scatter:.1f} % |")
    print(f"| Mesh tone and noise, RMS | {tone:.1f} and {noise:.1f} m/s² |")
    print(f"| Stopped 250 revolutions or more before fracture | {in_time.sum()} of {count} |")
    print(f"| Of those on an ungauged tooth | {in_time[gauged == 0].sum()} of {sum(gauged == 0)} |")
    print(f"| Margin, least and median | {margins.min():.0f} and {np.median(margins):.0f} |")
    print(f"| Right tooth named; stopped before the onset | {named.sum():.0f}; {early.sum():.0f} |")


if __name__ == "__main__":
    main()
