"""Deciding what load an engagement carried, if a spike or a noise burst fell on it.

The samples of such an engagement are left out. It counts as one cycle to its own peak, if that
is undisturbed, or else to the peak that its flanks or its neighbours show.
"""

from typing import NamedTuple

import numpy as np

from analysis.quality.pulse_table import (
    DOUBTFUL,
    ESTIMATED,
    FLAT,
    INCOMPLETE,
    MAX_SPIKE_SAMPLES,
    MIDDLE,
    MISSED,
    PEAK,
    PERIOD,
    RAW_PEAK,
    SEEN,
    SIGN,
    STATE,
    SUSPECT,
    TROUGH,
    WIDTH,
    ZIGZAGS,
    ToothShape,
)
from analysis.quality.screening import OVERLOAD, UsualPulse
from bench_config.common.arrays import Flags, Floats, Ints

_MAX_POINTS, _NEIGHBOURS = 161, 5
_MIN_ZIGZAGS = 4
_PEAK_REACH_PITCHES, _MAX_SPIKE_PITCHES = 0.2, 0.2
_SAME_PEAK, _SAME_OVERLOAD = 0.08, 0.15
_MIN_FLAT_TOP = 4


class Disturbance(NamedTuple):
    """The samples of an engagement that were left out, and the size of what fell on it."""

    start: int
    end: int
    size: float
    is_burst: bool


