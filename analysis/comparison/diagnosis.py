"""Whether the gear behaves as calculated, and the causes if it does not.

Causes that can be identified are removed first: the polarity by the sign, the position by the
pulse shape, and the load across the face by the other gauges. A filter, contact beyond the path
and a drift are allowed for. The remainder is a gain error. The data only shows whether it is common
to all gauges.
"""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import product
from typing import Any, Literal

from analysis.comparison import trends
from analysis.comparison.budget import COVERAGE, UncertaintyBudget
from analysis.comparison.position import PositionEstimate, estimate_position
from analysis.comparison.shape import plateau_um_m
from analysis.comparison.steps import RatedStep
from analysis.comparison.trends import FaceLoad, FaceReading, Linearity, Unevenness
from bench_config.schema.bench import Bench
from bench_config.schema.channels import RootGauge
from bench_config.schema.gears import GEAR_NAMES
from calc_core.fe.meshing_tooth import GaugeModel

Cause = Literal[
    "polarity",
    "flank",
    "driver",
    "position",
    "contact_ratio",
    "face_load",
    "gauge_gain",
    "common_gain",
    "nonlinear",
    "bandwidth",
    "drift",
]
_MAX_UNCERTAINTY = 0.15  # above this, agreement has little meaning
_SHORT_BY_PITCHES, _MAX_SAMPLE_PITCHES = 0.12, 0.06
_MAX_NONLINEARITY = 0.02
_DRIFT_MARGIN = 2.0  # the drift may have begun before the step, or may go on between steps
_LOST_CONTACT = 0.5  # from ringing or a very light load; this alone tilts the readings


@dataclass(frozen=True)
class GaugeObservation:
    """The data of one gauge for the diagnosis; `rated` has steps in one direction of torque."""

    rated: Sequence[RatedStep]
    reversed_polarity: bool

    @property
    def model(self) -> GaugeModel:
        """The model of the gauge at this direction of torque."""
        return self.rated[0][0].model

    @property
    def drift(self) -> float:
        """The sum of the magnitudes by which the reading drifts within the steps."""
        return sum(abs(step.drift.change) for step, _ in self.rated if step.drift)


@dataclass(frozen=True)
class Verdict:
    """The comparison of one gauge with the calculation, over all steps.

    `unexplained_ratio` is the reading ratio after the identified causes are removed.
    `other_flank_ratio` is what the reading ratio would be if the gauge were on the other flank.
    """

    reading_ratio: float
    unexplained_ratio: float
    other_flank_ratio: float
    budget: UncertaintyBudget = field(repr=False)
    position: PositionEstimate | None
    linearity: Linearity | None
    contact_ratio: float | None
    causes: tuple[Cause, ...]

    @property
    def uncertainty(self) -> float:
        """The expanded uncertainty of the reading ratio."""
        return self.budget.expanded

    @property
    def agrees(self) -> bool | None:
        """Whether the gauge reads as calculated; None if the uncertainty is too large to decide."""
        return None if not self.causes and self.uncertainty > _MAX_UNCERTAINTY else not self.causes

    def to_dict(self) -> dict[str, Any]:
        """The verdict, with the names of `analyze --json`."""
        numbers = {key: value for key, value in asdict(self).items() if key != "other_flank_ratio"}
        return {"agrees": self.agrees, "uncertainty": self.uncertainty} | numbers


@dataclass(frozen=True)
class Diagnosis:
    """The verdicts by gauge, the load across the face, and the gears on which it is too uneven."""

    verdicts: Mapping[str, Verdict] = field(repr=False)
    face_loads: tuple[FaceLoad, ...] = field(repr=False)
    uneven: Mapping[str, Unevenness]


