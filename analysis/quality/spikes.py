"""Finding large spikes on a pulse by their width alone.

This needs no sound pulse to compare with, so it also finds a spike that comes in every revolution.
Ringing is as narrow, but it goes up and down many times.
"""

import numpy as np

from analysis.quality.pulse_table import MAX_SPIKE_SAMPLES, MIDDLE, PITCH, ToothShape
from analysis.quality.screening import body_of
from bench_config.common.arrays import Floats
from bench_config.common.jit import ZERO, jit, jit_helper

_MAX_PITCHES, _MIN_WIDTH = 0.2, 3  # with fewer samples, a real peak is as narrow
_IN_CONTACT, _BESIDE_CONTACT = 0.9, 0.3  # of the body, which is about 0.6 of the peak
_TAIL = 0.5  # of that limit
_RINGING, _MAX_EXCURSIONS = 0.3, 3  # more excursions of this part of the limit are ringing


@jit_helper
def _add_spikes(
    values: Floats, row: Floats, body: float, gear: ToothShape, spikes: Floats, before: int
) -> int:
    """Add those of one pulse after the first `before`, and return the new count."""
    width, middle = int(min(_MAX_PITCHES * row[PITCH], 1.0 * MAX_SPIKE_SAMPLES)), row[MIDDLE]
    reach, contact = (
        gear.reach * row[PITCH] + 1,
        (gear.contact_ratio / 2 + 0.25) * row[PITCH] + width,
    )
    count, excursions, side, is_open = before, 0, 0, False
    for i in range(
        int(max(middle - reach, 1.0 * width)), min(int(middle + reach), values.size - width)
    ):
        rise, fall = values[i] - values[i - width], values[i] - values[i + width]
        narrow = min(abs(rise), abs(fall)) if rise * fall > 0 else 0.0
        share = narrow / body / (_IN_CONTACT if abs(i - middle) < contact else _BESIDE_CONTACT)
        now = (1 if rise > 0 else -1) * (share > _RINGING)
        excursions, is_open, side = (
            excursions + (now != side and now != 0),
            is_open and now == side,
            now,
        )
        if excursions > _MAX_EXCURSIONS:
            return before
        if share > 1 and not is_open:
            spikes[count, 0], spikes[count, 2], count, is_open = i, 0.0, count + 1, True
        if is_open and share > _TAIL:
            spikes[count - 1, 1], spikes[count - 1, 2] = i + 1, max(spikes[count - 1, 2], narrow)
    return count


@jit
def spikes_on_pulses(
    values: Floats, zero: float, least: float, pulses: Floats, gear: ToothShape
) -> Floats:
    """Start, end and size of each spike. A weak pulse is taken to have a body of `least`."""
    spikes, count = np.empty((len(pulses) * _MAX_EXCURSIONS, 3)), ZERO
    for i in range(len(pulses)):
        if _MAX_PITCHES * pulses[i, PITCH] >= _MIN_WIDTH:
            body = np.fmax(body_of(values, pulses[i], gear, zero), least)
            count = _add_spikes(values, pulses[i], body, gear, spikes, count)
    return spikes[:count]
