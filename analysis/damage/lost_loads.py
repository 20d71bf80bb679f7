"""Counting the engagements that a dropout hid, from the rhythm before and after it.

They are counted only if the speed is the same on both sides, and something shows that the gears
went on turning: the gauge was in a dropout, the encoder turned, or the time is too short to stop.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.features.engagements import Engagements
from analysis.features.timeline_rows import TimelineRow
from analysis.quality.report import FrameReport
from bench_config.common.arrays import Floats

MAX_BRIDGED_S = 60.0
_TOO_SHORT_TO_STOP_S = 2.0
_SAME_SPEED, _STEADY_SPEED = 0.06, 0.05
_MISSED_PERIODS = 1.5
_CUT_PULSE = 0.2  # of a period: a pulse this near to the end of a recording may not be found
_USUAL_OF = 5  # the median of this many engagements is the usual load
_HIDDEN_TORQUE = 0.5  # of the usual one; weaker pulses may be in the signal, though not found


class _Edge(NamedTuple):
    """The engagement next to an interruption, with the usual load there and the blind time so far.

    The peak has its sign.
    """

    time_s: float
    period_s: float
    peak_um_m: float
    torque_nm: float
    negative_torque: bool
    steady: bool
    blind_s: float


class _Interruption(NamedTuple):
    """One side is None at the start or the end of a recording."""

    start_s: float
    end_s: float
    before: _Edge | None
    after: _Edge | None
    blind_s: float
    noisy: bool
    trough_ratio: float


@dataclass(frozen=True, eq=False)
class MissedEngagements:
    """The places in the rhythm without a pulse. A peak is 0 if the tooth had little load."""

    times_s: Floats
    peaks_um_m: Floats
    torques_nm: Floats
    negative_torque: bool
    speed_rpm: float
    trough_ratio: float


class RhythmGaps:
    """Follows one gauge. `uncounted` estimates the loads in dropouts that could not be bridged.

    Each pulse stands for the half revolution before it and the half after it. A recording that
    begins or ends at full speed has more or less than that, by `extra_revolutions` of the gear.
    """

    def __init__(self, speed_ratio: float, row_s: float) -> None:
        self._speed_ratio, self._row_s = speed_ratio, row_s
        self._recent = deque[Engagements](maxlen=_USUAL_OF)
        self._waiting = deque[_Interruption]()
        self._pauses_s = deque[float]()
        self._start_s = self._end_s = math.nan
        self._blind_s = self._blind_before_frame_s = self._blind_at_last_s = self._flat_s = 0.0
        self._noisy, self._trough_ratio = False, 0.0
        self.uncounted = self.extra_revolutions = 0.0

    def add_pauses(self, times_s: Sequence[float]) -> None:
        """No load is counted across these times."""
        self._pauses_s.extend(times_s)

    def add(self, reports: Sequence[FrameReport], engagements: Sequence[Engagements]) -> None:
        """Add the next frames."""
        due = deque(reports)
        for found in filter(len, engagements):
            while due and due[0].start_s <= found.times_s[-1]:
                self._add_report(due.popleft())
            self._add_engagements(found)
        for report in due:
            self._add_report(report)

    def finish(self) -> None:
        """Look at the time after the last engagement."""
        if self._recent and self._end_s > self._recent[-1].times_s[-1]:
            last = self._side(*self._last(), self._blind_at_last_s)
            self._interrupt(last.time_s, self._end_s, last, None)

    def missed_until(
        self, time_s: float, rows: Mapping[int, TimelineRow]
    ) -> Iterator[MissedEngagements]:
        """The engagements missed in interruptions that ended before a time."""
        while self._waiting and self._waiting[0].end_s < time_s:
            gap = self._waiting.popleft()
            while self._pauses_s and self._pauses_s[0] < gap.start_s:
                self._pauses_s.popleft()
            if self._pauses_s and self._pauses_s[0] <= gap.end_s:
                continue
            side = gap.before or gap.after
            assert side
            if missed := self._bridge(gap, side, rows):
                yield from [missed] if len(missed.times_s) else ()
            else:
                length_s = gap.end_s - gap.start_s
                blind_s = length_s if self._looks_lost(gap, rows) else min(gap.blind_s, length_s)
                self.uncounted += int(blind_s / side.period_s)

    def _looks_lost(self, gap: _Interruption, rows: Mapping[int, TimelineRow]) -> bool:
        """Whether the pulses vanished and came back at full speed, while the torque stayed."""
        before, after = gap.before, gap.after
        if not (before and after and before.steady and after.steady and gap.noisy):
            return False
        torque_nm = self._torque_at((gap.start_s + gap.end_s) / 2, rows)
        same_speed = abs(after.period_s / before.period_s - 1) < _SAME_SPEED
        stopped = self._encoder_turns(gap, rows) is False
        return same_speed and not (stopped or torque_nm < _HIDDEN_TORQUE * before.torque_nm)

    def _add_report(self, report: FrameReport) -> None:
        """Only a signal with noise tells a dropout from an unloaded gauge."""
        self._start_s = report.start_s if math.isnan(self._start_s) else self._start_s
        self._blind_s += max(report.start_s - self._end_s, 0.0) if self._end_s > 0 else 0.0
        self._blind_before_frame_s, self._end_s = self._blind_s, report.end_s
        self._noisy |= report.noisy
        self._flat_s += report.dropout_s
        self._blind_s += report.missing_s + (self._flat_s if self._noisy else 0.0)
        self._flat_s *= not self._noisy
        if not math.isnan(report.trough_ratio):
            self._trough_ratio = report.trough_ratio

    def _add_engagements(self, found: Engagements) -> None:
        times, periods = found.times_s, 60 / self._speed_ratio / found.speeds_rpm
        if not self._recent:
            if times[0] >= self._start_s:
                self._interrupt(self._start_s, times[0], None, self._side([found], 0, 0.0))
        elif times[0] - self._recent[-1].times_s[-1] > _MISSED_PERIODS * periods[0]:
            before = self._side(*self._last(), self._blind_at_last_s)
            self._interrupt(before.time_s, times[0], before, self._side([found], 0, 0.0))
        self._recent.append(found)
        self._blind_at_last_s = self._blind_before_frame_s
        for i in np.flatnonzero(times[1:] - times[:-1] > _MISSED_PERIODS * periods[1:]).tolist():
            before = self._side(self._recent, i, self._blind_at_last_s)
            self._interrupt(before.time_s, times[i + 1], before, self._side([found], i + 1, 0.0))

    def _last(self) -> tuple[Sequence[Engagements], int]:
        return self._recent, len(self._recent[-1]) - 1

    def _side(self, frames: Sequence[Engagements], index: int, blind_s: float) -> _Edge:
        """At engagement `index` of the last of the frames, with the ones around it."""
        own, after = frames[-1], len(frames[-1]) - index - 1
        columns = np.hstack(
            [[each.peaks_um_m, each.torques_nm, each.speeds_rpm] for each in frames]
        )
        at = columns.shape[1] - 1 - after
        first = max(at - _USUAL_OF + 1, 0)
        peaks, torques, speeds = columns[:, first : first + _USUAL_OF]
        per_nm = np.sort(peaks / np.maximum(torques, 1e-9))[(len(peaks) - 1) // 2]
        torque_nm = float(np.sort(torques)[(len(peaks) - 1) // 2])
        peak = per_nm * torque_nm if per_nm * torque_nm > 0 else np.median(peaks)
        return _Edge(
            float(own.times_s[index]),
            60 / self._speed_ratio / float(own.speeds_rpm[index]),
            float(peak * own.signs[index]),
            torque_nm,
            bool(own.negative_torque[index]),
            bool(np.ptp(speeds) < _STEADY_SPEED * speeds.max()),
            blind_s,
        )

    def _interrupt(
        self, start_s: float, end_s: float, before: _Edge | None, after: _Edge | None
    ) -> None:
        blind_s = self._blind_s - (before.blind_s if before else 0.0)
        gap = _Interruption(start_s, end_s, before, after, blind_s, self._noisy, self._trough_ratio)
        self._waiting.append(gap)

    def _bridge(
        self, gap: _Interruption, side: _Edge, rows: Mapping[int, TimelineRow]
    ) -> MissedEngagements | None:
        length_s, period_s = gap.end_s - gap.start_s, side.period_s
        blind = gap.blind_s > (length_s - 2 * period_s) / 2 and gap.blind_s > 0
        short = length_s <= max(_TOO_SHORT_TO_STOP_S, 2.5 * period_s)
        turning = self._encoder_turns(gap, rows)
        if not side.steady or length_s > MAX_BRIDGED_S or turning is False:
            return None
        if gap.before and gap.after:
            if abs(gap.after.period_s / period_s - 1) > _SAME_SPEED or not (
                blind or short or turning
            ):
                return None
            steps = round(2 * length_s / (period_s + gap.after.period_s))
            times = np.linspace(gap.start_s, gap.end_s, steps + 1)[1:-1]
        elif (blind and short) or length_s < period_s * (1 + _CUT_PULSE):
            distances = (
                period_s * np.arange(1, int(length_s / period_s) + 1) if blind else np.empty(0)
            )
            self.extra_revolutions += length_s / period_s - len(distances) - 0.5
            times = gap.start_s + distances if gap.before else gap.end_s - distances[::-1]
        else:
            return None
        torques = np.array([self._torque_at(time_s, rows) for time_s in times.tolist()])
        shares = torques / max(side.torque_nm, 1e-9)
        last = abs(gap.after.peak_um_m / side.peak_um_m) if gap.after else 1.0
        unknown = np.linspace(1, last, len(times) + 2)[1:-1]
        shares = np.where(np.isnan(shares), unknown * (blind or gap.noisy), shares)
        peaks = side.peak_um_m * shares * (blind | (shares > _HIDDEN_TORQUE))
        speed_rpm = 60 / self._speed_ratio / period_s
        return MissedEngagements(
            times, peaks, torques, side.negative_torque, speed_rpm, gap.trough_ratio
        )

    def _encoder_turns(self, gap: _Interruption, rows: Mapping[int, TimelineRow]) -> bool | None:
        """None without an encoder that works."""
        numbers = range(int(gap.start_s / self._row_s), int(gap.end_s / self._row_s) + 1)
        own = [rows[number] for number in numbers[: len(rows)] if number in rows]
        side = gap.before or gap.after
        if not (own and side) or not all(
            row.counted_by is None and row.load.speed_rpm for row in (own[0], own[-1])
        ):
            return None
        expected_rpm = 60 / self._speed_ratio / side.period_s
        return all(abs(row.load.speed_rpm / expected_rpm - 1) < 2 * _SAME_SPEED for row in own)

    def _torque_at(self, time_s: float, rows: Mapping[int, TimelineRow]) -> float:
        number, within_s = divmod(time_s, self._row_s)
        if not (row := rows.get(int(number))):
            return math.nan
        torques = row.measured.torques_nm
        return float(torques[min(int(within_s / row.seconds * len(torques)), len(torques) - 1)])