def diagnose(
    bench: Bench, observed: Mapping[str, GaugeObservation], idle: Sequence[str]
) -> Diagnosis:
    """Diagnose the gauges with engagements at a known torque. `idle` gauges work but have none."""
    tolerance = bench.analysis.tolerances.position_mm
    fits = {name: _best_model(data, tolerance, any_driver=True) for name, data in observed.items()}
    if len({fit.cause == "driver" for fit in fits.values()}) > 1:  # all gauges have one driver
        fits = {n: _best_model(data, tolerance, any_driver=False) for n, data in observed.items()}
    by_model = {name: fit.ratio for name, fit in fits.items() if fit.cause}
    loads = _face_loads(bench, observed, by_model, idle)
    uneven: dict[str, Unevenness] = {
        gear: found
        for gear in GEAR_NAMES
        if (found := trends.unevenness([load for load in loads if load.gear == gear]))
    }
    verdicts, partial = {}, set()
    for name, data in observed.items():
        gauge, geometry = bench.sensors(RootGauge)[name], data.rated[0][1].rating.geometry
        across = 2 * gauge.face_position_mm / geometry.face_width_mm
        tilts = uneven[gauge.gear].tilts if gauge.gear in uneven else {}
        if tilts and min(map(abs, tilts.values())) > trends.PARTIAL_CONTACT:
            partial.add(name)
        explained = {
            step.step: by_model.get(name, 1) * (1 + tilts.get(step.step, 0) * across)
            for step, _ in data.rated
        }
        verdict, cause = _verdict(data, fits[name].position, explained), fits[name].cause
        flags: dict[Cause, bool] = {
            "polarity": data.reversed_polarity and cause != "flank",
            **({cause: True} if cause else {}),
            "contact_ratio": _is_short(bench, data, verdict),
            "face_load": name in partial or (bool(tilts) and abs(across) > 0.1),
            "bandwidth": any(s.filter_is_estimated and s.lacks_bandwidth for s, _ in data.rated),
            "drift": data.drift > 0,
        }
        verdicts[name] = replace(verdict, causes=tuple(c for c, found in flags.items() if found))
    final = {
        name: verdict
        if name in partial
        else _with_gain_causes(name, verdicts, observed[name].drift)
        for name, verdict in verdicts.items()
    }
    return Diagnosis(final, tuple(loads), uneven)


@dataclass(frozen=True)
class _MountingFit:
    """The mounting that fits the pulse shape, and its reading relative to the stated mounting."""

    position: PositionEstimate | None
    cause: Cause | None = None
    ratio: float = 1.0


def _best_model(data: GaugeObservation, tolerance_mm: float, *, any_driver: bool) -> _MountingFit:
    """A mirrored pulse also looks like a position error, so mirroring is tested first."""
    model, stated = data.model, estimate_position(data.model, data.rated)
    if stated and not stated.beyond(tolerance_mm):
        return _MountingFit(stated)
    theory = min((theory for _, theory in data.rated), key=lambda theory: theory.budget.expanded)
    cause: Cause = "flank" if data.reversed_polarity else "driver"
    tooth = model.tooth if data.reversed_polarity else model.tooth.other_way_round()
    coast = model.coast != data.reversed_polarity
    other = GaugeModel(tooth, model.place_mm, model.grid_length_mm, coast=coast)
    ratio, at = plateau_um_m(other) / plateau_um_m(model), estimate_position(other, data.rated)
    if at and not at.beyond(tolerance_mm) and (any_driver or data.reversed_polarity):
        as_other = abs(theory.reading_ratio / ratio - 1)
        if not stated or as_other < abs(theory.reading_ratio / stated.reading_ratio - 1):
            return _MountingFit(at, cause, ratio)
    return _MountingFit(stated, "position", stated.reading_ratio) if stated else _MountingFit(None)


def _is_short(bench: Bench, data: GaugeObservation, verdict: Verdict) -> bool:
    """Whether the pulse is too short. A long pulse is normal, because teeth bend under load."""
    step, theory = max(data.rated, key=lambda rated: rated[0].samples_per_engagement)
    ratio = data.model.tooth.contact_ratio
    well_sampled = ratio / step.samples_per_engagement < _MAX_SAMPLE_PITCHES
    reliable = well_sampled and verdict.uncertainty < _MAX_UNCERTAINTY
    if (
        not reliable
        or step.lacks_bandwidth
        or bench.gears.tip_relief_um
        or theory.rating.geometry.helix_angle
    ):
        return False
    return verdict.contact_ratio is not None and verdict.contact_ratio < ratio - _SHORT_BY_PITCHES


