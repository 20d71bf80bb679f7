"""Overloads and clipped tops among the engagements of a frame."""

from collections.abc import Iterator

import numpy as np

from analysis.quality import pulse_table as table
from analysis.quality.log import FrameLog
from analysis.quality.report import OverloadEvent
from analysis.quality.screening import OVERLOAD
from bench_config.common.arrays import Flags, Floats

_NEIGHBOURS = 12  # on each side; their lower quartile is the usual peak
_SCALED_BODY = 0.8  # of what the peak has grown by
_MIN_FLAT_TOPS = 3


def log_peaks(rows: Floats, rails: tuple[float, float], log: FrameLog) -> None:
    """Note the estimated peaks, the clipped tops and the overloads among these pulses."""
    rows, report = rows[rows[:, table.STATE] <= table.DOUBTFUL], log.report
    in_core = log.in_core(rows[:, table.MIDDLE])
    report.estimated += int(np.sum(in_core & (rows[:, table.STATE] == table.ESTIMATED)))
    is_clipped = _clipped_tops(rows, rails, log)
    clipped = rows[in_core & is_clipped]
    report.clipped += len(clipped)
    report.clipped_pitches += float(np.sum(clipped[:, table.FLAT] / clipped[:, table.PITCH]))
    for i, usual, scaled in _overloads(rows):
        if in_core[i]:
            middle, peak, state = rows[i, [table.MIDDLE, table.PEAK, table.STATE]].tolist()
            certain = scaled and state == table.SEEN and not is_clipped[i]
            log.overloads.append(OverloadEvent(log.time_s(middle), peak, usual, certain))


def _clipped_tops(rows: Floats, rails: tuple[float, float], log: FrameLog) -> Flags:
    """A top is clipped at the end of the range, or if it is flat and no pulse is higher.

    Noise repeats a value now and then, so the top must be flat in several pulses or for long.
    """
    sound, tops = rows[:, table.FLAT] > 0, rows[:, table.RAW_PEAK]
    highest = sound & (tops == tops[sound].max(initial=-np.inf))
    flat, levels = rows[highest, table.FLAT], (tops * rows[:, table.SIGN])[highest]
    several = log.finely_resolved and np.count_nonzero(flat > 1) >= _MIN_FLAT_TOPS
    long = log.report.noisy and (flat >= table.MAX_SPIKE_SAMPLES).any()
    at_rail = ((levels <= rails[0]) | (levels >= rails[1])).any()
    clipped: Flags = highest & (several or long or at_rail)
    return clipped


def _overloads(rows: Floats) -> Iterator[tuple[int, float, bool]]:
    """The row of each overload, the usual peak there, and whether the body has grown as the peak.

    A step of the load is no overload, because the peaks stay high on one side of it.
    """
    peaks, doubtful = rows[:, table.PEAK], rows[:, table.STATE] == table.DOUBTFUL
    high = (peaks > OVERLOAD * peaks.min(initial=np.inf)) & np.isfinite(rows[:, table.PERIOD])
    for i in np.flatnonzero(high | doubtful).tolist():
        sides = range(max(i - _NEIGHBOURS, 0), i), range(i + 1, len(rows))[:_NEIGHBOURS]
        quartiles = [sorted(side, key=peaks.__getitem__)[len(side) // 4] for side in sides if side]
        usual = max(quartiles, key=peaks.__getitem__, default=i)
        if peaks[usual] > 0 and (doubtful[i] or peaks[i] > OVERLOAD * peaks[usual]):
            grown = rows[i, table.BODY] / rows[usual, table.BODY]
            yield i, float(peaks[usual]), not grown < _SCALED_BODY * peaks[i] / peaks[usual]
