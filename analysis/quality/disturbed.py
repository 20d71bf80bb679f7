"""Deciding what load an engagement carried, if a spike or a noise burst fell on it.

The samples of such an engagement are left out. It counts as one cycle: to its own peak if that is
undisturbed, or else to the peak that its flanks or its neighbours show.
"""

from typing import NamedTuple

import numpy as np

from analysis.quality import pulse_table as table
from analysis.quality.pulse_table import FLAT, MAX_SPIKE_SAMPLES, PEAK, SIGN, STATE, ToothShape
from analysis.quality.report import ArtefactSpan
from analysis.quality.screening import OVERLOAD, UsualPulse
from analysis.quality.shapes import PulseShapes, row_medians
from bench_config.common.arrays import Flags, Floats

NOISY_SHARE = 0.3  # of the pulses; if more have zigzags, a burst may come in every revolution
_NEIGHBOURS = 5
_MAX_SPIKE_PITCHES, _OVERLOAD_IN_NOISE = 0.2, 1.38
_SAME_PEAK, _SAME_OVERLOAD, _HARMLESS_BIAS = 0.06, 0.15, 0.005
_MIN_FLAT_TOP, _BURST_ZIGZAGS = 4, 2


class FrameSignal(NamedTuple):
    """A frame's samples, before and after the stage, and the unloaded level of the latter.

    `step` is the smallest change from one sample to the next that the usual noise never makes.
    """

    raw: Floats
    values: Floats
    zero: float
    step: float


