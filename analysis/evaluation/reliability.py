"""Whether the damage of a gauge can be trusted, and what was left out of it.

Each check estimates by how much one cause may change the damage. The aim is that a damage sum
that is more than 25 % off is never called reliable.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from analysis.comparison.shape import predicted_shape
from analysis.comparison.steps import StepComparison
from analysis.damage.root import RootDamage
from analysis.evaluation.signal_sums import ReportSums, SignalSums
from analysis.quality.report import EVENT_KINDS, Example, Overload
from analysis.rainflow.cycles import Cycles
from bench_config.common.formatting import count, percent

MAX_ERROR = 0.2  # of the damage, from all causes together
_MAX_LOST, _MAX_UNCOUNTED, _MAX_ESTIMATED = 0.05, 0.01, 0.25  # of the loads
_MAX_DOUBTFUL = 0.15  # of the damage
_MAX_UNEXPLAINED, _UNEXPLAINED_LOADS = 0.3, 2
_MAX_UNCHECKED = 0.05  # of the time
_NOTED = 0.01  # of the peak: a smaller hum, offset or drift is not listed
_NOISE_BIAS = 1.5  # the noise widens a cycle by about this many standard deviations


class Artefact(NamedTuple):
    """The number of events of one kind; for hum, offset, drift and clipping, of loads."""

    kind: str
    count: int  # type: ignore[assignment]


class Doubt(NamedTuple):
    """Why a damage sum may be wrong. The text is a clause that gives the direction if known."""

    cause: str
    text: str


@dataclass(frozen=True, eq=False)
class SignalQuality:
    """The result of the signal-quality stage for one gauge. Strains are in µm/m.

    `checked` is false if the stage was off, or the run has no samples for it. `measured_share`
    is the part of the tooth loads whose peaks were measured. The others are `lost_loads` and
    `estimated_loads`, which the damage includes, and `uncounted_loads`, which it lacks.
    `missed_engagements` are the lost loads and the pulses too low to be found.
    `clipping_error` is the relative error of the clipped peaks.
    """

    checked: bool
    raw_damage: float
    artefacts: tuple[Artefact, ...]
    doubts: tuple[Doubt, ...]
    measured_share: float | None
    lost_loads: int
    estimated_loads: int
    uncounted_loads: int
    missed_engagements: int
    dropout_s: float
    hum_um_m: float
    offset_um_m: float | None
    drift_um_m: float
    clipping_error: float
    overload_count: int
    overloads: tuple[Overload, ...] = field(repr=False)
    examples: Mapping[str, Example] = field(repr=False)


@dataclass(frozen=True)
class Evidence:
    """All that is known of one gauge at the end of a recording."""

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
        """Whether the stage saw nearly all samples. It lags by up to two seconds at a crash."""
        unchecked_s = self.recorded_s - self.sums.reports.seconds
        return self.sums.reports.seconds > 0 and unchecked_s <= max(
            _MAX_UNCHECKED * self.recorded_s, 2
        )

    def damage_error(self, peak_error: float) -> float:
        """The relative error of the damage for that of the peaks."""
        return float((1 + peak_error) ** self.root.curve.slope - 1)


def signal_quality(found: Evidence) -> SignalQuality:
    """Judge one gauge."""
    sums, reports, root = found.sums, found.sums.reports, found.root
    artefacts, cut = tuple(_artefacts(reports, found)), _clipping_error(found)
    estimated = reports.counts["estimated"]
    return SignalQuality(
        checked=found.checked,
        raw_damage=root.raw[root.fillet].damage,
        artefacts=artefacts,
        doubts=tuple(_doubts(found, cut)),
        measured_share=(found.seen - estimated) / found.loads if found.seen else None,
        lost_loads=sums.lost,
        estimated_loads=estimated,
        uncounted_loads=found.uncounted,
        missed_engagements=sums.missed,
        dropout_s=reports.dropout_s * reports.noisy,
        hum_um_m=reports.hum,
        offset_um_m=reports.offset if reports.knows_zero else None,
        drift_um_m=reports.drift,
        clipping_error=cut,
        overload_count=sums.overload_count,
        overloads=tuple(sums.overloads),
        examples={a.kind: sums.examples[a.kind] for a in artefacts if a.kind in sums.examples},
    )


def _artefacts(reports: ReportSums, found: Evidence) -> Iterator[Artefact]:
    if not found.seen:
        return
    for kind in EVENT_KINDS:
        if reports.counts[kind] and (reports.noisy or kind != "dropout"):
            yield Artefact(kind, reports.counts[kind])
    for kind in ("hum", "offset", "drift"):
        if abs(getattr(reports, kind)) > _NOTED * found.sums.usual_peak_um_m:
            yield Artefact(kind, found.seen)
    if _clipping_error(found, reports):
        yield Artefact("clipping", reports.counts["clipped"])


def _clipping_error(found: Evidence, reports: ReportSums | None = None) -> float:
    """The calculated pulse is as wide as the flat tops at the level where they were cut off."""
    reports, model = reports or found.sums.reports, found.root.model
    if not (clipped := reports.counts["clipped"]):
        return 0.0
    step = 0.002
    shape = np.sort(predicted_shape(model, np.arange(0, model.tooth.contact_ratio, step)))[::-1]
    level = shape[min(int(reports.clipped_pitches / clipped / step), len(shape) - 1)] / shape[0]
    return float(level - 1) if level < 1 - _NOTED / 2 else 0.0


def _doubts(found: Evidence, cut: float) -> Iterator[Doubt]:
    if not found.root.checked:
        yield Doubt(
            "unchecked", "the signal-quality stage is off, so every artefact counts as load"
        )
    elif not found.seen:
        yield Doubt(
            "no_engagements", "it shows no engagements, so load cannot be told from artefacts"
        )
    else:
        yield from _of_unchecked_samples(found) if not found.checked else ()
        yield from _of_missing_loads(found)
        yield from _of_other_cycles(found)
        yield from _of_peaks(found, cut)


def _of_unchecked_samples(found: Evidence) -> Iterator[Doubt]:
    """An older run in endurance storage has kept too little to be mended."""
    signs = [kind.replace("_", " ") for kind, _ in _artefacts(found.sums.snapshots, found)]
    if found.sums.high_peaks:
        signs.append("single high peaks")
    if abs(found.loads - found.expected_loads) > 0.02 * found.expected_loads + 2:
        signs.append("a wrong number of engagements")
    if signs:
        text = (
            f"the run is of format 1 and has not kept the samples to mend this: {', '.join(signs)}"
        )
        yield Doubt("unchecked", text)


def _of_missing_loads(found: Evidence) -> Iterator[Doubt]:
    lost, loads, estimated = found.sums.lost, found.loads, found.sums.reports.counts["estimated"]
    if found.uncounted > _MAX_UNCOUNTED * loads:
        text = f"about {count(found.uncounted)} loads in dropouts are not counted, so it is too low"
        yield Doubt("dropouts", text)
    if lost > _MAX_LOST * loads or (lost and found.sums.overload_count):
        text = f"dropouts hid {percent(lost / loads)} of the loads, and an overload among them would be missing"
        yield Doubt("dropouts", text)
    if estimated > _MAX_ESTIMATED * loads:
        text = f"noise or spikes cover the peak of {percent(estimated / loads)} of the loads, so these are estimated"
        yield Doubt("disturbed_peaks", text)


def _of_other_cycles(found: Evidence) -> Iterator[Doubt]:
    """Nearly all damage comes from one cycle in each engagement."""
    root, sums, (peaks, counts) = found.root, found.sums, found.sums.peaks
    if sums.doubtful_share > _MAX_DOUBTFUL:
        text = f"{percent(min(sums.doubtful_share, 1))} of it is from overloads whose peak is clipped or disturbed"
        yield Doubt("disturbed_peaks", text)
    if root.reversed_pulses or root.stress.load_reverses:
        return
    ratio = (sums.reports if found.checked else sums.snapshots).trough_ratio
    pairs = root.gauge.zero_um_m + root.pulse_sign * np.outer(peaks, [ratio, 1])
    stresses = root.stress.of(Cycles(pairs), root.fillet)
    expected = float(counts @ root.curve.damage_per_cycle(stresses, "elementary"))
    expected *= 1 + sums.lost / found.seen
    if not 0 < expected < math.inf:
        return
    factor, slack = root.total.elementary_damage() / expected, _UNEXPLAINED_LOADS / found.seen
    if factor > 1 + _MAX_UNEXPLAINED + slack:
        text = f"{percent(1 - 1 / factor)} of it is from cycles that are no engagements, so it may be too high"
        yield Doubt("other_cycles", text)
    elif factor < 1 / (1 + _MAX_UNEXPLAINED + slack) and not sums.lost:
        yield Doubt(
            "other_cycles", f"it is {percent(1 - factor)} lower than its peaks give; check the zero"
        )


def _of_peaks(found: Evidence, cut: float) -> Iterator[Doubt]:
    """Errors in the same direction add up."""
    clipped = min(found.sums.reports.counts["clipped"] / found.seen, 1)
    clipping = 1 - 1 / (1 + clipped * (1 / (1 + found.damage_error(cut)) - 1))
    slope = found.root.curve.slope
    step = max(
        found.steps, key=lambda s: s.engagements * (s.peak_um_m / 1e3) ** slope, default=None
    )
    bound = math.copysign(step.peak_error_bound, step.peak_error or -1) if step else 0.0
    chain = found.damage_error(max(bound, -0.99))
    noise = found.damage_error(_NOISE_BIAS * found.noise_um_m / found.sums.usual_peak_um_m)
    if clipping > MAX_ERROR / 2 or (clipping and clipping - chain > MAX_ERROR):
        yield Doubt(
            "clipping", f"the peaks are clipped, so it is about {percent(clipping, 0)} too low"
        )
    if abs(chain) > MAX_ERROR:
        direction = "low" if chain < 0 else "high"
        text = f"the bandwidth or the sample rate may make it up to {percent(abs(chain), 0)} too {direction}"
        yield Doubt("bandwidth", text)
    if noise > MAX_ERROR:
        yield Doubt("noise", f"the noise may make it up to {percent(noise, 0)} too high")
    if not step:
        yield Doubt(
            "unsteady", "no steady engagement shows whether bandwidth and sample rate suffice"
        )
