"""The simulator's difficulty for condition monitoring, and a monitored test."""

import numpy as np

from analysis.condition.monitor import ConditionMonitor
from analysis.features.context import AnalysisContext
from analysis.features.extractor import FeatureExtractor
from daq.clock import InstantClock
from simulators.bench import SimulatedBench
from tests.helpers.support import make_bench, simulate, steps

HARD = {"simulation.load_scatter": 0.015, "simulation.vibration_noise_m_s2": 34.0}


def hard_bench(changes, preset="spur-30"):
    return make_bench(HARD | changes, preset)


def difficulty():
    """The peak's relative scatter, and the RMS of the mesh tone with its harmonics and of noise."""
    signals = simulate(hard_bench(steps((750, 20)) | {"simulation.vibration_noise_m_s2": 0}))
    peaks = signals["root_1"][2].reshape(-1, 2000).max(axis=1)
    pitches = (signals["angle"][2] % 12 / 12 * 128).astype(int)
    tone = np.bincount(pitches, signals["vibration"][2]) / np.bincount(pitches)
    return peaks.std() / peaks.mean(), tone.std(), HARD["simulation.vibration_noise_m_s2"]


def monitor_test(bench, seed, changes=None):
    """The first failure or None, the pinion's revolutions until then, and the specimen."""
    source = SimulatedBench(bench, seed, InstantClock())
    context = AnalysisContext(bench, source.channels)
    monitor, extractor = ConditionMonitor(context), FeatureExtractor(context)
    changes = [] if changes is None else changes
    for block in source.blocks():
        extractor.feed(block)
        changes += monitor.feed_vibration(block)
        changes += monitor.feed_engagements(extractor.take())
        monitor.take_rows()
        failure = next((change for change in changes if change.failed), None)
        if failure or source.specimen.broken or block.end_s >= bench.programme.duration_s:
            return failure, source.drive.revolutions(np.array([block.end_s]))[0], source.specimen
    return None
