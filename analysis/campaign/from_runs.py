"""The load, cycles and outcome of a specimen, from its runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.campaign.load_history import LoadHistory, load_history
from analysis.campaign.specimens import Basis, Mode
from analysis.outcome.ending import (
    UNCERTAIN_REVOLUTIONS,
    SpecimenOutcome,
    is_notable,
    specimen_outcome,
)
from analysis.outcome.messages import OUTCOME_HINT
from analysis.tables.outcomes import Ending
from analysis.tables.specimens import Specimen
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.formatting import percent
from bench_config.schema.bench import DEFAULT_SPEED_RPM, Bench
from bench_config.schema.gears import GearName
from calc_core.gears.rating import rate
from daq.storage.run import Run

_STEP_TOLERANCE, _MIN_STEP_CYCLES = 0.03, 20


@dataclass(frozen=True)
class SpecimenTest:
    """One specimen's runs with their outcomes, in order; all but the last were aborted."""

    runs: tuple[Run, ...]
    outcomes: tuple[SpecimenOutcome, ...]
    note: str
    other_bench: Bench | None

    @property
    def name(self) -> str:
        """The name of the specimen, or else of its folder."""
        return self.runs[0].header.specimen or self.runs[0].folder.resolve().name

    @property
    def ending(self) -> Ending:
        """The outcome of the last run."""
        return self.outcomes[-1].ending

    @property
    def bench(self) -> Bench:
        """The bench that the user gave, or else that of the last run."""
        return self.other_bench or self.runs[-1].bench()

    @property
    def gear(self) -> GearName:
        """The gear that failed or that the noted outcome names, or else the pinion."""
        failure, notes = self.outcomes[-1].failure, reversed(self.runs[-1].written_notes)
        named = next((note.gear for note in notes if note.gear and note.outcome), None)
        return (failure and failure.gear) or named or "pinion"

    @property
    def revolutions(self) -> float:
        """The load cycles of the pinion in all runs."""
        return sum(outcome.count.revolutions for outcome in self.outcomes if outcome.count)

    @property
    def flags(self) -> tuple[str, ...]:
        """The warnings about this test."""
        last, counts = self.outcomes[-1], [each.count for each in self.outcomes if each.count]
        flags = [f"{last.warning}; {OUTCOME_HINT}" if last.warning else "", last.note, self.note]
        if is_notable(sum(count.estimated_revolutions for count in counts), self.revolutions):
            flags.append("its cycles are estimated from the planned speed, not measured")
        if is_notable(sum(count.off_revolutions for count in counts), self.revolutions):
            flags.append("it ran outside the tolerances of its steps for some time")
        return tuple(filter(None, flags))

    def load_histories(self) -> list[LoadHistory]:
        """The loads of each run, up to the end of its test."""
        try:
            ends_s = (each.count.time_s if each.count else math.inf for each in self.outcomes)
            return [
                load_history(run, self.other_bench or run.bench(), self.gear, until_s)
                for run, until_s in zip(self.runs, ends_s, strict=True)
            ]
        except InputError as error:
            raise InputError(f"{self.runs[-1].name}: {error}; leave it out") from None


def specimen_tests(runs: list[Run], notes: list[str], bench: Bench | None) -> list[SpecimenTest]:
    """Sort the runs by their start, drop copies, and join the runs of a restarted specimen."""
    longest: dict[tuple[object, ...], Run] = {}
    for run in sorted(runs, key=lambda run: (-run.duration_s, -len(run.written_notes))):
        first = run.read(next(iter(run.channels)), 0, 1000).tobytes()
        key = (run.header.started_utc, run.header.specimen, run.header.source, first)
        if (kept := longest.setdefault(key, run)) is not run:
            notes.append(f"{run.name} is the same run as {kept.name}, and counts once")
    tests: list[SpecimenTest] = []
    for run in sorted(longest.values(), key=lambda run: (run.header.started_utc, run.name)):
        outcome = specimen_outcome(run)
        same = [t for t in tests if run.header.specimen and t.name == run.header.specimen]
        if same and same[-1].ending == "aborted" and not same[-1].outcomes[-1].failure:
            tests.remove(before := same[-1])
            note = f"{len(before.runs) + 1} runs of this specimen are joined"
            joined = (*before.runs, run), (*before.outcomes, outcome)
            tests.append(SpecimenTest(*joined, note, bench))
        else:
            note = "an earlier run has the same specimen name" if same else ""
            tests.append(SpecimenTest((run,), (outcome,), note, bench))
    return tests


def specimen_of(
    test: SpecimenTest, loads: list[LoadHistory], mode: Mode, basis: Basis, slope: float | None
) -> tuple[Specimen, float]:
    """The specimen, and its measured stress divided by σ_F (NaN if one of them is unknown)."""
    bench, flank, measured, ratio = test.bench, mode == "pitting", basis == "measured", math.nan
    try:
        mpa = [h.gauge_mpa if measured else h.calculated_mpa(bench, flank=flank) for h in loads]
    except InputError as error:
        raise InputError(f"{test.runs[-1].name}: {error}") from None
    if not slope:
        typed = bench.analysis.flank_curve if flank else bench.analysis.root_curve
        gear = rate(bench, 100.0, DEFAULT_SPEED_RPM).gear(test.gear)
        slope = (typed or (gear.flank_curve if flank else gear.root_curve)).slope
    stress, torque, cycles, flags = _main_step(loads, np.concatenate(mpa), slope)
    counted = test.revolutions * bench.gears.pinion.teeth / bench.gears.gear(test.gear).teeth
    difference = abs(cycles - counted)
    if difference <= UNCERTAIN_REVOLUTIONS or not (flags or is_notable(difference, counted)):
        cycles, flags = counted, ()  # a specimen has one cycle count in all commands
    elif not flags:
        flags = ("equivalent cycles: only those for which the signals show a load",)
    if test.gear != "pinion":
        flags += (f"the cycles are those of the {test.gear}",)
    if measured and math.isfinite(torque):
        speed = float(np.average(loads[-1].speeds_rpm, weights=loads[-1].counts))
        ratio = stress / rate(bench, torque, speed).gear(test.gear).root_stress_mpa
    flags = test.flags + flags
    return Specimen(test.name, stress, cycles, test.ending, "", flags, test.revolutions), ratio


def _main_step(
    histories: Sequence[LoadHistory], stresses_mpa: Floats, slope: float
) -> tuple[float, float, float, tuple[str, ...]]:
    """The stress and torque of the step with the most damage, and the equivalent cycles at it."""
    counts = np.concatenate([history.counts for history in histories])
    torques = np.concatenate([history.torques_nm for history in histories])
    log_loads = np.log(stresses_mpa if np.isnan(torques).any() else torques)
    near = np.abs(log_loads[:, None] - log_loads) <= _STEP_TOLERANCE
    damages = counts * (stresses_mpa / stresses_mpa.max()) ** slope
    in_step = near @ counts >= min(_MIN_STEP_CYCLES, counts.sum() / 2)
    main = near[np.argmax(near @ damages * in_step)]
    main = near[np.argmax(counts * main)]
    stress, torque = (
        float(np.average(x[main], weights=counts[main])) for x in (stresses_mpa, torques)
    )
    others = float(counts[~main] @ (stresses_mpa[~main] / stress) ** slope)
    cycles, flags = float(counts[main].sum()) + others, tuple[str, ...]()
    if (in_step & ~main & ~near[main].any(axis=0)).any() or others > 0.01 * cycles:
        fraction = percent(others / cycles)
        flags = (f"equivalent cycles: {fraction} from other loads, with the slope {slope:.3g}",)
    return stress, torque, cycles, flags
