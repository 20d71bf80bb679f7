"""Does the gear behave as calculated, and if not, why?

Each cause with a fingerprint of its own is looked for and taken out: the polarity from the sign,
the position from the pulse's shape, the load across the face from the other gauges. What then
remains only scales the reading, and all that the data says is whether the gauges share it.
"""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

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
]
VAGUE = 0.15  # an uncertainty above which agreement says little
_SHORTER, _MOST_SAMPLE_PITCHES = 0.12, 0.06
_MOST_DEVIATION = 0.02
_LOST_CONTACT = 0.5  # by ringing or at a trace of load, which tilts the readings by itself


@dataclass(frozen=True)
class Observed:
    """What the diagnosis needs of one gauge; `rated` is not empty."""

    model: GaugeModel
    rated: Sequence[RatedStep]
    reversed_polarity: bool


@dataclass(frozen=True)
class Verdict:
    """One gauge over all steps. `unexplained_ratio` is left when the found causes are taken out.

    `other_flank_ratio` is what the reading ratio would be if the gauge were on the other flank.
    """

    reading_ratio: float
    unexplained_ratio: float
    other_flank_ratio: float
    budget: UncertaintyBudget
    position: PositionEstimate | None
    linearity: Linearity | None
    contact_ratio: float | None
    causes: tuple[Cause, ...]

    @property
    def agrees(self) -> bool | None:
        """Whether the gauge reads as calculated; None if the uncertainty is too wide to say."""
        return None if not self.causes and self.budget.expanded > VAGUE else not self.causes


@dataclass(frozen=True)
class Diagnosis:
    """The verdicts by gauge, the load across the face, and the gears on which it is too uneven."""

    verdicts: Mapping[str, Verdict]
    face_loads: tuple[FaceLoad, ...]
    uneven: Mapping[str, Unevenness]


def diagnose(bench: Bench, observed: Mapping[str, Observed], idle: Sequence[str]) -> Diagnosis:
    """Judge the gauges with engagements at a known torque. The `idle` ones live but have none."""
    tolerance = bench.analysis.tolerances.position_mm
    fits = {name: _best_model(seen, tolerance, any_driver=True) for name, seen in observed.items()}
    if len({fit.cause == "driver" for fit in fits.values()}) > 1:  # it cannot differ by gauge
        fits = {n: _best_model(seen, tolerance, any_driver=False) for n, seen in observed.items()}
    by_model = {name: fit.ratio for name, fit in fits.items() if fit.cause}
    loads = _face_loads(bench, observed, by_model, idle)
    uneven: dict[str, Unevenness] = {
        gear: found
        for gear in GEAR_NAMES
        if (found := trends.unevenness([load for load in loads if load.gear == gear]))
    }
    verdicts, lifted = {}, set()
    for name, seen in observed.items():
        gauge, geometry = bench.sensors(RootGauge)[name], seen.rated[0][1].rating.geometry
        across = 2 * gauge.face_position_mm / geometry.face_width_mm
        tilts = uneven[gauge.gear].tilts if gauge.gear in uneven else {}
        if tilts and min(map(abs, tilts.values())) > trends.PARTIAL_CONTACT:
            lifted.add(name)
        explained = {
            step.step: by_model.get(name, 1) * (1 + tilts.get(step.step, 0) * across)
            for step, _ in seen.rated
        }
        verdict, cause = _verdict(seen, fits[name].position, explained), fits[name].cause
        flags: dict[Cause, bool] = {
            "polarity": seen.reversed_polarity and cause != "flank",
            **({cause: True} if cause else {}),
            "contact_ratio": _is_short(bench, seen, verdict),
            "face_load": name in lifted or (bool(tilts) and abs(across) > 0.1),
        }
        verdicts[name] = replace(verdict, causes=tuple(c for c, found in flags.items() if found))
    judged = {n: verdicts[n] if n in lifted else _with_remainder(n, verdicts) for n in verdicts}
    return Diagnosis(judged, tuple(loads), uneven)


@dataclass(frozen=True)
class _Fit:
    """The mounting that the pulse's shape speaks for, and what it reads against the stated one."""

    position: PositionEstimate | None
    cause: Cause | None = None
    ratio: float = 1.0


def _best_model(seen: Observed, tolerance_mm: float, *, any_driver: bool) -> _Fit:
    """A mirrored pulse looks like a displaced gauge too, so that is tried first."""
    model, stated = seen.model, estimate_position(seen.model, seen.rated)
    if stated and not stated.beyond(tolerance_mm):
        return _Fit(stated)
    theory = min((theory for _, theory in seen.rated), key=lambda theory: theory.budget.expanded)
    cause: Cause = "flank" if seen.reversed_polarity else "driver"
    tooth = model.tooth if seen.reversed_polarity else model.tooth.other_way_round()
    coast = model.coast != seen.reversed_polarity
    other = GaugeModel(tooth, model.place_mm, model.grid_length_mm, coast=coast)
    ratio, at = plateau_um_m(other) / plateau_um_m(model), estimate_position(other, seen.rated)
    if at and not at.beyond(tolerance_mm) and (any_driver or seen.reversed_polarity):
        as_other = abs(theory.reading_ratio / ratio - 1)
        if not stated or as_other < abs(theory.reading_ratio / stated.reading_ratio - 1):
            return _Fit(at, cause, ratio)
    return _Fit(stated, "position", stated.reading_ratio) if stated else _Fit(None)


