"""The result of the signal-quality stage for one gauge."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from analysis.evaluation.evidence import Artefact, SignalEvidence
from analysis.evaluation.reliability import Doubt, doubts
from analysis.quality.report import Example, OverloadEvent


@dataclass(frozen=True, eq=False)
class SignalQuality:
    """`checked` is false if the stage was off, or the run has no samples for it.

    `measured_share` is the part of the tooth loads whose peaks were measured. The others are
    estimated or `lost_loads`, which the damage includes, and `uncounted_loads`, which it lacks.
    `damage_error` is the likely relative error from clipping, bandwidth and sampling, for which
    the damage is not corrected. `clipping_error` is that of the clipped peaks.
    """

    checked: bool
    raw_damage: float
    artefacts: tuple[Artefact, ...]
    doubts: tuple[Doubt, ...]
    measured_share: float | None
    lost_loads: int
    uncounted_loads: int
    damage_error: float
    clipping_error: float
    dropout_s: float
    hum_um_m: float
    offset_um_m: float | None
    drift_um_m: float
    overload_count: int
    overloads: tuple[OverloadEvent, ...] = field(repr=False)
    examples: Mapping[str, Example] = field(repr=False)

    @classmethod
    def of(cls, found: SignalEvidence) -> "SignalQuality":
        """Judge one gauge."""
        sums, reports, root = found.sums, found.sums.reports, found.root
        artefacts, measured = (
            tuple(found.artefacts(reports)),
            found.seen - reports.counts["estimated"],
        )
        return cls(
            checked=found.checked,
            raw_damage=root.raw[root.fillet].damage,
            artefacts=artefacts,
            doubts=tuple(doubts(found)),
            measured_share=measured / found.loads if found.seen else None,
            lost_loads=sums.lost,
            uncounted_loads=found.uncounted,
            damage_error=(1 + found.clipping_damage_error) * (1 + found.chain_error) - 1,
            clipping_error=found.clipped_peak_error(reports),
            dropout_s=reports.dropout_s * reports.noisy,
            hum_um_m=reports.hum,
            offset_um_m=reports.offset if reports.knows_zero else None,
            drift_um_m=reports.drift,
            overload_count=sums.overload_count,
            overloads=tuple(sums.overloads),
            examples={kind: sums.examples[kind] for kind, _ in artefacts if kind in sums.examples},
        )