class DisturbedPulses:
    """Settles the suspects among the `rows` of one sign. `peak` and `trough` are the usual ones.

    A burst is `everywhere` if it falls on each pulse.
    """

    def __init__(
        self,
        signal: FrameSignal,
        rows: Floats,
        usual: UsualPulse,
        gear: ToothShape,
        *,
        jagged: bool,
    ) -> None:
        self._signal, self._rows, self._usual = signal, rows, usual
        self._shapes = shapes = PulseShapes(signal.values, signal.zero, rows, gear)
        self._suspect = rows[:, table.SUSPECT] > 0
        self._trusted, self._peaks = shapes.whole & ~self._suspect, rows[:, PEAK].copy()
        self.peak, self.trough = usual.peak, usual.trough
        noise = shapes.noise(signal.step) if jagged else None
        self.everywhere = noise is not None
        if noise is not None:
            self._suspect |= rows[:, STATE] == table.SEEN
            (self.peak, bias), self.trough = shapes.peak_under(noise), shapes.trough_under(noise)
            self._trusted &= bias < _HARMLESS_BIAS * self.peak
        for i in np.flatnonzero(self._suspect).tolist():
            first, last = shapes.indices[i, shapes.at_peak][[0, -1]]
            self._peaks[i] = np.fmax.reduce(self._pulse(i, slice(first, last + 1)))

    @property
    def any(self) -> bool:
        """Whether there is a suspect."""
        return bool(self._suspect.any())

    def settle(self, values: Floats) -> list[ArtefactSpan]:
        """Change the rows, and write the result to `values`, which may be the signal's own."""
        suspects = np.flatnonzero(self._suspect).tolist()
        pairs = zip(
            suspects, self._scales().tolist(), self._usual_peaks(self._suspect), strict=True
        )
        return list(filter(None, [self._settle(values, *each) for each in pairs]))

    def _pulse(self, i: int, span: slice) -> Floats:
        pulse: Floats = (self._signal.values[span] - self._signal.zero) * self._rows[i, SIGN]
        return pulse

    def _scales(self) -> Floats:
        """Each suspect over the usual pulse, without a flat top; NaN if too little is left."""
        shapes, own = self._shapes, self._rows[self._suspect]
        loaded = shapes.usual >= 0.2 * shapes.usual.max()
        ratios = shapes.shapes[self._suspect][:, loaded] / np.maximum(shapes.usual[loaded], 1e-9)
        raw = self._signal.raw[shapes.indices[self._suspect][:, loaded]] * own[:, SIGN, None]
        ratios[(raw == own[:, table.RAW_PEAK, None]) & (own[:, FLAT, None] >= _MIN_FLAT_TOP)] = (
            np.nan
        )
        enough = np.count_nonzero(np.isfinite(ratios), axis=1) >= loaded.sum() / 5
        return np.where(enough, row_medians(ratios), np.nan)

    def _usual_peaks(self, wanted: Flags) -> list[float]:
        """The median peak of the nearest sound pulses."""
        if not len(sound := np.flatnonzero(self._trusted)):
            return [self.peak] * int(wanted.sum())
        nearest = np.abs(sound - np.flatnonzero(wanted)[:, None]).argsort(axis=1, kind="stable")
        return list(row_medians(self._peaks[sound[nearest[:, :_NEIGHBOURS]]]).tolist())

    def _settle(self, values: Floats, i: int, scale: float, usual: float) -> ArtefactSpan | None:
        row, indices = self._rows[i], self._shapes.indices[i]
        span = slice(max(int(indices[0]) - 2, 0), int(indices[-1]) + 3)
        burst = self.everywhere or row[table.ZIGZAGS] - self._usual.zigzags >= _BURST_ZIGZAGS
        least = _OVERLOAD_IN_NOISE if burst else 0.95 * OVERLOAD
        own = scale * self.peak  # outside a rhythm, the neighbours may have any other load
        usual = own if np.isnan(row[table.PERIOD]) and own > 0 else usual
        overload = own > least * usual and self._shapes.stands_alone(i, scale)
        expected = own if overload else usual
        if not burst and self._may_be_load(i, span, expected):
            row[STATE] = (
                table.DOUBTFUL if row[PEAK] > (1 + _SAME_OVERLOAD) * expected else table.SEEN
            )
            return None
        size = max(row[PEAK] - expected, self.trough - row[table.TROUGH], 0.0)
        clipped = overload and row[FLAT] >= _MIN_FLAT_TOP and row[PEAK] < 1.1 * expected
        row[FLAT] *= clipped
        values[span] = np.nan
        if not (overload or 0.5 * usual < own <= least * usual):
            row[STATE] = table.MISSED
        else:
            same = abs(self._peaks[i] / expected - 1) < (_SAME_OVERLOAD if overload else _SAME_PEAK)
            same &= not (row[table.LACKS] and self._peaks[i] < expected)
            if same and not clipped and self._trusted.any():
                row[STATE], row[PEAK] = table.SEEN, self._peaks[i]
            else:
                row[STATE] = table.DOUBTFUL if overload else table.ESTIMATED
                row[PEAK] = max(expected, row[PEAK]) if clipped else expected
            middle = min(max(round(row[table.MIDDLE]), 1), len(values) - 1)
            values[middle - 1] = self._signal.zero + row[SIGN] * row[PEAK] * self.trough / self.peak
            values[middle] = self._signal.zero + row[SIGN] * row[PEAK]
        return (
            None
            if clipped
            else ArtefactSpan(span.start, span.stop, "noise_burst" if burst else "spike", size)
        )

    def _may_be_load(self, i: int, span: slice, expected: float) -> bool:
        """Whether the pulse only has a hump that is too wide or too smooth for a spike."""
        row = self._rows[i]
        excess, trough = row[PEAK] - expected, self.trough * row[PEAK] / self.peak
        odd = (
            row[FLAT] >= _MIN_FLAT_TOP
            or row[table.INCOMPLETE]
            or not self._shapes.stands_alone(i, row[PEAK] / self.peak)
        )
        if excess <= 0 or odd or row[table.TROUGH] < trough - 0.12 * expected:
            return False
        own = self._pulse(i, span)
        if not len(above := np.flatnonzero(own > expected + excess / 4)):
            return False
        steepest = np.abs(np.diff(own[max(above[0] - 1, 0) : above[-1] + 2])).max(initial=0)
        widest = max(MAX_SPIKE_SAMPLES, _MAX_SPIKE_PITCHES * self._shapes.pitches[i])
        return bool(len(above) > widest or steepest < excess / 3)
