"""What an analysis finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from analysis.comparison.diagnosis import Diagnosis
from analysis.comparison.steps import StepComparison
from analysis.condition.history import ConditionTrend
from analysis.damage.last_load import ConstantLoad
from analysis.damage.remaining_life import Life, Timeline
from analysis.features.extractor import Excerpt
from analysis.features.statistics import ChannelQuality
from analysis.outcome.ending import SpecimenOutcome
from analysis.outcome.protection import PastProtection
from analysis.rainflow.matrix import RangeMeanMatrix
from analysis.rainflow.verification import Verification
from bench_config.common.arrays import Floats
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GearName
from bench_config.schema.programme import LoadLevel
from calc_core.contact.path import ContactPath
from calc_core.fe.meshing_tooth import GaugeModel
from calc_core.gears.rating import Rating
from calc_core.loop.assembly import LoopWear
from daq.interfaces import Stop
from daq.storage.notes import Note


@dataclass(frozen=True)
class Finding:
    """One statement for the engineer. A warning puts a number of the result in doubt."""

    level: Literal["result", "warning", "note"]
    topic: str
    text: str


@dataclass(frozen=True, eq=False)
class Envelope:
    """The least and the largest reading in stretches that end at `ends_s`."""

    ends_s: Floats
    least_um_m: Floats
    most_um_m: Floats


@dataclass(frozen=True, eq=False)
class GaugeResult:
    """One root gauge. The matrix is of the recorded strain.

    If `reversed_polarity` is set, damage and stresses are those of the signal turned over.
    `zero_offset_um_m` is the level between the pulses that lies furthest from the stated zero.
    """

    gear: GearName
    model: GaugeModel
    matrix: RangeMeanMatrix
    life: Life
    engagements: int
    steps: tuple[StepComparison, ...]
    pulse_sign: int
    reversed_polarity: bool
    zero_offset_um_m: float
    noise_um_m: float
    envelope: Envelope
    excerpt: Excerpt | None
    verification: Verification | None = None

    @property
    def cycles(self) -> float:
        """The rainflow cycles above the gate."""
        return self.matrix.total

    @property
    def damage(self) -> float:
        """The Miner sum of the tooth's root."""
        return self.life.damage.damage


@dataclass(frozen=True)
class Provenance:
    """Where the samples came from. A file of another program has only a name."""

    name: str
    simulated: bool
    specimen: str = ""
    started_utc: str = ""
    stop: Stop | None = None
    notes: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    written_notes: tuple[tuple[Note, Path | None], ...] = ()  # each with its photo
    outcome: str | None = None
    specimen_outcome: SpecimenOutcome | None = None
    protection: Mapping[str, PastProtection] = field(default_factory=dict)
    paused_samples: Mapping[str, int] = field(default_factory=dict)
    failed_gauges_s: Mapping[str, float] = field(default_factory=dict)
    condition: Mapping[str, ConditionTrend] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class RunResult:
    """The analysis of one recording. `flanks` is empty without torque or revolutions.

    `rating` is the calculation at the planned speed, from which the S-N curves were taken.
    `revolutions` are the specimen's load cycles; for a run they end with its test.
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

    @property
    def recorded_revolutions(self) -> float:
        """All that the signals show, on which the damage sums rest."""
        return float(self.timeline.revolutions.sum())

    @property
    def failed(self) -> bool:
        """Whether a tooth is known or suspected to have failed; then no life remains."""
        outcome = self.provenance.specimen_outcome
        return bool(outcome and outcome.failure)

    @property
    def sound_gauges(self) -> dict[str, GaugeResult]:
        """Those that did not fail during the test."""
        return {n: g for n, g in self.channels.items() if n not in self.provenance.failed_gauges_s}

    @property
    def lives(self) -> dict[str, Life]:
        """Every place whose damage is known, by its description."""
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
        """Whether the recount agreed on every gauge; None if there was none."""
        checks = [gauge.verification for gauge in self.channels.values() if gauge.verification]
        return all(check.agrees for check in checks) if checks else None
