"""A test at a glance: what a dashboard shows of the gauges and the teeth."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.comparison.shape import align, predicted
from analysis.condition.monitor import ToothIndicator
from analysis.features import tables
from analysis.features.context import AnalysisContext
from analysis.features.engagements import Engagements
from analysis.features.time_bins import TimeBins
from analysis.live.damage_rate import DamageRate
from analysis.rainflow.matrix import RangeMeanMatrix
from bench_config.common.arrays import Floats
from bench_config.schema.analysis import MinerRule
from calc_core.fatigue.curve import SNCurve
from calc_core.fe.meshing_tooth import GaugeModel
from daq.storage.run import Run

_PEAK_ROWS, _MARGIN_PITCHES = 512, 0.8


@dataclass(frozen=True, eq=False)
class MeanEngagement:
    """The mean pulse of a gauge's newest frame, turned positive. The torque may be NaN."""

    model: GaugeModel
    time_s: float
    torque_nm: float
    peak_um_m: float
    shape_um_m: Floats

    @property
    def root_stress_mpa(self) -> float:
        """The peak as ISO 6336's stress."""
        return self.peak_um_m * abs(self.model.mpa_per_um_m("nominal"))

    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Degrees of the gear from first contact, the strain, and the calculated strain."""
        shape, tooth = align(self.shape_um_m, self.model), self.model.tooth
        near = np.abs(shape.positions - tooth.contact_ratio / 2)
        shown = near <= tooth.contact_ratio / 2 + _MARGIN_PITCHES
        positions = shape.positions[shown]
        calculated = np.interp(positions, tooth.positions, predicted(self.model)) * self.torque_nm
        return positions * 360 / tooth.teeth, shape.strain_um_m[shown], calculated


@dataclass(frozen=True, eq=False)
class GaugeSummary:
    """`working_point` is that of the Miner sum: equivalent cycles, and the highest stress."""

    peaks_mpa: Floats
    engagement: MeanEngagement | None
    matrix: RangeMeanMatrix
    curve: SNCurve
    rule: MinerRule
    working_point: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class LiveSummary:
    """A copy that no later block changes. Each peak is of the stretch up to its `peak_ends_s`."""

    peak_ends_s: Floats
    gauges: Mapping[str, GaugeSummary]
    teeth: tuple[ToothIndicator, ...]


class Overview:
    """The gauges' streams, with the history of their peaks and the pace of their damage."""

    def __init__(self, setup: AnalysisContext) -> None:
        self.gauges, self._slot_s = setup.gauge_streams(), setup.frame_s
        self.engagements: dict[str, MeanEngagement] = {}
        self.rates = {name: DamageRate() for name in self.gauges}
        self._peaks = TimeBins(self._slot_s, dict.fromkeys(self.gauges, "max"), _PEAK_ROWS)
        self._limit = setup.bench.analysis.damage_limit

    def damages(self) -> dict[str, float]:
        """The damage of each gauge's closed cycles; once it is closed, of its residue too."""
        return {name: gauge.sums[gauge.polarity].damage for name, gauge in self.gauges.items()}

    def cycles(self, name: str) -> float:
        """A gauge's rainflow cycles."""
        return float(self.gauges[name].check_sums.values[0])

    def life_left_s(self, name: str) -> float:
        """Until a gauge's damage reaches the limit at the present load; NaN if that is unknown."""
        reserve, per_s = self._limit - self.damages()[name], self.rates[name].per_s
        if reserve <= 0:
            return 0.0
        return math.inf if per_s < 1e-290 else reserve / per_s

    def count(self, name: str, points_um_m: Floats, end_s: float) -> None:
        """Take a gauge's turning points up to a time."""
        gauge = self.gauges[name]
        gauge.count_points(points_um_m)
        self.rates[name].mark(end_s, gauge.sums[gauge.polarity].damage)

    def inspect(self, name: str, found: Engagements | None) -> None:
        """Take a gauge's engagements in the next frame."""
        self.rates[name].follow(found)
        if found:
            self.gauges[name].pulses[found.sign] += len(found.times_s)
            self._add_peaks(name, found.times_s, found.peaks_um_m)
            self.show(name, found)

    def show(self, name: str, found: Engagements) -> None:
        """Make these the gauge's newest engagements."""
        whole = np.isfinite(found.shapes_um_m).all(axis=1)
        if (used := found.steady if found.steady.any() else whole).any():
            self.engagements[name] = MeanEngagement(
                self.gauges[name].model,
                float(found.times_s[used][-1]),
                float(found.torques_nm[used].mean()),
                float(found.peaks_um_m[used].mean()),
                found.shapes_um_m[used].mean(axis=0),
            )

    def catch_up(self, run: Run) -> Iterator[float]:
        """Take in a run's tables; yields the part that is done."""
        share = 0.5 / run.segment_count
        for done, rows in enumerate(run.table("engagements"), 1):
            for name, gauge in self.gauges.items():
                own = rows[rows["channel"] == run.number(name)]
                gauge.pulses += {sign: int(np.sum(own["sign"] == sign)) for sign in (1, -1)}
                self._add_peaks(name, own["time_s"], own["peak_um_m"])
            yield done * share
        for done, rows in enumerate(run.table("turning_points"), 1):
            for name, gauge in self.gauges.items():
                codes = tables.unpacked(rows, run.number(name))
                gauge.count_points(codes * run.channels[name].resolution)
            yield 0.5 + done * share

    def glance(self, now_s: float, teeth: tuple[ToothIndicator, ...]) -> LiveSummary:
        """How things stand."""
        gauges = {}
        for name, gauge in self.gauges.items():
            total = gauge.sums[gauge.polarity]
            gauges[name] = GaugeSummary(
                self._peaks[name] * abs(gauge.model.mpa_per_um_m("nominal")),
                self.engagements.get(name),
                gauge.matrix.result(),
                gauge.curve,
                total.rule,
                total.working_point,
            )
        return LiveSummary(self._peaks.row_ends_s(now_s), gauges, teeth)

    def _add_peaks(self, name: str, times_s: Floats, peaks_um_m: Floats) -> None:
        self._peaks.add_at(name, (times_s / self._slot_s).astype(np.intp), peaks_um_m)