class PulseShapes:
    """The pulses of one sign on a common grid of pitches, and their usual shape."""

    def __init__(self, values: Floats, zero: float, rows: Floats, gear: ToothShape) -> None:
        by_width = rows[:, WIDTH] / (0.75 * gear.contact_ratio)
        self.pitches = np.where(np.isnan(rows[:, PERIOD]), by_width, rows[:, PERIOD] / gear.teeth)
        reach = min(gear.contact_ratio / 2 + 1.35, 0.4 * gear.teeth)
        points = int(min(max(2 * reach * self.pitches.min(), 9), _MAX_POINTS))
        self.grid = np.linspace(-reach, reach, points)
        places = rows[:, MIDDLE, None] + self.pitches[:, None] * self.grid
        self.indices: Ints = np.clip(np.rint(places).astype(np.intp), 0, len(values) - 1)
        self.shapes = (values[self.indices] - zero) * rows[:, SIGN, None]
        self.outside = np.abs(self.grid) > gear.contact_ratio / 2 + 0.2
        self.whole = (rows[:, STATE] == SEEN) & (rows[:, INCOMPLETE] == 0)
        self.usual = np.nan_to_num(_median(self.shapes[self.whole].T))

    def has_noise_burst(self, step: float) -> bool:
        """Whether the same part of every pulse has noise that is not the ringing of the mesh.

        Ringing needs load, so it is weak outside the tooth's own contact. It is also a single
        tone, while the second differences of white noise correlate with -2/3 and 1/6.
        """
        bends = np.nan_to_num(np.diff(self.shapes[self.whole] - self.usual, 2))
        strength = np.sort(np.abs(bends), axis=0)[len(bends) // 2]
        if strength[self.outside[1:-1]].max(initial=0) > max(0.6 * strength.max(), step):
            return True
        lag_0, lag_1, lag_2, lag_3 = (
            np.sum(bends[:, 3:] * bends[:, 3 - n :][:, : -n or None]) for n in range(4)
        )
        errors = np.array([lag_1, lag_2, lag_3]) / max(lag_0, 1e-12) - np.array([-2 / 3, 1 / 6, 0])
        return bool(np.abs(errors).max() < 0.1 and np.count_nonzero(strength > step) > _MIN_ZIGZAGS)


def mend(
    values: Floats,
    raw: Floats,
    zero: float,
    rows: Floats,
    usual: UsualPulse,
    gear: ToothShape,
    step: float,
) -> list[Disturbance]:
    """Settle the suspects among the `rows` of one sign. It changes the rows and the values."""
    shapes = PulseShapes(values, zero, rows, gear)
    everywhere = usual.zigzags >= _MIN_ZIGZAGS and shapes.has_noise_burst(step)
    at_peak = (
        np.abs(shapes.grid - shapes.grid[_smoothed(shapes.usual).argmax()]) <= _PEAK_REACH_PITCHES
    )
    suspect = (rows[:, SUSPECT] > 0) | (everywhere & (rows[:, STATE] == SEEN))
    scales = _scales(shapes, raw, rows, suspect)
    peaks = rows[:, PEAK].copy()
    for i in np.flatnonzero(suspect):
        first, last = shapes.indices[i, at_peak][[0, -1]]
        peaks[i] = np.fmax.reduce((values[first : last + 1] - zero) * rows[i, SIGN])
    trusted = shapes.whole & (everywhere | ~suspect)
    peak, trough = usual.peak, usual.trough
    if everywhere:
        peak, trough, trusted = _through_the_noise(shapes, peaks, trusted)
    found = []
    for i in np.flatnonzero(suspect):
        row, span = (
            rows[i],
            slice(
                shapes.indices[i, 0] - 1 if shapes.indices[i, 0] else 0, shapes.indices[i, -1] + 3
            ),
        )
        own = (values[span] - zero) * row[SIGN]
        overload = scales[i] > 0.95 * OVERLOAD and _stands_alone(shapes, i, scales[i])
        near = np.flatnonzero(trusted)
        near = near[np.argsort(np.abs(near - i))[:_NEIGHBOURS]]
        expected = scales[i] * peak if overload else np.median(peaks[near]) if len(near) else peak
        if not everywhere and _may_be_load(own, row, expected, trough, shapes.pitches[i]):
            row[STATE] = DOUBTFUL
            continue
        size = max(row[PEAK] - expected, trough - row[TROUGH], 0.0)
        clipped = (
            overload and row[FLAT] >= _MIN_FLAT_TOP and row[PEAK] < (1 + _SAME_PEAK) * expected
        )
        values[span] = np.nan
        if not clipped:
            row[FLAT] = 0
            is_burst = everywhere or row[ZIGZAGS] - usual.zigzags > _MIN_ZIGZAGS
            found.append(Disturbance(span.start, span.stop, size, bool(is_burst)))
        if not (overload or 0.5 < scales[i] < OVERLOAD):
            row[STATE] = MISSED
            continue
        same = abs(peaks[i] / expected - 1) < (_SAME_OVERLOAD if overload else _SAME_PEAK)
        if same and not clipped and len(near):
            row[STATE], row[PEAK] = SEEN, peaks[i]
        else:
            row[STATE] = DOUBTFUL if overload else ESTIMATED
            row[PEAK] = max(expected, row[PEAK]) if clipped else expected
        middle = min(max(round(row[MIDDLE]), 1), len(values) - 1)
        cycle = np.array([trough * row[PEAK] / peak, row[PEAK]])
        values[middle - 1 : middle + 1] = zero + row[SIGN] * cycle
    return found


def _median(rows: Floats) -> Floats:
    """The median of the valid values in each row; NaN without any."""
    valid = np.count_nonzero(np.isfinite(rows), axis=1)
    medians: Floats = np.sort(rows, axis=1)[np.arange(len(rows)), np.maximum(valid - 1, 0) // 2]
    return medians


def _smoothed(shape: Floats) -> Floats:
    return np.convolve(shape, [0.25, 0.5, 0.25], "same")


def _scales(shapes: PulseShapes, raw: Floats, rows: Floats, suspect: Flags) -> Floats:
    """Each suspect over the usual pulse, without a flat top; NaN if too little of it is left."""
    loaded = shapes.usual > 0.2 * shapes.usual.max()
    ratios = shapes.shapes[suspect][:, loaded] / shapes.usual[loaded]
    own = rows[suspect]
    flat = raw[shapes.indices[suspect][:, loaded]] * own[:, SIGN, None] == own[:, RAW_PEAK, None]
    ratios[flat & (own[:, FLAT, None] >= _MIN_FLAT_TOP)] = np.nan
    scales = np.full(len(rows), np.nan)
    enough = np.count_nonzero(np.isfinite(ratios), axis=1) >= max(loaded.sum() / 5, 1)
    scales[suspect] = np.where(enough, _median(ratios), np.nan) if loaded.any() else np.nan
    return scales


def _stands_alone(shapes: PulseShapes, i: int, scale: float) -> bool:
    """Whether the signal is low on both sides of the pulse, unlike that of a dropout."""
    sides = np.where(shapes.outside & (shapes.grid * [[1], [-1]] > 0), shapes.shapes[i], np.nan)
    return not (_median(sides) > 0.3 * scale * shapes.usual.max()).any()


def _through_the_noise(
    shapes: PulseShapes, peaks: Floats, whole: Flags
) -> tuple[float, float, Flags]:
    """The usual peak and trough where every pulse has a burst, and whose own peaks are valid."""
    low, peak, high = np.quantile(peaks[whole], [0.25, 0.5, 0.75])
    mean = _smoothed(shapes.usual)
    trough = (
        min(float(np.quantile(mean[shapes.outside], 0.1)), 0.0) if shapes.outside.any() else 0.0
    )
    spread = np.sort(np.abs(np.nan_to_num(shapes.shapes[whole] - shapes.usual)), axis=0)[
        whole.sum() // 2
    ]
    if (
        peak < mean.max() + max(0.06 * peak, 0)
        and high - low < 0.1 * peak
        and spread[mean.argmax()] < 0.04 * peak
    ):
        return float(peak), trough, whole
    return float(mean.max()), trough, np.zeros(len(whole), bool)


def _may_be_load(own: Floats, row: Floats, expected: float, trough: float, pitch: float) -> bool:
    """Whether the pulse only has a hump that is too wide or too smooth for a spike."""
    excess = row[PEAK] - expected
    if excess <= 0 or row[FLAT] >= _MIN_FLAT_TOP or row[INCOMPLETE] or row[STATE] == MISSED:
        return False
    if row[TROUGH] < trough * row[PEAK] / expected - 0.12 * expected or row[ZIGZAGS] > _MIN_ZIGZAGS:
        return False
    above = np.flatnonzero(own > expected + excess / 4)
    steepest = np.abs(np.diff(own[max(above[0] - 1, 0) : above[-1] + 2])).max()
    return bool(
        len(above) > max(MAX_SPIKE_SAMPLES, _MAX_SPIKE_PITCHES * pitch) or steepest < excess / 3
    )
