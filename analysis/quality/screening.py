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
    LACKS,
    MAX_SPIKE_SAMPLES,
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
_SPREADS, _MAX_WIDENING = 6.0, 4.0
_WEAK_PULSE, _WHOLE_PEAK = 0.6, 0.9  # of the usual peak
_MIN_PULSES, _LOST_PEAK = 3, 0.02
_MAX_PEAK_PER_BODY, _MAX_TROUGH = 3.0, 0.55  # no tooth that stays in contact passes these


class UsualPulse(NamedTuple):
    """Four medians over the whole pulses, NaN if there are too few; and four summaries.

    `flat_tops` counts the samples that repeat the highest value of their pulse.
    """

    peak: float
    trough: float
    zigzags: float
    scatter: float  # of peak or trough beyond that of the body; infinite for an implausible shape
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
    missing = np.inf if middle < contact or middle + contact >= values.size else 0.0
    for i in range(int(max(middle - reach, 0.0)), int(min(middle + reach + 1, 1.0 * values.size))):
        value = (values[i] - zero) * sign
        high, low = value if value > high else high, value if value < low else low
        new, before = value - before, value
        variation += abs(new) if new == new else 0.0
        steepest = abs(new) if abs(new) > steepest else steepest
        turns = (turns + 1) * ((new * change < 0) & (abs(new) > step) & (abs(change) > step))
        zigzags, change = zigzags + (turns > 1), new
        if abs(i - middle) <= contact:
            missing += value != value
        if abs(i - middle) <= contact and value == value:
            flat = 1 if raw[i] * sign > top else flat + (raw[i] * sign == top)
            top = raw[i] * sign if raw[i] * sign > top else top
    row[PEAK], row[TROUGH], row[VARIATION], row[ZIGZAGS] = high, low, variation, zigzags
    row[LACKS], row[INCOMPLETE] = missing, missing > min(MAX_SPIKE_SAMPLES + 2.0, row[PITCH] / 4)
    row[RAW_PEAK], row[FLAT], row[STEEPEST] = top, flat, steepest


@jit_helper
def body_of(values: Floats, row: Floats, gear: ToothShape, zero: float) -> float:
    """The mean, with each sample held between 0.4 and 1.6 times the median."""
    own, count, total = np.empty(_BODY_SAMPLES), ZERO, 0.0
    for i in range(_BODY_SAMPLES):
        pitches = _BODY_REACH * gear.contact_ratio * (2 * i / (_BODY_SAMPLES - 1) - 1)
        at = int(min(max(row[MIDDLE] + pitches * row[PITCH] + 0.5, 0.0), values.size - 1.0))
        own[count] = (values[at] - zero) * row[SIGN]
        count += values[at] == values[at]
    middle = max(quickselect(own, count, count // 2), 1e-9) if count else np.nan
    for i in range(count):
        total += min(max(own[i], middle / 2.5), 1.6 * middle)
    return total / count


@jit_helper
def _is_suspect(row: Floats, usual_body: float, ratios: Floats, spreads: Floats) -> bool:
    """`ratios` are the usual measures over the body, and `spreads` their deviations."""
    body = row[BODY] if row[BODY] == row[BODY] else usual_body
    larger = max(body, usual_body)
    steady, peak = row[PERIOD] == row[PERIOD], ratios[PEAK]
    rings = max(ratios[VARIATION] / peak / _SMOOTH_VARIATION, 1.0)
    widest = _MAX_WIDENING * rings**3
    excess = row[PEAK] / larger - peak * body / larger
    suspect = steady and row[STEEPEST] / larger > _STEEPER * ratios[STEEPEST] + _STEP_EXCESS * peak
    suspect |= row[LACKS] > 0 and not row[INCOMPLETE] and excess < -_LOST_PEAK * peak
    for column, least, beyond in (
        (PEAK, _PEAK_EXCESS, abs(excess) if body > OVERLOAD * usual_body else excess),
        (TROUGH, _TROUGH_EXCESS, ratios[TROUGH] - row[TROUGH] / larger),
        (VARIATION, _VARIATION_EXCESS, (row[VARIATION] / larger - ratios[VARIATION]) * steady),
    ):
        # Scatter widens the allowance only so far, because many spikes are scatter too.
        allowed = max(least * rings, min(_SPREADS * spreads[column] / peak, widest * least))
        suspect |= beyond > peak * (allowed if steady else _OUTSIDE_A_RHYTHM * least)
    return bool(suspect)


@jit
def screen(
    raw: Floats, values: Floats, zero: float, step: float, pulses: Floats, gear: ToothShape
) -> tuple[float, float, float, float, float, float, int, int]:
    """Measure the pulses, and clear SUSPECT where it does not hold. Returns a `UsualPulse`."""
    own = np.empty(len(pulses))
    for i in range(len(pulses)):
        row = pulses[i]
        _measure(values, raw, row, gear, zero, step)
        row[BODY] = np.nan if row[INCOMPLETE] else body_of(values, row, gear, zero)
    usual, ratios, spreads = np.empty(ZIGZAGS + 1), np.empty(ZIGZAGS + 1), np.empty(ZIGZAGS + 1)
    of_peaks = 0.0
    for column in range(PEAK, ZIGZAGS + 1):
        for per_body in range(2):
            count = ZERO
            for i in range(len(pulses)):
                own[count] = pulses[i, column] / (pulses[i, BODY] if per_body else 1.0)
                count += (pulses[i, STATE] == SEEN) & (pulses[i, INCOMPLETE] == 0)
            result = median_and_spread(own, count * (count >= _MIN_PULSES))
            (ratios if per_body else usual)[column], spreads[column] = result
            if column == PEAK and not per_body:
                of_peaks = spreads[PEAK] / usual[PEAK]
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
    # Pitch errors change the body but not the peak, and a change of load changes both.
    scatter = max(min(spreads[PEAK], of_peaks * ratios[PEAK]), spreads[TROUGH]) / ratios[PEAK]
    if ratios[PEAK] > _MAX_PEAK_PER_BODY or ratios[TROUGH] < -_MAX_TROUGH * ratios[PEAK]:
        scatter = np.inf
    return peak, usual[TROUGH], usual[ZIGZAGS], scatter, jagged, highest, suspects, flat_tops
