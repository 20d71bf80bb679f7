"""Measuring each pulse, to find the few that do not look like the others.

A real overload scales the whole pulse. A spike or a noise burst changes the peak, the trough or
the length of the curve, but hardly the body, which is a robust mean over the middle of the pulse.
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
    PITCH,
    RAW_PEAK,
    SEEN,
    SIGN,
    STATE,
    STEEPEST,
    SUSPECT,
    TROUGH,
    VARIATION,
    ZIGZAGS,
    ToothShape,
)
from bench_config.common.arrays import Floats
from bench_config.common.jit import ZERO, jit, jit_helper

OVERLOAD = 1.3  # times the peak of the neighbours
_BODY_SAMPLES, _BODY_REACH = 25, 0.4  # of the contact ratio, on each side
_PEAK_EXCESS, _TROUGH_EXCESS, _VARIATION_EXCESS = 0.12, 0.12, 0.8  # of the peak
_OUTSIDE_A_RHYTHM = 5.0  # times those, because the ringing changes with the speed
_SMOOTH_VARIATION = 3.0  # peaks; a pulse with a longer curve rings, and so varies more
_STEEPER, _STEP_EXCESS = 2.0, 0.1  # times the usual steepest step, plus this much of the peak
_SPREADS = 6.0
_WEAK_PULSE, _WHOLE_PEAK = 0.6, 0.9  # of the usual peak
_MIN_PULSES = 3


class UsualPulse(NamedTuple):
    """Four medians over the whole pulses, NaN if there are too few; and four summaries.

    `flat_tops` counts the samples that repeat the highest value of their pulse.
    """

    peak: float
    trough: float
    zigzags: float
    peak_scatter: float  # relative, beyond that of the body
    jagged_share: float
    highest: float
    suspects: int
    flat_tops: int


@jit_helper
def _measure(
    values: Floats, raw: Floats, row: Floats, gear: ToothShape, zero: float, step: float
) -> None:
    """A zigzag is three changes in turn up and down, each larger than `step`."""
    middle, sign = row[MIDDLE], row[SIGN]
    reach, contact = gear.reach * row[PITCH] + 1, (gear.contact_ratio / 2 + 0.1) * row[PITCH]
    high, low, top, variation, before, change = -np.inf, np.inf, -np.inf, 0.0, np.nan, np.nan
    zigzags, flat, turns, steepest = 0, 0, 0, 0.0
    missing = middle < contact or middle + contact >= values.size
    for i in range(int(max(middle - reach, 0.0)), int(min(middle + reach + 1, 1.0 * values.size))):
        value = (values[i] - zero) * sign
        high, low = value if value > high else high, value if value < low else low
        new, before = value - before, value
        variation += abs(new) if new == new else 0.0
        steepest = abs(new) if abs(new) > steepest else steepest
        turns = (turns + 1) * ((new * change < 0) & (abs(new) > step) & (abs(change) > step))
        zigzags, change = zigzags + (turns > 1), new
        if abs(i - middle) <= contact:
            missing |= value != value
            flat = 1 if raw[i] * sign > top else flat + (raw[i] * sign == top)
            top = raw[i] * sign if raw[i] * sign > top else top
    row[PEAK], row[TROUGH], row[VARIATION], row[ZIGZAGS] = high, low, variation, zigzags
    row[INCOMPLETE], row[RAW_PEAK], row[FLAT], row[STEEPEST] = missing, top, flat, steepest


@jit_helper
def _body(values: Floats, row: Floats, gear: ToothShape, zero: float, own: Floats) -> float:
    """The mean, with each sample held between 0.4 and 1.6 times the median."""
    reach, total = _BODY_REACH * gear.contact_ratio * row[PITCH], 0.0
    for i in range(own.size):
        at = int(row[MIDDLE] + reach * (2 * i / (own.size - 1) - 1) + 0.5)
        own[i] = (values[at] - zero) * row[SIGN]
    middle = max(quickselect(own, own.size, own.size // 2), 1e-9)
    for value in own:
        total += min(max(value, middle / 2.5), 1.6 * middle)
    return total / own.size


@jit_helper
def _is_suspect(row: Floats, usual_body: float, ratios: Floats, spreads: Floats) -> bool:
    """`ratios` are the usual measures over the body, and `spreads` their deviations."""
    body = row[BODY] if row[BODY] == row[BODY] else usual_body
    larger = max(body, usual_body)
    peak = ratios[PEAK] * (1.0 if row[PERIOD] == row[PERIOD] else _OUTSIDE_A_RHYTHM)
    peak *= max(ratios[VARIATION] / ratios[PEAK] / _SMOOTH_VARIATION, 1.0)
    excess = (row[PEAK] - ratios[PEAK] * body) / larger
    allowed = max(_PEAK_EXCESS * peak, _SPREADS * spreads[PEAK])
    cut_off = excess < -allowed and body > OVERLOAD * usual_body
    deeper = ratios[TROUGH] - row[TROUGH] / larger
    longer = row[VARIATION] / larger - ratios[VARIATION] if row[PERIOD] == row[PERIOD] else 0.0
    usual_step = _STEEPER * ratios[STEEPEST] + _STEP_EXCESS * ratios[PEAK]
    return bool(
        (row[STEEPEST] / larger > usual_step and row[PERIOD] == row[PERIOD])
        | (excess > allowed)
        | cut_off
        | (deeper > max(_TROUGH_EXCESS * peak, _SPREADS * spreads[TROUGH]))
        | (longer > max(_VARIATION_EXCESS * peak, _SPREADS * spreads[VARIATION]))
    )


@jit
def screen(
    raw: Floats, values: Floats, zero: float, step: float, pulses: Floats, gear: ToothShape
) -> tuple[float, float, float, float, float, float, int, int]:
    """Measure the pulses, and clear SUSPECT where it does not hold. Returns a `UsualPulse`."""
    own, samples = np.empty(len(pulses)), np.empty(_BODY_SAMPLES)
    for i in range(len(pulses)):
        row = pulses[i]
        _measure(values, raw, row, gear, zero, step)
        row[BODY] = np.nan if row[INCOMPLETE] else _body(values, row, gear, zero, samples)
    usual, ratios, spreads = np.empty(ZIGZAGS + 1), np.empty(ZIGZAGS + 1), np.empty(ZIGZAGS + 1)
    for column in range(PEAK, ZIGZAGS + 1):
        for per_body in range(2):
            count = ZERO
            for i in range(len(pulses)):
                own[count] = pulses[i, column] / (pulses[i, BODY] if per_body else 1.0)
                count += (pulses[i, STATE] == SEEN) & (pulses[i, INCOMPLETE] == 0)
            result = median_and_spread(own, count * (count >= _MIN_PULSES))
            (ratios if per_body else usual)[column], spreads[column] = result
    peak, highest, suspects, flat_tops, jagged = usual[PEAK], 0.0, 0, 0, 0.0
    for i in range(len(pulses)):
        row = pulses[i]
        suspect = row[SUSPECT] > 0 and _is_suspect(row, usual[BODY], ratios, spreads)
        if row[STATE] == MISSED and max(row[PEAK], -row[TROUGH]) < _WEAK_PULSE * peak:
            suspect = False  # nothing, or a pulse below the threshold
        elif (
            row[STATE] == MISSED and row[SUSPECT] and not suspect and row[PEAK] > _WHOLE_PEAK * peak
        ):
            suspect = row[PEAK] > OVERLOAD * peak
            row[STATE] = MISSED if suspect else SEEN
        row[SUSPECT], suspects = suspect, suspects + suspect
        jagged += (row[ZIGZAGS] > 0) / len(pulses)
        highest, flat_tops = max(highest, row[PEAK]), flat_tops + int(row[FLAT]) - 1
    scatter = spreads[PEAK] / ratios[PEAK]
    return peak, usual[TROUGH], usual[ZIGZAGS], scatter, jagged, highest, suspects, flat_tops
