"""A long healthy test with the default preset: speed, memory and false stops.

python run.py benchmark endurance [HOURS]

It has torque steps, a change of speed, the oil's warming and, near the end, a dying gauge.
"""

import sys
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis import analyze
from daq.readers.open import open_run
from gearbench.recording.plan import RecordingPlan
from gearbench.recording.session import record_run
from gearbench.recording.sources import simulated_bench
from tests.helpers.support import make_bench, steps


class Timed:
    """The simulator, with its share of the time and the memory at each tenth of the test."""

    def __init__(self, source, seconds):
        self.source, self.seconds = source, seconds
        self.channels, self.simulated, self.take_warnings = (
            source.channels,
            True,
            source.take_warnings,
        )
        self.own_s, self.marks = 0.0, []

    def blocks(self):
        with closing(self.source.blocks()) as blocks:
            while True:
                start = time.process_time()
                block = next(blocks)
                self.own_s += time.process_time() - start
                if block.end_s >= (len(self.marks) + 1) * self.seconds / 10 - 1e-6:
                    self.marks.append(psutil.Process().memory_info().rss / 1e6)
                    print(self.marks[-1], time.process_time(), self.own_s, file=sys.stderr)
                yield block


def main():
    tenth = 360 * (float(sys.argv[1]) if len(sys.argv) > 1 else 10)
    plan = steps(
        (750, 3 * tenth), (400, tenth), (600, 2 * tenth, 2400), (850, tenth), (750, 3 * tenth)
    )
    dying = {"simulation.gauges.root_2": {"dies_at_s": 9 * tenth, "dying_s": tenth / 6}}
    bench = make_bench(plan | dying)
    with tempfile.TemporaryDirectory() as name:
        opened = simulated_bench(bench, 1, fast=True)
        timed, start = Timed(opened.source, 10 * tenth), time.process_time()
        stop = record_run(RecordingPlan(bench, Path(name)), replace(opened, source=timed))
        total_s, run = time.process_time() - start, open_run(Path(name))
        first_mb, last_mb = timed.marks[0], timed.marks[-1]
        pace, own_pace = (run.duration_s / s for s in (total_s, total_s - timed.own_s))
        print("| Figure | Value | Target |\n|---|---|---|")
        print(f"| Recorded | {run.duration_s / 3600:.1f} h, ended by `{stop.reason}` | |")
        print(f"| Record and live analysis | {own_pace:.0f}× real time | 20× |")
        print(f"| With the simulator's own time | {pace:.0f}× | |")
        print(f"| Memory, first tenth and end | {first_mb:.0f}, {last_mb:.0f} MB | 500 MB, +5 % |")
        print("\n".join(text for _, text in run.remarks), file=sys.stderr, flush=True)
        sys.stdout.flush()
        start = time.process_time()
        result = analyze(run)
        live = next(run.table("damage", backwards=True))[-4:]["damage"]
        later = [gauge.life.damage.damage for gauge in result.channels.values()]
        print(f"| Revolutions | {result.revolutions:.0f} | 1e6 without a false stop |")
        print(f"| Live against later damage | {max(abs(live / later - 1)):.0e} | equal |")
        print(f"| `analyze` | {time.process_time() - start:.0f} s | |")


if __name__ == "__main__":
    main()