def _face_loads(
    bench: Bench,
    observed: Mapping[str, GaugeObservation],
    by_model: Mapping[str, float],
    idle: Sequence[str],
) -> list[FaceLoad]:
    width = min(bench.gears.pinion.face_width_mm, bench.gears.wheel.face_width_mm)
    gauges, loads = bench.sensors(RootGauge), []
    across = {name: 2 * gauge.face_position_mm / width for name, gauge in gauges.items()}
    numbers = sorted({step.step for data in observed.values() for step, _ in data.rated})
    for gear, number in product(GEAR_NAMES, numbers):
        at_step = {
            name: (step, theory)
            for name, data in observed.items()
            for step, theory in data.rated
            if gauges[name].gear == gear and step.step == number and not data.drift
            if max(theory.budget.ringing, theory.budget.face_load) < _LOST_CONTACT
        }
        readings = []
        for name, (_, theory) in at_step.items():
            ratio = theory.reading_ratio / by_model.get(name, 1)
            uncertainty = theory.budget.gauge_specific * (2 if name in by_model else 1)
            readings.append(FaceReading(across[name], ratio, uncertainty))
        unloaded = [name for name in idle if gauges[name].gear == gear and across[name]]
        readings += [FaceReading(across[name], 0.0, 0.0) for name in unloaded]
        if at_step and (load := trends.face_load(gear, next(iter(at_step.values())), readings)):
            loads.append(load)
    return loads


def _verdict(
    data: GaugeObservation, position: PositionEstimate | None, explained: Mapping[int, float]
) -> Verdict:
    """Average the steps. High torque, little ringing and fine sampling give a high weight."""
    weights = [
        t.rating.torque_nm**2 / (t.budget.step_specific**2 + t.budget.model**2 / 4) ** 2
        for _, t in data.rated
    ]
    ratio = statistics.fmean((t.reading_ratio for _, t in data.rated), weights)
    rest = statistics.fmean(
        (t.reading_ratio / max(explained[s.step], 0.01) for s, t in data.rated), weights
    )
    terms = zip(*(vars(theory.budget).values() for _, theory in data.rated), strict=True)
    lengths = [step.shape.contact_ratio for step, _ in data.rated if step.shape.contact_ratio]
    model = data.model
    opposite = GaugeModel(model.tooth, model.place_mm, model.grid_length_mm, coast=not model.coast)
    return Verdict(
        reading_ratio=ratio,
        unexplained_ratio=rest,
        other_flank_ratio=ratio * plateau_um_m(model) / plateau_um_m(opposite),
        budget=UncertaintyBudget(*(statistics.fmean(term, weights) for term in terms)),
        position=position,
        linearity=trends.linearity(data.rated),
        contact_ratio=statistics.median(lengths) if lengths else None,
        causes=(),
    )


def _with_gain_causes(name: str, verdicts: Mapping[str, Verdict], drift: float) -> Verdict:
    """A difference that the gauge's `drift` can explain is no error of its gain."""
    verdict = verdicts[name]
    causes, rest, budget = list(verdict.causes), verdict.unexplained_ratio, verdict.budget
    steady = {key: other for key, other in verdicts.items() if "drift" not in other.causes}
    others = [other.unexplained_ratio for key, other in steady.items() if key != name]
    if abs(rest - 1) > budget.expanded + _DRIFT_MARGIN * drift:
        typical = statistics.median(others) if others else rest
        between = COVERAGE * (2 * budget.gauge_specific**2 + budget.face_load**2) ** 0.5
        shared = abs(rest / typical - 1) <= between and abs(typical - 1) > budget.expanded / 2
        causes.append("common_gain" if shared else "gauge_gain")
    line = verdict.linearity
    max_deviation = _MAX_NONLINEARITY + budget.step_specific
    if line and line.deviation > max_deviation and not {"face_load", "drift"} & set(causes):
        causes.append("nonlinear")
    return replace(verdict, causes=tuple(causes))
