"""Overloads and clipped tops among the engagements of a frame."""

import math
from collections.abc import Iterator

import numpy as np

from analysis.quality import pulse_table as table
from analysis.quality.log import FrameLog
from analysis.quality.report import OverloadEvent
from analysis.quality.screening import OVERLOAD
from bench_config.common.arrays import Flags, Floats

_NEIGHBOURS = 5  # on each side
_MIN_FLAT_TOPS = 3


def log_peaks(rows: Floats, rails: tuple[float, float], log: FrameLog) -> None:
    """Note the estimated peaks, the clipped tops and the overloads among these pulses."""
    rows, report = rows[rows[:, table.STATE] <= table.DOUBTFUL], log.report
    in_core = log.in_core(rows[:, table.MIDDLE])
    report.estimated += int(np.sum(in_core & (rows[:, table.STATE] == table.ESTIMATED)))
    clipped = rows[in_core & _clipped_tops(rows, rails, noisy=report.noisy)]
    report.clipped += len(clipped)
    report.clipped_pitches += float(np.sum(clipped[:, table.FLAT] / clipped[:, table.PITCH]))
    for i, usual in _overloads(rows):
        if in_core[i]:
            middle, peak, state = rows[i, [table.MIDDLE, table.PEAK, table.STATE]].tolist()
            log.overloads.append(
                OverloadEvent(log.time_s(middle), peak, usual, state == table.SEEN)
            )


def _clipped_tops(rows: Floats, rails: tuple[float, float], *, noisy: bool) -> Flags:
    """A top is clipped at the end of the range, or if it is flat and no pulse is higher.

    Noise repeats a value now and then, so the top must be flat in several pulses or for long.
    """
    sound, tops = rows[:, table.FLAT] > 0, rows[:, table.RAW_PEAK]
    highest = sound & (tops == tops[sound].max(initial=-np.inf))
    flat, levels = rows[highest, table.FLAT], (tops * rows[:, table.SIGN])[highest]
    repeats = (
        np.count_nonzero(flat > 1) >= _MIN_FLAT_TOPS or (flat >= table.MAX_SPIKE_SAMPLES).any()
    )
    at_rail = ((levels <= rails[0]) | (levels >= rails[1])).any()
    clipped: Flags = highest & ((repeats and noisy) or at_rail)
    return clipped


def _overloads(rows: Floats) -> Iterator[tuple[int, float]]:
    """The row of each overload, and the usual peak there. A step of the load is no overload."""
    peaks, doubtful = rows[:, table.PEAK], rows[:, table.STATE] == table.DOUBTFUL
    high = (peaks > OVERLOAD * peaks.min(initial=np.inf)) & np.isfinite(rows[:, table.PERIOD])
    for i in np.flatnonzero(high | doubtful).tolist():
        sides = peaks[max(i - _NEIGHBOURS, 0) : i].tolist(), peaks[i + 1 :][:_NEIGHBOURS].tolist()
        medians = [sorted(side)[(len(side) - 1) // 2] for side in sides if side]
        usual = max(medians, default=math.inf)
        if 0 < usual < math.inf and (doubtful[i] or peaks[i] > OVERLOAD * usual):
            yield i, usual
