"""Cutting spikes and noise bursts off a gauge's samples.

A tooth is loaded for more than a pitch. So the *sustained* strain, which the signal exceeds for
most of a pitch, belongs to the load, and a spike or a burst hardly changes it. The peak of an
engagement is a multiple of it, the crest factor, which is learned from the last engagements. An
overload raises both alike, and passes unchanged. What is higher than that is cut off.
"""

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.jit import jit_helper, jit_holding_gil

MAX_SPIKE_SAMPLES = 6
_SUSTAINED_PITCHES, _MAX_SUSTAINED_PITCHES = 0.6, 0.9  # the second if samples are few
_AROUND, _LEVEL_PITCHES = 2, 12  # pitches: on each side of the judged one; before it, for the level
_FIRST_CREST, _MAX_CREST, _ENGAGEMENTS = 1.45, 2.8, 7
_TOLERANCE = 0.12  # a peak may be this much higher than the crest factor predicts
_WELL_SAMPLED = 24  # sustained samples, or 40 in a pitch
_SMALL = 0.1  # of the recent peaks; a smaller range is not judged
_QUIET, _MAX_NOISE = 0.025, 0.05  # of the peak: the RMS of a burst, and of all noise, to trust it
_BURST_MARGIN = 0.3  # of a burst's RMS; the sustained strain may be too high by this much
_RMS_PER_STEP, _MIN_NOISE_SAMPLES = 1.75, 8
_FORGETTING = 0.9995  # of the recent peaks, in each pitch
_BISECTIONS, _MIN_FOR_MEDIAN = 12, 3


def sustained_samples(pitch: float) -> int:
    """For how many samples a strain must last to be a load. `pitch` is in samples."""
    beyond_spikes = min(MAX_SPIKE_SAMPLES + 1, _MAX_SUSTAINED_PITCHES * pitch)
    return max(round(max(_SUSTAINED_PITCHES * pitch, beyond_spikes)), 1)


class SpikeFilter:
    """Judges one pitch at a time, and holds back up to three. Ranges up to the gate pass."""

    def __init__(self, gate_um_m: float) -> None:
        self._gate_um_m = gate_um_m
        self._kept: Floats = np.empty(0)
        self._judged = 0  # how many of the kept samples were returned
        self._crests = np.full(_ENGAGEMENTS, _FIRST_CREST)
        self._recent_peak = np.zeros(1)

    def feed(self, values: Floats, pitch: float, *, last: bool) -> Floats:
        """The next samples that can be judged. `last` means that a gap follows."""
        size, sustained = max(round(pitch), 1), sustained_samples(pitch)
        kept, first = np.concatenate((self._kept, values)), self._judged
        pitches = max((len(kept) - first) // size - _AROUND, 0)
        end = len(kept) if last else first + pitches * size
        result = kept[first:end].copy()
        if sustained > 1 and len(kept) >= sustained:
            learned = (self._crests, self._recent_peak)
            _cut(kept, first, result, size, sustained, self._gate_um_m, *learned)
        dropped = end if last else max(end - _LEVEL_PITCHES * size, 0)
        self._kept, self._judged = kept[dropped:], end - dropped
        return result


@jit_helper
def _extremes(values: Floats) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for value in values:
        low = value if value < low else low
        high = value if value > high else high
    return low, high


@jit_helper
def _is_level(values: Floats, tolerance: float) -> bool:
    within = missing = 0
    for i in range(len(values)):
        within += abs(values[i] - values[0]) <= tolerance
        missing += np.isnan(values[i])
    return len(values) in (within, missing)


@jit_helper
def _median(values: Floats, first: int, end: int, step: int) -> float:
    """Of a few samples, without the missing ones. It is NaN if fewer than three are left."""
    best, best_imbalance, valid = np.nan, len(values) + 1, 0
    for i in range(first, end, step):
        valid += not np.isnan(values[i])
        above = below = 0
        for j in range(first, end, step):
            above += values[j] > values[i]
            below += values[j] < values[i]
        if max(above, below) < best_imbalance and not np.isnan(values[i]):
            best, best_imbalance = values[i], max(above, below)
    return best if valid >= _MIN_FOR_MEDIAN else np.nan


@jit_helper
def _count_above(values: Floats, strain: float) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] >= strain
    return count


@jit_helper
def _exceeded(values: Floats, highest: float, samples: int) -> float:
    """The strain that this many samples exceed, or zero."""
    low, high = 0.0, highest
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if _count_above(values, middle) >= samples else (low, middle)
    return low