def _is_short(bench: Bench, seen: Observed, verdict: Verdict) -> bool:
    """Only a short pulse counts: bending under load lengthens every real one."""
    step, theory = max(seen.rated, key=lambda rated: rated[0].samples_per_engagement)
    ratio = seen.model.tooth.contact_ratio
    judged = (
        verdict.budget.expanded < VAGUE
        and ratio / step.samples_per_engagement < _MOST_SAMPLE_PITCHES
    )
    if not judged or bench.gears.tip_relief_um or theory.rating.geometry.helix_angle:
        return False
    return verdict.contact_ratio is not None and verdict.contact_ratio < ratio - _SHORTER


def _face_loads(
    bench: Bench,
    observed: Mapping[str, Observed],
    by_model: Mapping[str, float],
    idle: Sequence[str],
) -> list[FaceLoad]:
    gauges, loads = bench.sensors(RootGauge), []
    numbers = sorted({step.step for seen in observed.values() for step, _ in seen.rated})
    for gear in GEAR_NAMES:
        for number in numbers:
            at_step = {
                name: rated
                for name, seen in observed.items()
                for rated in seen.rated
                if gauges[name].gear == gear
                and rated[0].step == number
                and max(rated[1].budget.ringing, rated[1].budget.face_load) < _LOST_CONTACT
            }
            readings = [
                FaceReading(
                    name,
                    2 * gauges[name].face_position_mm / theory.rating.geometry.face_width_mm,
                    theory.reading_ratio / by_model.get(name, 1),
                    theory.budget.own * (2 if name in by_model else 1),
                )
                for name, (_, theory) in at_step.items()
            ]
            width = min(bench.gears.pinion.face_width_mm, bench.gears.wheel.face_width_mm)
            readings += [
                FaceReading(name, 2 * gauges[name].face_position_mm / width, 0.0, 0.0)
                for name in idle
                if gauges[name].gear == gear and gauges[name].face_position_mm
            ]
            if at_step and (load := trends.face_load(gear, next(iter(at_step.values())), readings)):
                loads.append(load)
    return loads


def _verdict(
    seen: Observed, position: PositionEstimate | None, explained: Mapping[int, float]
) -> Verdict:
    """The steps count by how little they ring and blur, and by their load."""
    weights = [
        t.rating.torque_nm**2 / (t.budget.of_step**2 + t.budget.model**2 / 4) ** 2
        for _, t in seen.rated
    ]
    ratio = statistics.fmean((t.reading_ratio for _, t in seen.rated), weights)
    rest = statistics.fmean(
        (t.reading_ratio / max(explained[s.step], 0.01) for s, t in seen.rated), weights
    )
    terms = zip(*(vars(theory.budget).values() for _, theory in seen.rated), strict=True)
    lengths = [step.shape.contact_ratio for step, _ in seen.rated if step.shape.contact_ratio]
    model = seen.model
    opposite = GaugeModel(model.tooth, model.place_mm, model.grid_length_mm, coast=not model.coast)
    return Verdict(
        reading_ratio=ratio,
        unexplained_ratio=rest,
        other_flank_ratio=ratio * plateau_um_m(model) / plateau_um_m(opposite),
        budget=UncertaintyBudget(*(statistics.fmean(term, weights) for term in terms)),
        position=position,
        linearity=trends.linearity(seen.rated),
        contact_ratio=statistics.median(lengths) if lengths else None,
        causes=(),
    )


def _with_remainder(name: str, verdicts: Mapping[str, Verdict]) -> Verdict:
    verdict = verdicts[name]
    causes, rest, budget = list(verdict.causes), verdict.unexplained_ratio, verdict.budget
    others = [other.unexplained_ratio for key, other in verdicts.items() if key != name]
    if abs(rest - 1) > budget.expanded:
        typical = statistics.median(others) if others else rest
        between = COVERAGE * (2 * budget.own**2 + budget.face_load**2) ** 0.5
        shared = abs(rest / typical - 1) <= between and abs(typical - 1) > budget.expanded / 2
        causes.append("common_gain" if shared else "gauge_gain")
    line = verdict.linearity
    if line and line.deviation > _MOST_DEVIATION + budget.of_step and "face_load" not in causes:
        causes.append("nonlinear")
    return replace(verdict, causes=tuple(causes))
