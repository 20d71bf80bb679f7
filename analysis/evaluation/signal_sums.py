"""What the signal-quality stage found in one gauge, summed over a recording."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from analysis.features.engagements import Engagements, LostLoads
from analysis.features.extractor import GaugeFeatures
from analysis.quality.report import EVENT_KINDS, Example, FrameReport, OverloadEvent
from bench_config.common.arrays import Floats

MAX_LISTED_OVERLOADS = 1000
_COUNTS = (*EVENT_KINDS, "estimated", "clipped", "rough")
_CLASS_WIDTH, _CLASSES = 0.002, 8000  # of the peaks, from 1 µm/m


class ReportSums:
    """The sums of frame reports. `hum`, `offset` and `drift` are the largest, in µm/m."""

    def __init__(self) -> None:
        self.counts = Counter[str]()
        self.seconds = self.dropout_s = self.hum = self.clipped_pitches = 0.0
        self.noisy = False
        self._lowest, self._highest = math.inf, -math.inf
        self._trough_sum, self._troughs = 0.0, 0

    def add(self, reports: Iterable[FrameReport]) -> None:
        """Add the next frames."""
        for report in reports:
            self.seconds += report.end_s - report.start_s
            self.dropout_s, self.noisy = (
                self.dropout_s + report.dropout_s,
                self.noisy or report.noisy,
            )
            self.clipped_pitches += report.clipped_pitches
            for name in _COUNTS:
                self.counts[name] += getattr(report, name)
            if not math.isnan(report.offset):
                self.hum = max(self.hum, report.hum)
                self._lowest = min(self._lowest, report.offset - report.drift / 2)
                self._highest = max(self._highest, report.offset + report.drift / 2)
            if not math.isnan(report.trough_ratio):
                self._trough_sum, self._troughs = (
                    self._trough_sum + report.trough_ratio,
                    self._troughs + 1,
                )

    @property
    def knows_zero(self) -> bool:
        """Whether any frame showed the unloaded level."""
        return self._lowest <= self._highest

    @property
    def offset(self) -> float:
        """The unloaded level that was furthest from the stated zero."""
        return max(self._lowest, self._highest, key=abs) if self.knows_zero else 0.0

    @property
    def drift(self) -> float:
        """The range of the unloaded level."""
        return max(self._highest - self._lowest, 0.0)

    @property
    def trough_ratio(self) -> float:
        """The usual trough over the usual peak."""
        return self._trough_sum / max(self._troughs, 1)


class SignalSums:
    """`lost` counts the loads that dropouts hid.

    `overloads` lists the first thousand of `overload_count`.
    """

    def __init__(self, slope: float) -> None:
        self.reports, self.snapshots = ReportSums(), ReportSums()
        self.examples: dict[str, Example] = {}
        self.overloads: list[OverloadEvent] = []
        self.overload_count = self.lost = self.high_peaks = 0
        self._slope, self._of_overloads = slope, {True: 0.0, False: 0.0}
        self._of_lost = 0.0
        self._peaks = np.zeros(_CLASSES, np.int64)

    def add(self, new: GaugeFeatures) -> None:
        """Add the next features."""
        self.reports.add(new.reports)
        self.snapshots.add(new.snapshot_reports)
        for example in new.examples:
            if example.kind not in self.examples or example.size > self.examples[example.kind].size:
                self.examples[example.kind] = example
        self.overload_count += len(new.overloads)
        self.overloads += new.overloads[: MAX_LISTED_OVERLOADS - len(self.overloads)]
        for each in new.overloads:
            self._of_overloads[each.certain] += (each.peak_um_m / 1e3) ** self._slope
        if new.engagements:
            peaks = np.concatenate([found.peaks_um_m for found in new.engagements])
            classes = np.log(np.maximum(peaks, 1)) / _CLASS_WIDTH
            np.add.at(self._peaks, np.minimum(np.rint(classes), _CLASSES - 1).astype(np.intp), 1)
        if not new.reports:
            self.high_peaks += sum(map(_has_high_peak, new.engagements))

    def add_lost(self, lost: LostLoads) -> None:
        """Add loads that were not seen."""
        self.lost += lost.loads
        self._of_lost += lost.loads * min(abs(lost.peak_um_m) / 1e3, 1e2) ** self._slope

    @property
    def lost_share(self) -> float:
        """The part of the damage that comes from lost loads."""
        peaks, counts = self.peaks
        return self._of_lost and self._of_lost / (
            self._of_lost + float(counts @ (peaks / 1e3) ** self._slope)
        )

    @property
    def peaks(self) -> tuple[Floats, Floats]:
        """The classes of the peaks in µm/m, and the engagements in each."""
        used = np.flatnonzero(self._peaks)
        return np.exp(used * _CLASS_WIDTH), self._peaks[used].astype(float)

    @property
    def usual_peak_um_m(self) -> float:
        """The peak at which half of the damage is reached, leaving out the highest 5 %."""
        peaks, counts = self.peaks
        if not len(peaks):
            return math.nan
        usual = np.cumsum(counts) - counts < 0.95 * counts.sum()
        weights = np.cumsum((counts * (peaks / 1e3) ** self._slope)[usual])
        return float(peaks[np.searchsorted(weights, weights[-1] / 2)])

    def overload_share(self, *, certain: bool) -> float:
        """The part of the damage that comes from the overloads whose peak is certain, or is not."""
        (peaks, counts), own = self.peaks, self._of_overloads[certain]
        return own and min(own / float(counts @ (peaks / 1e3) ** self._slope), 1.0)


def _has_high_peak(found: Engagements) -> bool:
    """Whether one peak is well above both of its neighbours."""
    peaks = found.peaks_um_m
    return bool((peaks[1:-1] > 1.3 * np.maximum(peaks[:-2], peaks[2:])).any())
