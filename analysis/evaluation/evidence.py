"""What is known of a gauge's signal at the end of a recording, and the errors that follow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from analysis.comparison.shape import predicted_shape
from analysis.comparison.steps import StepComparison
from analysis.damage.root import RootDamage
from analysis.evaluation.signal_sums import ReportSums, SignalSums
from analysis.quality.report import EVENT_KINDS

_MAX_UNCHECKED, _LAG_S = 0.05, 2.0  # of the time; the stage lags by this much at a crash
_LISTED = 0.005  # of the peak: a smaller hum, offset or drift is not listed
_FLAT_WITHIN, _FLAT_PITCHES = 0.004, 0.14
_PITCH_STEP, _EDGE_PITCHES, _BELOW_THE_EDGES = 0.002, 0.15, 0.9


class Artefact(NamedTuple):
    """The number of events of one kind; for hum, offset, drift and clipping, of engagements."""

    kind: str
    count: int  # type: ignore[assignment]


@dataclass(frozen=True)
class SignalEvidence:
    """`uncounted` are the loads in dropouts that the damage lacks. Errors are relative."""

    root: RootDamage
    sums: SignalSums
    steps: Sequence[StepComparison]
    noise_um_m: float
    uncounted: int
    recorded_s: float
    expected_loads: float

    @property
    def seen(self) -> int:
        """The engagements that were found."""
        return self.root.pulses_by_sign.total()

    @property
    def loads(self) -> int:
        """All engagements, also those in dropouts."""
        return self.seen + self.sums.lost + self.uncounted

    @property
    def checked(self) -> bool:
        """Whether the stage saw nearly all samples."""
        seconds, allowed_s = self.sums.reports.seconds, _MAX_UNCHECKED * self.recorded_s
        return seconds > 0 and self.recorded_s - seconds <= max(allowed_s, _LAG_S)

    def artefacts(self, reports: ReportSums) -> Iterator[Artefact]:
        """Those that these reports show. Without engagements nothing is left out."""
        if not self.seen:
            return
        for kind in EVENT_KINDS:
            if reports.counts[kind] and (reports.noisy or kind != "dropout"):
                yield Artefact(kind, reports.counts[kind])
        for name in ("hum", "offset", "drift"):
            if abs(getattr(reports, name)) > _LISTED * self.sums.usual_peak_um_m:
                yield Artefact(name, self.seen)
        if self.clipped_peak_error(reports):
            yield Artefact("clipping", reports.counts["clipped"])

    def clipped_peak_error(self, reports: ReportSums) -> float:
        """The calculated pulse is as wide as the flat tops at the level where they were cut off."""
        if not (clipped := reports.counts["clipped"]):
            return 0.0
        ratio, width = self.root.model.tooth.contact_ratio, reports.clipped_pitches / clipped
        # A top as wide as single contact may be cut at any level of its steep edges.
        width = max(min(width, _BELOW_THE_EDGES * (1 - ratio % 1)), width - _EDGE_PITCHES)
        levels = np.sort(predicted_shape(self.root.model, np.arange(0, ratio, _PITCH_STEP)))[::-1]
        level = levels[min(int(width / _PITCH_STEP), len(levels) - 1)]
        return float(level / levels[0] - 1) if level < (1 - _LISTED) * levels[0] else 0.0

    @property
    def has_flat_top(self) -> bool:
        """Whether the mean pulse has a flat top, as if it was clipped before noise was added."""
        step, model = self._main_step, self.root.model
        if not step or step.low_pass or not self.sums.reports.noisy:
            return False
        positions, strain = step.shape.positions, step.shape.strain_um_m
        own, calculated = (
            np.count_nonzero(shape > (1 - _FLAT_WITHIN) * shape.max())
            * (positions[1] - positions[0])
            for shape in (strain, predicted_shape(model, positions))
        )
        return bool(own > _FLAT_PITCHES and own > 4 * calculated)

    def damage_error(self, peak_error: float) -> float:
        """The error of the damage for that of the peaks."""
        return float(max(1 + peak_error, 0.01) ** self.root.curve.slope - 1)

    @property
    def clipping_damage_error(self) -> float:
        """The error of the whole damage from the clipped engagements."""
        share = min(self.sums.reports.counts["clipped"] / max(self.seen, 1), 1)
        of_clipped = self.damage_error(self.clipped_peak_error(self.sums.reports))
        return 1 / (1 - share + share / (1 + of_clipped)) - 1

    @property
    def chain_error(self) -> float:
        """The likely error of the damage from bandwidth and sampling."""
        return self.damage_error(step.errors.of_cycle) if (step := self._main_step) else 0.0

    @property
    def worst_chain_error(self) -> float:
        """The largest plausible one. If a few overloads make the damage, chance adds to it."""
        if not (step := self._main_step):
            return 0.0
        chance = step.errors.by_phase * self.sums.overload_share(certain=True)
        bound = max(step.peak_error_bound, abs(step.errors.of_cycle) + chance)
        return self.damage_error(math.copysign(bound, step.errors.of_cycle or -1))

    @property
    def _main_step(self) -> StepComparison | None:
        def damage(step: StepComparison) -> float:
            return float(step.engagements * (step.peak_um_m / 1e3) ** self.root.curve.slope)

        return max(self.steps, key=damage, default=None)
