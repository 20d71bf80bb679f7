"""The results of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from analysis.comparison.diagnosis import Diagnosis, Verdict
from analysis.comparison.gauges import LeftOut
from analysis.comparison.steps import StepComparison
from analysis.condition.history import ConditionTrend
from analysis.damage.last_load import ConstantLoad
from analysis.damage.remaining_life import Life, Timeline
from analysis.evaluation.signal_quality import SignalQuality
from analysis.features.extractor import Excerpt
from analysis.features.statistics import ChannelQuality
from analysis.outcome.ending import SpecimenOutcome
from analysis.outcome.protection import PastProtection
from analysis.rainflow.matrix import RangeMeanMatrix
from analysis.rainflow.verification import Verification
from bench_config.common.arrays import Floats
from bench_config.common.formatting import count, significant
from bench_config.common.notebook import TabularResult
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GearName
from bench_config.schema.programme import LoadLevel
from calc_core.contact.path import ContactPath
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating
from calc_core.loop.assembly import LoopWear
from daq.blocks import Gap
from daq.interfaces import Stop
from daq.storage.notes import Note

if TYPE_CHECKING:
    import pandas as pd

_MAX_REPR_CHARACTERS = 1500


@dataclass(frozen=True)
class Finding:
    """One statement for the engineer. A warning means that a number may be wrong."""

    level: Literal["result", "warning", "note"]
    topic: str
    text: str


conclusion = partial(Finding, "result")
warning = partial(Finding, "warning")
note = partial(Finding, "note")


class _ShortTuple(tuple[Any, ...]):
    """A tuple whose `repr` is cut off if it is long."""

    def __repr__(self) -> str:
        text, end = super().__repr__(), _MAX_REPR_CHARACTERS
        return text if len(text) <= end else f"{text[:end]} ... {len(self)} items in all)"


def life_numbers(life: Life) -> dict[str, float | None]:
    """The damage and life of one place, with the names of `analyze --json`."""
    numbers = {key: v for key, v in vars(life.damage).items() if key not in ("curve", "rule")}
    return numbers | {"remaining_cycles": life.remaining_cycles, "remaining_h": life.remaining_h}


@dataclass(frozen=True, eq=False)
class Envelope:
    """The min and max strain in consecutive time ranges that end at `ends_s`."""

    ends_s: Floats = field(repr=False)
    min_um_m: Floats = field(repr=False)
    max_um_m: Floats = field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class GaugeResult(TabularResult):
    """The result of one root gauge. `cycles` and `matrix` count the raw samples.

    All else is of the load, after the signal-quality stage. `damage_by_flank` has the fillet of
    the working flank, and after reversed torque also the other; `damage` is the larger.
    `peak_stress_mpa` is the highest tension, in the kind of stress that the S-N curve has.
    If `reversed_polarity` is set, damage and stresses are calculated from the inverted signal.
    `zero_offset_um_m` is the largest offset of the level between the pulses from the stated zero.
    """

    gear: GearName
    model: GaugeModel
    matrix: RangeMeanMatrix
    life: Life
    engagements: int
    steps: tuple[StepComparison, ...]
    not_compared: LeftOut
    pulse_sign: int
    reversed_polarity: bool
    zero_offset_um_m: float
    noise_um_m: float
    envelope: Envelope
    excerpt: Excerpt | None
    signal: SignalQuality
    reversed_engagements: int
    damage_by_flank: Mapping[str, float]
    peak_stress_mpa: float
    verification: Verification | None = None
    verdict: Verdict | None = None  # this field and the next are set by RunResult
    failed_at_s: float | None = None

    # The other names of `analyze --json`.
    cycles = property(lambda self: self.matrix.total)
    max_range_um_m = property(lambda self: self.matrix.max_range)
    damage = property(lambda self: self.life.damage.damage)
    raw_damage = property(lambda self: self.signal.raw_damage)
    artefacts = property(lambda self: self.signal.artefacts)
    overloads = property(lambda self: _ShortTuple(self.signal.overloads))
    doubts = property(lambda self: self.signal.doubts)
    measured_share = property(lambda self: self.signal.measured_share)
    damage_error = property(lambda self: self.signal.damage_error)
    lost_loads = property(lambda self: self.signal.lost_loads)
    reliable = property(lambda self: not self.doubts and self.failed_at_s is None)
    reserve = property(lambda self: self.life.damage.reserve)
    stress_reserve = property(lambda self: self.life.damage.stress_reserve)
    highest_stress_mpa = property(lambda self: self.life.damage.highest_stress_mpa)
    equivalent_stress_mpa = property(lambda self: self.life.damage.equivalent_stress_mpa)
    equivalent_cycles = property(lambda self: self.life.damage.equivalent_cycles)
    curve = property(lambda self: self.life.damage.curve)
    remaining_cycles = property(lambda self: self.life.remaining_cycles)
    remaining_h = property(lambda self: self.life.remaining_h)
    recounted_cycles = property(lambda self: getattr(self.verification, "recounted_cycles", None))

    def __post_init__(self) -> None:
        vars(self)["steps"] = _ShortTuple(self.steps)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each torque step: the root stress and its comparison with the calculation."""
        import pandas as pd

        steps = pd.Index([step.step for step in self.steps], name="step")
        rows = pd.DataFrame([step.to_dict() for step in self.steps], steps, dtype=float)
        return rows.drop(columns="step", errors="ignore")

    def _summary(self) -> str:
        return f"{self.gear}, {count(self.cycles)} cycles, damage {significant(self.damage)}"

    def _warning_texts(self) -> tuple[str, ...]:
        if self.failed_at_s is not None:
            return (f"The gauge failed after {self.failed_at_s:.0f} s; its damage is not valid.",)
        causes = self.verdict.causes if self.verdict else ()
        doubts = (f"The damage is not reliable: {doubt.text}." for doubt in self.doubts)
        return (*doubts, *(f"The gauge does not read as calculated: {cause}." for cause in causes))


