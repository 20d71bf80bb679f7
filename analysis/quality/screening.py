"""Measuring each pulse, to find the few that do not look like the others.

A real overload scales the whole pulse. A spike or a noise burst changes the peak, the trough or
the length of the curve, but hardly the body, which is the median over the middle of the pulse.
"""

from typing import NamedTuple

import numpy as np

from analysis.quality.levels import median_and_spread, quickselect
from analysis.quality.pulse_table import (
    BODY,
    FLAT,
    INCOMPLETE,
    MIDDLE,
    MISSED,
    PEAK,
    PERIOD,
    RAW_PEAK,
    REPEATED,
    SEEN,
    SIGN,
    STATE,
    SUSPECT,
    TROUGH,
    VARIATION,
    WIDTH,
    ZIGZAGS,
    ToothShape,
    loaded_reach,
    pitch_of,
)
from bench_config.common.arrays import Floats
from bench_config.common.jit import jit, jit_helper

OVERLOAD = 1.3  # times the peak of the neighbours
_BODY_SAMPLES, _BODY_REACH = 21, 0.35  # of the contact ratio, on each side
_PEAK_EXCESS, _TROUGH_EXCESS, _VARIATION_EXCESS = 0.12, 0.12, 0.8  # of the peak
_OUTSIDE_A_RHYTHM = 5.0  # times those, because the ringing changes with the speed
_SPREADS = 6.0
_WEAK_PULSE, _WHOLE_PEAK = 0.6, 0.9  # of the usual peak
_MIN_PULSES = 3


class UsualPulse(NamedTuple):
    """Medians over the whole pulses of one sign. The peak is NaN if there are too few.

    The highest peak of any pulse tells whether overloads need to be looked for.
    """

    peak: float
    trough: float
    zigzags: float
    highest: float
    suspects: int
    flat_tops: int


@jit_helper
def _measure(values: Floats, zero: float, gear: ToothShape, step: float, row: Floats) -> None:
    middle, sign, pitch = row[MIDDLE], row[SIGN], pitch_of(row[WIDTH], row[PERIOD], gear)
    reach, contact = loaded_reach(gear) * pitch + 1, (gear.contact_ratio / 2 + 0.1) * pitch
    own = values[max(int(middle - reach), 0) : int(middle + reach) + 1]
    high, low, variation, zigzags, before, change = -np.inf, np.inf, 0.0, 0, np.nan, np.nan
    for value in own:
        high, low = value if value > high else high, value if value < low else low
        new, before = value - before, value
        variation += abs(new) if new == new else 0.0
        zigzags += (new * change < 0) & (abs(new) > step) & (abs(change) > step)
        change = new
    row[PEAK], row[TROUGH] = (high - zero, low - zero) if sign > 0 else (zero - low, zero - high)
    row[VARIATION], row[ZIGZAGS] = variation, zigzags
    missing = middle < contact or middle + contact >= values.size
    for value in values[max(int(middle - contact), 0) : int(middle + contact) + 1]:
        missing |= value != value
    row[INCOMPLETE] = missing


@jit_helper
def _body(values: Floats, zero: float, gear: ToothShape, row: Floats, own: Floats) -> float:
    reach = _BODY_REACH * gear.contact_ratio * pitch_of(row[WIDTH], row[PERIOD], gear)
    for i in range(_BODY_SAMPLES):
        at = round(row[MIDDLE] + reach * (2 * i / (_BODY_SAMPLES - 1) - 1))
        own[i] = (values[at] - zero) * row[SIGN]
    return max(quickselect(own, np.intp(_BODY_SAMPLES), np.intp(_BODY_SAMPLES // 2)), 1e-9)


@jit_helper
def _measure_top(raw: Floats, gear: ToothShape, row: Floats) -> None:
    reach = gear.contact_ratio / 2 * pitch_of(row[WIDTH], row[PERIOD], gear)
    own, top, flat = (
        raw[max(int(row[MIDDLE] - reach), 0) : int(row[MIDDLE] + reach) + 1],
        -np.inf,
        0,
    )
    for value in own:
        top = value * row[SIGN] if value * row[SIGN] > top else top
    for value in own:
        flat += value * row[SIGN] == top
    row[RAW_PEAK], row[FLAT] = top, flat


@jit_helper
def _usual(pulses: Floats, sign: float, column: int, per_body: bool) -> tuple[float, float]:
    own, count = np.empty(len(pulses)), np.intp(0)
    for row in pulses:
        if row[STATE] == SEEN and row[SIGN] == sign and not row[INCOMPLETE]:
            own[count], count = row[column] / (row[BODY] if per_body else 1.0), count + 1
    return median_and_spread(own, count if count >= _MIN_PULSES else np.intp(0))


@jit
def screen(
    values: Floats,
    raw: Floats,
    pulses: Floats,
    gear: ToothShape,
    zero: float,
    step: float,
    sign: float,
) -> tuple[float, float, float, float, int, int]:
    """Measure the pulses of one sign and mark the suspects. Returns a `UsualPulse`.

    A zigzag is a turn between two changes that are both larger than `step`.
    """
    own = np.empty(_BODY_SAMPLES)
    for row in pulses:
        if row[SIGN] == sign and row[STATE] != REPEATED:
            _measure(values, zero, gear, step, row)
            _measure_top(raw, gear, row)
            whole = row[STATE] == SEEN and not row[INCOMPLETE]
            row[BODY] = _body(values, zero, gear, row, own) if whole else np.nan
    usual, spreads = np.empty((2, ZIGZAGS + 1)), np.empty(ZIGZAGS + 1)
    for column in range(PEAK, ZIGZAGS + 1):
        for per_body in range(2):
            usual[per_body, column], spreads[column] = _usual(pulses, sign, column, per_body > 0)
    peak, ratios, highest, suspects, flat_tops = usual[0, PEAK], usual[1], 0.0, 0, 0
    for row in pulses:
        if row[SIGN] != sign or row[STATE] == REPEATED or np.isnan(peak):
            continue
        body = row[BODY] if row[BODY] == row[BODY] else usual[0, BODY]
        larger = max(body, usual[0, BODY])
        scale = larger * (1.0 if row[PERIOD] == row[PERIOD] else _OUTSIDE_A_RHYTHM)
        excess = row[PEAK] - ratios[PEAK] * body
        allowed = max(_PEAK_EXCESS * ratios[PEAK] * scale, _SPREADS * spreads[PEAK] * larger)
        suspect = excess > allowed or (excess < -allowed and body > OVERLOAD * usual[0, BODY])
        allowed = max(_TROUGH_EXCESS * ratios[PEAK] * scale, _SPREADS * spreads[TROUGH] * larger)
        suspect |= row[TROUGH] < ratios[TROUGH] * larger - allowed
        allowed = max(
            _VARIATION_EXCESS * ratios[PEAK] * scale, _SPREADS * spreads[VARIATION] * larger
        )
        suspect |= row[VARIATION] > ratios[VARIATION] * larger + allowed
        if row[STATE] == MISSED and not row[INCOMPLETE]:  # perhaps a pulse below the threshold
            suspect = max(row[PEAK], -row[TROUGH]) > _WEAK_PULSE * peak
        elif row[STATE] == MISSED and not suspect and row[PEAK] > _WHOLE_PEAK * peak:
            row[STATE] = SEEN
        row[SUSPECT], suspects = suspect, suspects + suspect
        highest, flat_tops = max(highest, row[PEAK]), flat_tops + (row[FLAT] > 1)
    return peak, usual[0, TROUGH], usual[0, ZIGZAGS], highest, suspects, flat_tops
