"""The search for the pulses of a frame, also for the low ones after a step of the load."""

from itertools import pairwise

import numpy as np

from analysis.quality.levels import Levels, levels_of, subset
from analysis.quality.pulse_table import MIDDLE, MISSED, PITCH, RHYTHM, STATE, ToothShape
from analysis.quality.pulses import wide_pulses
from analysis.quality.rhythm import in_rhythm
from bench_config.common.arrays import Floats

_SAMPLES = 4000
_MIN_REVOLUTIONS = 3.5  # without a pulse, in which a second search is made
_SPEED_FACTOR = 2.0  # a much faster rhythm is that of noise in a burst
_MAX_HEIGHT = 0.5  # of the first pulses; anything higher would have been found with them


def find_pulses(values: Floats, levels: Levels, gear: ToothShape, gate: float) -> Floats:
    """The pulse table. The threshold follows the highest pulses, so low ones need a new search."""
    pulses = _search(values, levels, gear)
    if not len(seen := pulses[pulses[:, STATE] != MISSED]):
        return pulses
    pitch = float(seen[len(seen) // 2, PITCH])
    edges = [0.0, *seen[:, MIDDLE].tolist(), float(len(values))]
    for before, after in pairwise(edges):
        if after - before > _MIN_REVOLUTIONS * gear.teeth * pitch:
            start = int(before + gear.reach * pitch) if before else 0
            own = values[start : int(after - gear.reach * pitch)]
            lower = levels_of(own, int(gear.teeth))
            if lower.has_pulses(gate) and abs(lower.height) < _MAX_HEIGHT * abs(levels.height):
                pulses = _merged(pulses, _search(own, lower, gear), start, pitch)
    return pulses


def _search(values: Floats, levels: Levels, gear: ToothShape) -> Floats:
    pulses = wide_pulses(values, subset(_SAMPLES, len(values)), levels, gear)
    return in_rhythm(pulses, gear, len(values))


def _merged(pulses: Floats, lower: Floats, start: int, pitch: float) -> Floats:
    """With those lower pulses whose rhythm is alike, in place of the places that were missed."""
    alike = np.abs(np.log(lower[:, PITCH] / pitch)) < np.log(_SPEED_FACTOR)
    if not len(lower := lower[alike & np.isfinite(lower[:, RHYTHM])]):
        return pulses
    lower[:, MIDDLE] += start
    lower[:, RHYTHM] += np.fmax.reduce(pulses[:, RHYTHM], initial=0) + 1
    first, last = lower[[0, -1], MIDDLE] + lower[[0, -1], PITCH] * [-3, 3]
    replaced = (
        (pulses[:, STATE] == MISSED) & (pulses[:, MIDDLE] > first) & (pulses[:, MIDDLE] < last)
    )
    both = np.vstack([pulses[~replaced], lower])
    merged: Floats = both[both[:, MIDDLE].argsort()]
    return merged