@dataclass(frozen=True)
class Provenance:
    """The origin of the samples. `written_notes` has each of the operator's notes with its photo.

    A file from another program has only a name and `notes`.
    """

    name: str
    simulated: bool
    specimen: str = ""
    started_utc: str = ""
    stop: Stop | None = None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = field(default=(), repr=False)
    written_notes: tuple[tuple[Note, Path | None], ...] = field(default=(), repr=False)
    outcome: str | None = None
    specimen_outcome: SpecimenOutcome | None = field(default=None, repr=False)
    protection: Mapping[str, PastProtection] = field(default_factory=dict, repr=False)
    paused_samples: Mapping[str, int] = field(default_factory=dict)
    failed_gauges_s: Mapping[str, float] = field(default_factory=dict)
    condition: Mapping[str, ConditionTrend] = field(default_factory=dict, repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(TabularResult):
    """The analysis of one recording. `flanks` is empty without torque or revolutions.

    `rating` is the calculation at the planned speed, from which the S-N curves were taken.
    `revolutions` are the load cycles of the specimen; for a run, up to the end of its test.
    `recorded_revolutions` are all revolutions in the signals, which the damage sums include.
    """

    provenance: Provenance
    bench: Bench
    rating: Rating
    duration_s: float
    revolutions: float
    encoder_revolutions: float | None
    revolutions_without_torque: float
    timeline: Timeline
    last_load: ConstantLoad | None
    channels: Mapping[str, GaugeResult]
    flanks: Mapping[GearName, Life]
    quality: Mapping[str, ChannelQuality]
    diagnosis: Diagnosis
    contact_paths: tuple[tuple[Rating, ContactPath], ...]
    levels: tuple[LoadLevel, ...]
    loop_wear: LoopWear | None = None
    findings: tuple[Finding, ...] = ()
    assumptions: tuple[str, ...] = ()

    # The other names of `analyze --json`.
    path = property(lambda self: self.provenance.name)
    specimen = property(lambda self: self.provenance.specimen)
    outcome = property(lambda self: self.provenance.outcome)
    simulated = property(lambda self: self.provenance.simulated)
    protection = property(lambda self: self.provenance.protection or None)
    gate_um_m = property(lambda self: self.bench.analysis.gate_um_m)
    recorded_revolutions = property(lambda self: float(self.timeline.revolutions.sum()))
    face_load = property(lambda self: _ShortTuple(self.diagnosis.face_loads))
    contact = property(lambda self: self.contact_paths)
    loop_life_used = property(lambda self: self.loop_wear)
    _ending = property(lambda self: self.provenance.specimen_outcome)
    failure = property(lambda self: self._ending and self._ending.failure)
    awaits_outcome = property(lambda self: bool(self._ending and self._ending.warning))
    _count = property(lambda self: self._ending and self._ending.count)
    revolutions_out_of_tolerance = property(lambda r: r._count and r._count.off_revolutions)
    revolutions_reckoned = property(lambda self: self._count and self._count.estimated_revolutions)
    load_collapsed = property(lambda self: self._count and self._count.collapsed)

    def __post_init__(self) -> None:
        verdicts, failed_s = self.diagnosis.verdicts, self.provenance.failed_gauges_s
        vars(self)["channels"] = {
            name: replace(gauge, verdict=verdicts.get(name), failed_at_s=failed_s.get(name))
            for name, gauge in self.channels.items()
        }
        for name in ("contact_paths", "levels", "findings", "assumptions"):
            vars(self)[name] = _ShortTuple(vars(self)[name])

    @property
    def gaps(self) -> tuple[Gap, ...]:
        """The gaps of all channels, up to 1000 for each."""
        return _ShortTuple(gap for quality in self.quality.values() for gap in quality.gaps)

    @property
    def failed(self) -> bool:
        """Whether a tooth is known or suspected to have failed. Then no life remains."""
        return self.failure is not None

    @property
    def sound_gauges(self) -> dict[str, GaugeResult]:
        """The gauges that did not fail during the test."""
        return {name: gauge for name, gauge in self.channels.items() if gauge.failed_at_s is None}

    @property
    def lives(self) -> dict[str, Life]:
        """The damage and life of each root and flank, by the name of the place."""
        roots = {f"root at {name}": gauge.life for name, gauge in self.sound_gauges.items()}
        return roots | {f"flank of the {name}": life for name, life in self.flanks.items()}

    @property
    def governing(self) -> tuple[Literal["root", "flank"], str] | None:
        """The kind and the place of the largest damage; None if there is no damage."""
        lives = self.lives
        place = max(lives, key=lambda key: lives[key].damage.damage, default=None)
        if place is None or not lives[place].damage.damage:
            return None
        return ("root" if place.startswith("root") else "flank"), place

    @property
    def verified(self) -> bool | None:
        """Whether the recount agreed for every gauge; None without a recount."""
        checks = [gauge.verification for gauge in self.channels.values() if gauge.verification]
        return all(check.agrees for check in checks) if checks else None

    def to_frame(self) -> "pd.DataFrame":
        """One row for each root and flank, with its damage and remaining life."""
        import pandas as pd

        rows = [life_numbers(life) for life in self.lives.values()]
        return pd.DataFrame(rows, pd.Index(list(self.lives), name="place"), dtype=float)

    def _summary(self) -> str:
        items = [self.path, "simulated" * self.simulated, f"{self.revolutions:.0f} load cycles"]
        if self.failure:
            items.append(f"tooth failure ({self.failure.evidence})")
        if self.governing:
            place = self.governing[1]
            items.append(f"max damage {significant(self.lives[place].damage.damage)} ({place})")
        return ", ".join(filter(None, items))

    def _warning_texts(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings if finding.level == "warning")
