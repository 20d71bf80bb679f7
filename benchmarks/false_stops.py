"""Thirty healthy tests of 1e7 revolutions, as the features that condition monitoring judges.

python run.py benchmark false_stops [TESTS]

Each specimen's vibration comes from the simulator's waveforms, cold and warm, at two torques. The
features are drawn as their means over one record, with the scatter of 40 revolutions.
"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from analysis.condition.baseline import REVOLUTIONS_PER_AVERAGE
from analysis.condition.strain import StrainTrends
from analysis.condition.synchronous import SynchronousAverage, VibrationAverage
from analysis.condition.vibration import CONFIRMING_FRACTION, VibrationTrend
from bench_config.schema.channels import RootGauge
from daq.clock import InstantClock
from simulators.bench import SimulatedBench
from tests.helpers.specimens import HARD, difficulty, hard_bench
from tests.helpers.support import steps

TORQUES, RPM, BINS = (750, 550), 1500, 32
AVERAGES, PER_STEP, WARMING = (
    10**7 // REVOLUTIONS_PER_AVERAGE,
    5000,
    1200 * RPM / 60 / REVOLUTIONS_PER_AVERAGE,
)


def averages(seed, torque, oil_c, count):
    """Without the sensor's noise, but with the scatter of the load."""
    quiet = {"simulation.vibration_noise_m_s2": 0}
    source = SimulatedBench(hard_bench(steps((torque, 1e5)) | quiet), seed, InstantClock())
    average, found = SynchronousAverage(30, 1.0, BINS), []
    for block in source.blocks():
        source.drive.oil_c = oil_c
        vibration, angle = (block.samples[name].values for name in ("vibration", "angle"))
        found += [record.values for record in average.feed(vibration, angle, 5e4, torque)]
        if len(found) > count:
            return np.array(found[1:], np.float32)
    return None


def healthy_test(seed, scatter, ringing):
    """The false stops, the highest score, and how often the dying gauge was suspected."""
    random, bench = np.random.default_rng(seed), hard_bench({})
    gauges, settings = bench.sensors(RootGauge), bench.condition
    vibration = VibrationTrend(30, BINS, 1.6535, settings.vibration_score)
    strains = StrainTrends(gauges, settings.strain_change)
    cold, warm = ([averages(seed, t, c, 1)[0] for t in TORQUES] for c in (40, 80))
    noise = HARD["simulation.vibration_noise_m_s2"] / np.sqrt(
        REVOLUTIONS_PER_AVERAGE * 2000 / 30 / BINS
    )
    teeth = [gauge.tooth - 1 for gauge in gauges.values()]
    dying, dies_at, dying_for = seed % 4, random.uniform(0, AVERAGES), 10 ** random.uniform(1, 3)
    stops = suspected = highest = 0
    for first in range(0, AVERAGES, PER_STEP):
        numbers, level = first + np.arange(PER_STEP), first // PER_STEP % 2
        warmth = -np.expm1(-numbers / WARMING).astype(np.float32)
        values = random.standard_normal((PER_STEP, 30, BINS), np.float32) * np.float32(noise)
        values += ringing[random.integers(len(ringing), size=PER_STEP)]
        values += cold[level] + warmth[:, None, None] * (warm[level] - cold[level])
        peaks = 1 + 0.02 * warmth[:, None] + 0.02 * level
        peaks = (
            peaks
            + random.normal(0, scatter / np.sqrt(REVOLUTIONS_PER_AVERAGE), (PER_STEP, 30))[:, teeth]
        )
        peaks[:, dying] *= 1 - np.clip((numbers - dies_at) / dying_for, 0, 1) / 2
        for average, row in zip(values.astype(float), peaks.tolist(), strict=True):
            stops += vibration.add(VibrationAverage(average, TORQUES[level], RPM))
            highest = max(highest, vibration.scores[vibration.tooth])
            for name, tooth, peak in zip(gauges, teeth, row, strict=True):
                vibration_confirms = (
                    vibration.scores[tooth] > CONFIRMING_FRACTION * settings.vibration_score
                )
                verdict = strains.add(
                    name, peak, TORQUES[level], RPM, vibration_confirms=vibration_confirms
                )
                stops, suspected = stops + (verdict == "tooth"), suspected + (verdict == "gauge")
    print(seed, stops, highest, suspected, file=sys.stderr, flush=True)
    return stops, highest, suspected


def main():
    count, scatter = int(sys.argv[1]) if len(sys.argv) > 1 else 30, difficulty()[0]
    ringing = averages(0, TORQUES[0], 60, 40)
    ringing -= ringing.mean(axis=0)
    ringing = np.concatenate([np.roll(ringing, teeth, axis=1) for teeth in range(30)])
    stops, highest, suspected = zip(
        *(healthy_test(2000 + i, scatter, ringing) for i in range(count)), strict=True
    )
    print("| Figure | Value |\n|---|---|")
    print(f"| Revolutions | {count * AVERAGES * REVOLUTIONS_PER_AVERAGE:.0e} |")
    print(f"| Tests with a false stop | {np.count_nonzero(stops)} of {count} |")
    print(f"| Highest vibration score | {max(highest):.1f} |")
    print(f"| Tests whose dying gauge got a warning | {np.count_nonzero(suspected)} |")


if __name__ == "__main__":
    main()
