"""The simulator's difficulty for the watch over the teeth, and a test under that watch."""

import numpy as np

from analysis.condition.monitor import ConditionMonitor
from analysis.features.context import AnalysisContext
from analysis.features.engagements import find_engagements
from analysis.features.frames import Framer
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


def watch(bench, seed, signs=None):
    """The first failure or None, the pinion's turns until then, and the specimen."""
    source = SimulatedBench(bench, seed, InstantClock())
    setup = AnalysisContext(bench, source.channels)
    monitor, gauges = ConditionMonitor(setup), setup.gauge_streams()
    framer = Framer({n: source.channels[n] for n in (*gauges, "torque", "angle")}, setup.frame_s)
    signs = [] if signs is None else signs
    for block in source.blocks():
        signs += monitor.listen(block)
        for frame in framer.feed(block):
            shaft = setup.shaft(frame.windows)
            for name, gauge in gauges.items():
                if found := find_engagements(frame.windows[name], gauge.mounting, shaft, 50):
                    signs += monitor.weigh(name, found)
        monitor.rows.clear()
        failure = next((sign for sign in signs if sign.failed), None)
        if failure or source.specimen.broken or block.end_s >= bench.programme.duration_s:
            return failure, source.drive.revolutions(np.array([block.end_s]))[0], source.specimen
    return None
