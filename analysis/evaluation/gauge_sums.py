"""All that stage 2 collects of one root gauge."""

import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from analysis.damage.fillets import FILLETS, Fillet
from analysis.damage.lost_loads import MissedEngagements, RhythmGaps
from analysis.damage.root import RootDamage
from analysis.evaluation.signal_sums import SignalSums
from analysis.features.context import AnalysisContext
from analysis.features.engagements import LostLoads
from analysis.features.extractor import Excerpt, GaugeFeatures
from analysis.features.frames import ENVELOPE_POINTS
from analysis.features.load_steps import PulseSums
from analysis.features.time_bins import TimeBins
from analysis.features.timeline_rows import TimelineRow
from analysis.features.turning_points import LoadPoints, TurningPoints
from bench_config.common.arrays import Floats


class GaugeSums:
    """`columns` are the names of its fillets in the timeline.

    `lost_loads` are the ones found since the list was last emptied, and only in a live test.
    """

    def __init__(
        self, name: str, root: RootDamage, context: AnalysisContext, *, live: bool
    ) -> None:
        self.root, self.pulse_sums, self.signal = root, PulseSums(), SignalSums(root.curve.slope)
        self.gaps = RhythmGaps(context.gauged_gears[name].speed_ratio, context.row_s)
        self.columns = {f: f"{name} {f.polarity}{' other' * f.other}" for f in FILLETS}
        self.envelope = TimeBins(context.frame_s / ENVELOPE_POINTS, {"min": "min", "max": "max"})
        self.excerpt: Excerpt | None = None
        self.lost_loads: list[LostLoads] = []
        self._live = live
        # Turning points can arrive before the load of their row is known.
        self._waiting: deque[tuple[int, Sequence[float]]] = deque()

    def add(self, new: GaugeFeatures, *, with_rows: bool) -> None:
        """Add the next features. Without the rows of the timeline, no lost load is looked for."""
        root = self.root
        if not any(vars(new).values()):  # most blocks of a live test complete no feature
            return
        for found in new.engagements:
            root.add_pulses(found)
        for sums in new.pulse_sums:
            self.pulse_sums.merge(sums)
        self.signal.add(new)
        if root.checked and with_rows:
            self.gaps.add(new.reports, new.engagements)
        self._add_envelope(new)
        if new.turning_points:
            damages = root.count_raw([points.strains_um_m for points in new.turning_points])
            if not root.checked:
                self._hold(new.turning_points, damages)
        if root.checked and new.load_points:
            self._hold(new.load_points, root.count_load(new.load_points))
        for lost in new.lost_loads if root.checked else ():
            root.add_lost(lost)

    def missed_until(
        self, time_s: float, rows: Mapping[int, TimelineRow]
    ) -> Iterator[MissedEngagements]:
        """The engagements that were missed. The next `take_damage` includes their damage."""
        for missed in self.gaps.missed_until(time_s, rows):
            for lost in _by_peak(missed):
                self.signal.add_lost(lost)
                self._waiting.appendleft((0, list(self.root.add_lost(lost).values())))
                self.lost_loads += [lost] * self._live
            yield missed

    def take_damage(self, last_row: float) -> dict[str, float]:
        """The damage up to a row that has not been taken yet, by column of the timeline."""
        sums = [0.0] * len(FILLETS)
        while self._waiting and self._waiting[0][0] <= last_row:
            sums = [a + b for a, b in zip(sums, self._waiting.popleft()[1], strict=True)]
        return dict(zip(self.columns.values(), sums, strict=True))

    def close(self) -> dict[str, float]:
        """Count the cycles that are still open, and take all the damage that is left."""
        damage = self.take_damage(math.inf)
        for fillet, of_residue in self.root.close().items():
            damage[self.columns[fillet]] += of_residue
        return damage

    def _hold(
        self, points: Sequence[TurningPoints | LoadPoints], damages: Mapping[Fillet, Floats]
    ) -> None:
        by_row = zip(*(damages[fillet].tolist() for fillet in FILLETS), strict=True)
        entries = zip((each.row for each in points), by_row, strict=True)
        self._waiting.extend((row, damage) for row, damage in entries if row is not None)

    def _add_envelope(self, new: GaugeFeatures) -> None:
        if new.excerpt and not (self.excerpt and self.excerpt.range_um_m >= new.excerpt.range_um_m):
            self.excerpt = new.excerpt
        if new.envelope:
            indices = [n * ENVELOPE_POINTS + np.arange(len(low)) for n, low, _ in new.envelope]
            _, minima, maxima = zip(*new.envelope, strict=True)
            extremes = {"min": np.concatenate(minima), "max": np.concatenate(maxima)}
            self.envelope.add(np.concatenate(indices), extremes)


def _by_peak(missed: MissedEngagements) -> Iterator[LostLoads]:
    """The loads in groups whose peaks are the same within 2 %."""
    loaded = missed.peaks_um_m != 0
    times, peaks = missed.times_s[loaded], missed.peaks_um_m[loaded]
    classes = np.rint(np.log(np.abs(peaks)) / 0.02)
    for each in np.unique(classes):
        own = classes == each
        peak = float(peaks[own].mean())
        yield LostLoads(float(times[own][0]), int(own.sum()), peak, missed.trough_ratio * peak)
