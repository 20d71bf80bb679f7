"""False stops on faulty gauge signals, and whether overloads and fractures still stop the test.

python run.py benchmark dirty_stops [RECORDS] [FIRST_SEED]

The records are those of tests/helpers/mixtures.py, without an encoder. Each has one to four of
FAULTS, on all gauges at once. The times are those of the signal, in blocks of 50 ms.
"""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.helpers.mixtures import mixture
from tests.helpers.supervised import TEETH, break_tooth, signals_of, supervise

FAULTS = ("spikes", "bursts", "hum", "drift", "dropouts")
LIMIT, CLIPPING_RANGE, TARGET_S = 1.4, 1.7, 0.25  # the first two are times the highest true strain
RAW = {"analysis.signal_quality": False}
FRACTURES = {
    "Gauges torn, 70 % of the torque lost": {"torn": True, "torque_loss": 0.7},
    "Gauges torn, torque unchanged": {"torn": True, "torque_loss": 0},
    "Pulses gone, 70 % of the torque lost": {"torn": False, "torque_loss": 0.7},
}


def dirty(seed, **more):
    random = np.random.default_rng(seed)
    names = random.permutation(FAULTS)[: random.integers(1, 5)].tolist()
    return mixture(seed, encoder=False, **{name: {} for name in names}, **more)


def healthy(record, limit, counts):
    for column, changes in (("raw", limit | RAW), ("cleaned", limit)):
        one, two, three = (
            supervise(record, signals_of(record, list(TEETH)[:gauges]), changes)
            for gauges in (1, 2, 3)
        )
        counted = supervise(record, changes=RAW) if column == "raw" else one
        per_pulse = record.settings["teeth"] / record.settings["pinion_teeth"]
        allowed = max(0.01 * record.true_revolutions, 1.05 * per_pulse)
        found = {
            "False stop, one gauge": one.message,
            "False stop, two gauges on one tooth": two.message,
            "False stop, three gauges on two teeth": three.message,
            "Gauge failed for good": counted.failed,
            "Count off by over 1 % and one pulse": (
                abs(counted.revolutions - record.true_revolutions) > allowed
            ),
        }
        for row, value in found.items():
            counts[row, column] += bool(value)
            if value and column == "cleaned":
                print(record.bench.origin, row, value, file=sys.stderr)


def causes(seed, record, limit):
    """Each cause of a stop with its time, and the outcome."""
    overloaded, peak = (
        dirty(seed, overloads={"count": 1, "factor": 2}),
        record.true_strain_um_m.max(),
    )
    if not (overload := overloaded.overloads[0]).hidden:
        yield (
            "One engagement at twice the load",
            overload.time_s,
            supervise(overloaded, None, limit),
        )
        clipped = supervise(overloaded, None, limit, range_um_m=CLIPPING_RANGE * peak)
        yield "The same, clipped", overload.time_s, clipped
    time_s = record.settings["duration_s"] * 0.4
    for name, fracture in FRACTURES.items():
        signals = break_tooth(signals_of(record, TEETH), time_s, **fracture)
        yield name, time_s, supervise(record, signals)
    clean = mixture(seed, encoder=False, faults=False)
    signals = break_tooth(signals_of(clean, TEETH), time_s, torn=False, torque_loss=0.7)
    yield "The same without faults, on raw samples", time_s, supervise(clean, signals, RAW)


def main():
    count, first = (int(each) for each in [*sys.argv[1:], *["60", "6000"][len(sys.argv) - 1 :]])
    counts, delays = defaultdict(int), defaultdict(list)
    for seed in range(first, first + count):
        record = dirty(seed)
        limit = {"limits.max_strain_um_m": LIMIT * record.true_strain_um_m.max()}
        healthy(record, limit, counts)
        for name, time_s, outcome in causes(seed, record, limit):
            if outcome.stop_s > time_s - 0.01:  # otherwise it is a false stop, counted above
                delays[name].append(outcome.stop_s - time_s)
            if not -0.01 < outcome.stop_s - time_s < 1:
                print(
                    seed, name, f"{outcome.stop_s - time_s:.2f} s", outcome.message, file=sys.stderr
                )
    print(f"| Of {count} healthy records | Raw samples | Cleaned |\n|---|---|---|")
    for row in dict.fromkeys(row for row, _ in counts):
        print(f"| {row} | {counts[row, 'raw']} | {counts[row, 'cleaned']} |")
    print("\n| Cause | Records | Stopped | Within 250 ms | Longest, s |\n|---|---|---|---|---|")
    for name, each in delays.items():
        stopped = [delay for delay in each if delay < np.inf]
        in_time = sum(delay <= TARGET_S for delay in each)
        print(f"| {name} | {len(each)} | {len(stopped)} | {in_time} | {max(stopped):.2f} |")


if __name__ == "__main__":
    main()
