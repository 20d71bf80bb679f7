"""The summary of the gauges and the teeth that the dashboard shows."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from analysis.comparison.shape import align, predicted_shape
from analysis.condition.monitor import ToothIndicator
from analysis.evaluation.evaluator import Evaluator
from analysis.features.context import AnalysisContext
from analysis.features.engagements import Pulses
from analysis.features.extractor import Features
from analysis.features.time_bins import TimeBins
from analysis.rainflow.matrix import RangeMeanMatrix
from bench_config.common.arrays import Floats
from bench_config.schema.analysis import MinerRule
from calc_core.fatigue.curve import SNCurve
from calc_core.fe.meshing_tooth import GaugeModel

_PEAK_ROWS, _MARGIN_PITCHES = 512, 0.8


@dataclass(frozen=True, eq=False)
class MeanEngagement:
    """The mean pulse of a gauge's newest frame, with positive sign. The torque may be NaN."""

    model: GaugeModel
    time_s: float
    torque_nm: float
    peak_um_m: float
    shape_um_m: Floats

    @property
    def root_stress_mpa(self) -> float:
        """The peak as the root stress of ISO 6336."""
        return self.peak_um_m * abs(self.model.mpa_per_um_m("nominal"))

    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Degrees of the gear from first contact, the strain, and the calculated strain."""
        shape, tooth = align(self.shape_um_m, self.model), self.model.tooth
        near = np.abs(shape.positions - tooth.contact_ratio / 2)
        shown = near <= tooth.contact_ratio / 2 + _MARGIN_PITCHES
        positions = shape.positions[shown]
        per_nm = np.interp(positions, tooth.positions, predicted_shape(self.model))
        return positions * 360 / tooth.teeth, shape.strain_um_m[shown], per_nm * self.torque_nm


@dataclass(frozen=True, eq=False)
class GaugeSummary:
    """One gauge. `working_point` is the equivalent cycles at the highest stress so far."""

    peaks_mpa: Floats
    engagement: MeanEngagement | None
    matrix: RangeMeanMatrix
    curve: SNCurve
    rule: MinerRule
    working_point: tuple[float, float] | None


@dataclass(frozen=True, eq=False)
class LiveSummary:
    """A copy that no later block changes. Each peak is the highest up to its `peak_ends_s`."""

    peak_ends_s: Floats
    gauges: Mapping[str, GaugeSummary]
    teeth: tuple[ToothIndicator, ...]


class SummaryBuilder:
    """Collects what the dashboard plots beside the evaluator's sums: peaks and the newest pulse.

    `loaded` are the gauges whose newest frame had engagements.
    """

    def __init__(self, context: AnalysisContext, evaluator: Evaluator) -> None:
        self._roots, self._frame_s = evaluator.roots, context.frame_s
        self._peaks = TimeBins(context.frame_s, dict.fromkeys(self._roots, "max"), _PEAK_ROWS)
        self.engagements: dict[str, MeanEngagement] = {}
        self.loaded: set[str] = set()

    def add(self, features: Features) -> None:
        """Add the next features."""
        if features.frames:
            self.loaded = {name for name, gauge in features.gauges.items() if gauge.engagements}
        for name, gauge in features.gauges.items():
            for found in gauge.engagements:
                frames = (found.times_s / self._frame_s).astype(np.intp)
                self._peaks.add(frames, {name: found.peaks_um_m})
            if gauge.last_pulses:
                self.set_newest(name, gauge.last_pulses)

    def set_newest(self, name: str, pulses: Pulses) -> None:
        """Show the mean of the steady pulses, or else of those that lack no sample."""
        found, complete = pulses.engagements, np.isfinite(pulses.shapes_um_m).all(axis=1)
        if (used := found.steady if found.steady.any() else complete).any():
            self.engagements[name] = MeanEngagement(
                self._roots[name].model,
                float(found.times_s[used][-1]),
                float(found.torques_nm[used].mean()),
                float(found.peaks_um_m[used].mean()),
                pulses.shapes_um_m[used].mean(axis=0),
            )

    def build(self, now_s: float, teeth: tuple[ToothIndicator, ...]) -> LiveSummary:
        """The summary at this time."""
        gauges = {
            name: GaugeSummary(
                self._peaks[name] * abs(root.model.mpa_per_um_m("nominal")),
                self.engagements.get(name),
                root.matrix.result(),
                root.curve,
                root.total.rule,
                root.total.working_point,
            )
            for name, root in self._roots.items()
        }
        return LiveSummary(self._peaks.row_ends_s(now_s), gauges, teeth)
