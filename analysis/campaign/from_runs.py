"""From runs to specimens."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.campaign.load_history import LoadHistory
from analysis.outcome.ending import UNCERTAIN_TURNS, SpecimenOutcome, is_notable, specimen_outcome
from analysis.outcome.messages import ASK
from analysis.tables.outcomes import Ending
from bench_config.common.arrays import Floats
from bench_config.common.formatting import percent
from bench_config.schema.bench import Bench
from bench_config.schema.gears import GearName
from daq.storage.run import Run

_SAME_STEP, _LEAST_STEP = 0.03, 20


@dataclass(frozen=True)
class SpecimenTest:
    """One specimen's runs with their outcomes, in order; all but the last were aborted."""

    runs: tuple[Run, ...]
    outcomes: tuple[SpecimenOutcome, ...]
    remarks: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The specimen's, or else its folder's."""
        return self.runs[0].header.specimen or self.runs[0].folder.resolve().name

    @property
    def ending(self) -> Ending:
        """That of its last run."""
        return self.outcomes[-1].ending

    @property
    def gear(self) -> GearName:
        """The one that failed or that its outcome names, or else the pinion."""
        failure, notes = self.outcomes[-1].failure, reversed(self.runs[-1].written_notes)
        named = next((note.gear for note in notes if note.gear and note.outcome), None)
        return (failure and failure.gear) or named or "pinion"

    @property
    def revolutions(self) -> float:
        """The pinion's load cycles in all its runs."""
        return sum(outcome.count.revolutions for outcome in self.outcomes if outcome.count)

    @property
    def flags(self) -> tuple[str, ...]:
        """What a reader of its result must know."""
        last, counts = self.outcomes[-1], [each.count for each in self.outcomes if each.count]
        flags = [f"{last.doubt}; {ASK}" if last.doubt else "", last.remark, *self.remarks]
        if is_notable(sum(count.reckoned_revolutions for count in counts), self.revolutions):
            flags.append("its cycles are reckoned from the planned speed, not measured")
        if is_notable(sum(count.off_revolutions for count in counts), self.revolutions):
            flags.append("it ran outside the tolerances of its steps for a while")
        return tuple(filter(None, flags))


def tests_of(runs: Sequence[Run], notes: list[str]) -> list[SpecimenTest]:
    """By their starts. Copies of a run count once, and so does a restarted specimen."""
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
            joined = f"{len(before.runs) + 1} runs of this specimen are joined"
            tests.append(SpecimenTest((*before.runs, run), (*before.outcomes, outcome), (joined,)))
        else:
            again = ("an earlier run has the same specimen's name",) if same else ()
            tests.append(SpecimenTest((run,), (outcome,), again))
    return tests


def main_step(
    duties: Sequence[LoadHistory], stresses_mpa: Floats, slope: float
) -> tuple[float, float, float, tuple[str, ...]]:
    """Stress and torque of the step that did most damage, and the equivalent cycles there."""
    counts = np.concatenate([duty.counts for duty in duties])
    torques = np.concatenate([duty.torques_nm for duty in duties])
    sizes = np.log(stresses_mpa if np.isnan(torques).any() else torques)
    near = np.abs(sizes[:, None] - sizes) <= _SAME_STEP
    damages = counts * (stresses_mpa / stresses_mpa.max()) ** slope
    in_step = near @ counts >= min(_LEAST_STEP, counts.sum() / 2)
    main = near[np.argmax(near @ damages * in_step)]
    main = near[np.argmax(counts * main)]
    stress, torque = (
        float(np.average(x[main], weights=counts[main])) for x in (stresses_mpa, torques)
    )
    others = float(counts[~main] @ (stresses_mpa[~main] / stress) ** slope)
    cycles, flags = float(counts[main].sum()) + others, tuple[str, ...]()
    if (in_step & ~main & ~near[main].any(axis=0)).any() or others > 0.01 * cycles:
        flags = (
            f"equivalent cycles: {percent(others / cycles)} from other loads, by slope {slope:.3g}",
        )
    return stress, torque, cycles, flags


def fitted_cycles(
    test: SpecimenTest, bench: Bench, equivalent: float, flags: tuple[str, ...]
) -> tuple[float, tuple[str, ...]]:
    """The test's own count where the `equivalent` cycles of `main_step` say the same."""
    counted = test.revolutions * bench.gears.pinion.teeth / bench.gears.gear(test.gear).teeth
    difference = abs(equivalent - counted)
    if difference <= UNCERTAIN_TURNS or not (flags or is_notable(difference, counted)):
        equivalent, flags = counted, ()
    elif not flags:
        flags = ("equivalent cycles: only those that the signals show under load",)
    if test.gear != "pinion":
        flags += (f"of the {test.gear}, which has its own number of cycles",)
    return equivalent, flags