@jit_helper
def _noise(values: Floats, first: int, length: int, max_step: float) -> float:
    """The RMS of white noise in `length` samples, from the steps that reverse.

    The largest is left out, because it may be the peak.
    """
    total = largest = 0.0
    for i in range(max(first, 1), min(first + length, len(values) - 1)):
        before, after = values[i] - values[i - 1], values[i + 1] - values[i]
        step = min(abs(before), abs(after), max_step) if before * after < 0 else 0.0
        total, largest = total + step, max(largest, step)
    return _RMS_PER_STEP * (total - largest) / (length - 1)


@jit_helper
def _coarseness(samples: int) -> float:
    """With few samples the ringing of the mesh looks like noise, and the sampled peak scatters."""
    return max(_WELL_SAMPLED / samples, 1.0)


@jit_helper
def _noise_margin(around: Floats, top: int, samples: int, max_step: float) -> float:
    """By how much noise may have raised the sustained strain; zero if the top is quiet."""
    length = max(samples, _MIN_NOISE_SAMPLES)
    at_top = _noise(around, top - length // 2, length, max_step)
    before = _noise(around, 1, length, max_step)
    lasting = min(at_top, before, _noise(around, len(around) - length - 1, length, max_step))
    if (
        at_top - lasting < _QUIET * _coarseness(samples) ** 2 * around[top]
        and lasting < _MAX_NOISE * around[top]
    ):
        return 0.0
    return max(lasting, _BURST_MARGIN * at_top)


@jit_helper
def _partial_peak(around: Floats, highest: float, samples: int) -> float:
    """The strain that lasts longer than two spikes, less the strongest noise."""
    peak = _exceeded(around, highest, min(samples, 2 * MAX_SPIKE_SAMPLES + 1))
    length, noise = max(samples, _MIN_NOISE_SAMPLES), 0.0
    for first in range(0, len(around), length // 2):
        noise = max(noise, _noise(around, first, length, peak / 2))
    return peak - noise


@jit_helper
def _load_peak(around: Floats, top: int, samples: int, crests: Floats, recent_peak: float) -> float:
    """The sample `top` if those around it show that it is load, or else the peak of their load."""
    lowest, highest = _extremes(around)
    sustained = _exceeded(around, highest, samples)
    margin = _noise_margin(around, top, samples, max(sustained, around[top] / 2))
    peak, is_quiet = around[top], margin == 0
    is_pulse = lowest < sustained / 4  # otherwise the shaft is slow or stands still
    crest = _median(crests, 0, len(crests), 1) if is_pulse else 1.0
    expected = crest * max(sustained - margin, 0.0)
    valid = _count_above(around, -np.inf)
    if not is_quiet and valid - _count_above(around, -sustained / 2) >= 0.75 * samples:
        expected = 0.0  # a load goes to one side, and noise to both
    is_top = is_pulse and peak == highest and recent_peak / 2 < peak < _MAX_CREST * sustained
    if valid < len(around):  # a dropout may hide most of the engagement
        expected = max(expected, _partial_peak(around, highest, samples))
    elif is_top:  # a burst that is overlooked now and then must not raise the crest factor
        for i in range(len(crests) - 1):
            crests[i] = crests[i + 1]
        crests[-1] = peak / sustained if is_quiet else min(crest, _FIRST_CREST)
    tolerance = _TOLERANCE * _coarseness(samples) ** 0.5 if is_quiet else 0.0
    return peak if peak <= (1 + tolerance) * expected else expected


@jit_holding_gil
def _cut(
    values: Floats,
    first: int,
    result: Floats,
    size: int,
    samples: int,
    gate_um_m: float,
    crests: Floats,
    recent_peak: Floats,
) -> None:
    """`result` is a copy of the values from `first` on. `size` is the samples in a pitch."""
    around = np.empty((2 * _AROUND + 1) * size)
    for start in range(first, first + len(result), size):
        recent_peak[0] *= _FORGETTING
        small = max(gate_um_m, _SMALL * recent_peak[0])
        if _is_level(values[max(start - 1, 0) : start + size + 1], small / 2):
            continue
        end = min(start + (_AROUND + 1) * size, len(values))
        level = _median(values, max(start - _LEVEL_PITCHES * size, 0), end, size)
        first_around = max(start - _AROUND * size, 0)
        judged = result[start - first : start - first + size]
        if np.isnan(level):  # a few samples between dropouts cannot be judged
            judged[:] = np.nan
            continue
        low, high = _extremes(judged)
        for sign, peak in ((1.0, high - level), (-1.0, level - low)):
            if peak <= small:
                continue
            for i in range(end - first_around):
                around[i] = sign * (values[first_around + i] - level)
            top = start - first_around
            while top < end - first_around - 1 and around[top] != peak:
                top += 1
            load = _load_peak(around[: end - first_around], top, samples, crests, recent_peak[0])
            recent_peak[0] = max(recent_peak[0], load)
            for i in range(len(judged) if load < peak else 0):
                if sign * (judged[i] - level) > load:
                    judged[i] = level + sign * load
