"""The specimens of some tables or runs, on one scale."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from analysis.campaign.from_runs import SpecimenTest, fitted_cycles, main_step, tests_of
from analysis.campaign.load_history import LoadHistory, load_history
from analysis.features.context import DEFAULT_SPEED_RPM, planned_speed_rpm
from analysis.outcome.messages import ASK
from analysis.tables.headings import plain
from analysis.tables.specimens import Specimen, read_specimens
from analysis.wohler.points import Points
from bench_config.common import units
from bench_config.common.errors import InputError, suggest
from bench_config.schema.analysis import Measure
from bench_config.schema.bench import Bench
from calc_core.fatigue.curve import SNCurve, typed_curve
from calc_core.gears.rating import Rating, rate
from daq.readers.open import open_run, run_folders
from daq.readers.text.numbers import Decimal
from daq.storage.layout import INDEX_NAME

Mode = Literal["root", "pitting"]
Basis = Literal["measured", "calculated"]
_TORQUE, _FORCE = r"torque|moment|couple", r"force|kraft"
_CONTACT = r"contact|hertz|flank|^(s|σ|sigma) ?h"
_SHORT_RUN_OUT = 0.1  # of the longest


@dataclass(frozen=True)
class CampaignOptions:
    """What the engineer may settle; None leaves it to the data."""

    bench: Bench | None = None
    mode: Mode | None = None
    basis: Basis | None = None
    step_slope: float | None = None
    decimal: Decimal | None = None
    part: str | None = None


@dataclass(frozen=True)
class Campaign:
    """`stress` says in words what the loads are. `gauge_ratio` is a gauge's stress over σ_F."""

    name: str
    specimens: tuple[Specimen, ...]
    mode: Mode
    unit: str
    stress: str
    measure: Measure | None
    bench: Bench | None
    notes: tuple[str, ...]
    basis: Basis | None = None
    simulated: bool = False
    gauge_ratio: float = 1.0
    awaiting: tuple[str, ...] = ()  # the runs whose outcome is yet to be noted

    def failed(self, specimen: Specimen) -> bool:
        """Whether it failed in the way that is studied."""
        return specimen.ending in ("failure", "root-failure" if self.mode == "root" else "pitting")

    @property
    def points(self) -> Points:
        """Any other end is censored. It equals a run-out if the test lasted as long as those."""
        loads, cycles = np.array([(s.load, s.cycles) for s in self.specimens]).reshape(-1, 2).T
        censored = np.array([not self.failed(s) for s in self.specimens], bool)
        ran_out = np.array([s.ending == "run-out" for s in self.specimens], bool)
        full = np.median(cycles[ran_out]) if ran_out.any() else np.inf
        return Points(loads, cycles, censored, censored & ~ran_out & ~(cycles >= full))

    @property
    def groups(self) -> list[str]:
        """In the order in which they appear."""
        return list(dict.fromkeys(specimen.group for specimen in self.specimens))

    def group(self, name: str) -> "Campaign":
        """Only one group's specimens."""
        if name not in self.groups:
            known = suggest(name, self.groups) if any(self.groups) else "it has no column group"
            raise InputError(f'{self.name}: has no group "{name}"; {known}')
        return replace(
            self, name=name, specimens=tuple(s for s in self.specimens if s.group == name)
        )

    def rating(self, torque_nm: float = 100.0) -> Rating:
        """At the bench's planned speed."""
        if not self.bench:
            raise InputError(f"{self.name}: this needs the gears; give --bench BENCH.toml")
        return rate(self.bench, torque_nm, planned_speed_rpm(self.bench))

    def stress_mpa(self, load: float) -> float | None:
        """A load as a stress; of a torque, the maximum."""
        known = units.conversion(self.unit)
        if known and known.unit == units.TORQUE and self.bench:
            return self._calculated_mpa(self._as_maximum(load) * known.factor)
        return load * known.factor if known and known.unit == units.STRESS else None

    def torque_nm(self, load: float) -> float | None:
        """The torque that gives a load."""
        if (known := units.conversion(self.unit)) and known.unit == units.TORQUE:
            return self._as_maximum(load) * known.factor
        if not self.bench or (stress := self.stress_mpa(load)) is None:
            return None
        wanted = self._as_maximum(stress) / self.gauge_ratio
        if not self._calculated_mpa(1e-3) < wanted < self._calculated_mpa(1e8):
            return None
        return math.exp(brentq(lambda x: self._calculated_mpa(math.exp(x)) - wanted, -7, 18.5))

    def in_mpa(self) -> "Campaign":
        """With torques and other stresses as MPa, where that can be done."""
        if self.unit == units.STRESS or self.stress_mpa(1.0) is None:
            return self
        known, specimens = units.conversion(self.unit), self.specimens
        specimens = tuple(replace(s, load=self.stress_mpa(s.load) or 0.0) for s in specimens)
        if known and known.unit == units.TORQUE:
            words = _stress_words(self.mode, "calculated", simulated=False)
            return replace(
                self, specimens=specimens, unit=units.STRESS, stress=words, measure="maximum"
            )
        return replace(self, specimens=specimens, unit=units.STRESS)

    def _as_maximum(self, load: float) -> float:
        return 2 * load if self.measure == "amplitude" else load

    def _calculated_mpa(self, torque_nm: float) -> float:
        pinion = self.rating(torque_nm).pinion
        return pinion.root_stress_mpa if self.mode == "root" else pinion.contact_stress_mpa


def gather(
    paths: Sequence[Path], choices: CampaignOptions, progress: Callable[[str, float], None]
) -> Campaign:
    """Tables, runs, or folders of runs. Tables keep their order, and runs go by their start."""
    folders = [
        p.parent if p.name == INDEX_NAME else p for p in paths if p.is_dir() or p.name == INDEX_NAME
    ]
    files = dict.fromkeys(p for p in paths if not (p.is_dir() or p.name == INDEX_NAME))
    parts = [_of_runs(folders, choices, progress)] if folders else []
    choices = replace(choices, bench=parts[0].bench) if parts else choices
    parts[:0] = [_of_table(path, choices) for path in {p.resolve(): p for p in files}.values()]
    if len(parts) > 1 and len({_unit(part) for part in parts}) > 1:
        parts = [part.in_mpa() for part in parts]
    for part in parts[:-1]:
        check_alike(part, parts[-1])
    whole = replace(
        parts[-1],
        name=", ".join(part.name for part in parts),
        specimens=tuple(specimen for part in parts for specimen in part.specimens),
        notes=tuple(note for part in parts for note in part.notes),
        stress="; ".join(dict.fromkeys(part.stress for part in parts)),
    )
    return _without_short_run_outs(whole)


def _without_short_run_outs(campaign: Campaign) -> Campaign:
    """A test that was ended long before the others ran out shows no endurance."""
    points = campaign.points
    lasted = np.array([each.ending == "run-out" for each in campaign.specimens])
    longest, failing = (
        np.fmax.reduce(points.cycles[x], initial=0) for x in (lasted, points.failed)
    )
    short = lasted & (points.cycles < min(_SHORT_RUN_OUT * longest, failing))
    if not short.any():
        return campaign
    flag = f"counts as aborted, since others ran to {longest:.3g} cycles or failed later"
    specimens = [
        replace(each, ending="aborted", flags=(*each.flags, flag)) if early else each
        for each, early in zip(campaign.specimens, short, strict=True)
    ]
    names = ", ".join(specimens[at].name for at in np.flatnonzero(short)[:10])
    notes = (*campaign.notes, f"the run-out of specimen {names} {flag}")
    return replace(campaign, specimens=tuple(specimens), notes=notes)


def check_alike(first: Campaign, second: Campaign) -> None:
    """Refuse loads that do not belong on one axis."""
    for what, a, b in (
        ("unit", _unit(first), _unit(second)),
        ("measure", first.measure or second.measure, second.measure or first.measure),
        ("kind of failure (see --mode)", first.mode, second.mode),
        ("kind of stress (see --stress)", first.basis or second.basis, second.basis or first.basis),
    ):
        if a != b:
            raise InputError(f"{first.name} and {second.name} differ in their {what}: {a} and {b}")


def _unit(campaign: Campaign) -> str:
    known = units.conversion(campaign.unit)
    return known.unit if known and known.factor == 1 else campaign.unit or "none"


def _mode(choices: CampaignOptions, endings: Sequence[str], notes: list[str]) -> Mode:
    if choices.mode:
        return choices.mode
    if "pitting" in endings and {"root-failure", "failure"} & set(endings):
        notes.append(
            "root failures are studied, and pitting is censored; --mode pitting turns that round"
        )
        return "root"
    return "pitting" if "pitting" in endings else "root"


def likely_unit(heading: str) -> str:
    """Of loads that name none; a force has no usual one."""
    if re.search(_FORCE, plain(heading)):
        return ""
    return units.TORQUE if re.search(_TORQUE, plain(heading)) else units.STRESS


def _of_table(path: Path, choices: CampaignOptions) -> Campaign:
    table = read_specimens(path, choices.decimal, choices.part)
    notes = [f"{path}: {note}" for note in table.notes]
    stress, unit = units.split_unit(table.heading)[0], table.unit
    of_contact = re.search(_CONTACT, plain(stress))
    if of_contact and choices.mode == "root" and choices.bench:
        raise InputError(f"{path}: {stress} says nothing of the root; give torques instead")
    endings = [specimen.ending for specimen in table.specimens]
    mode = choices.mode or ("pitting" if of_contact else _mode(choices, endings, notes))
    if choices.bench and not unit and (unit := likely_unit(stress)):
        notes.append(f"{path}: {stress} names no unit; {unit} is assumed")
    specimens = table.specimens
    if mode == "pitting" and {"pitting", "failure"} <= {specimen.ending for specimen in specimens}:
        specimens = tuple(
            replace(s, ending="root-failure") if s.ending == "failure" else s for s in specimens
        )
    return Campaign(
        str(path), specimens, mode, unit, stress, table.measure, choices.bench, tuple(notes)
    )


def _of_runs(
    folders: Sequence[Path], choices: CampaignOptions, progress: Callable[[str, float], None]
) -> Campaign:
    name, notes = (
        ", ".join(map(str, folders)) if len(folders) < 4 else f"{len(folders)} folders",
        list[str](),
    )
    runs = [open_run(each) for folder in folders for each in list(run_folders(folder)) or [folder]]
    if len({run.simulated for run in runs}) > 1:
        simulated = ", ".join(run.name for run in runs if run.simulated)
        raise InputError(f"{simulated}: simulated runs cannot stand among measured ones")
    tests, duties = tests_of(runs, notes), list[list[LoadHistory]]()
    doubts = {test.runs[-1].name: test.outcomes[-1].doubt for test in tests}
    awaiting = tuple(name for name, doubt in doubts.items() if doubt)
    notes += [f"{name} awaits an outcome: {doubts[name]}; {ASK}" for name in awaiting]
    mode = _mode(choices, [test.ending for test in tests], notes)
    for test in tests:
        progress(f"reading {test.name}", len(duties) / len(tests))
        try:
            ends_s = (each.count.time_s if each.count else math.inf for each in test.outcomes)
            duties.append(
                [
                    load_history(run, choices.bench or run.bench(), test.gear, until_s)
                    for run, until_s in zip(test.runs, ends_s, strict=True)
                ]
            )
        except InputError as error:
            raise InputError(f"{test.runs[-1].name}: {error}; leave it out") from None
    ungauged = [
        t.name for t, own in zip(tests, duties, strict=True) if not all(d.gauge for d in own)
    ]
    if choices.basis == "measured" and (ungauged or mode == "pitting"):
        cause = f"{ungauged[0]} has no sound gauge" if ungauged else "no gauge measures a flank"
        raise InputError(f"{cause}; use --stress calculated")
    basis = choices.basis or ("calculated" if ungauged or mode == "pitting" else "measured")
    specimens, ratios = [], []
    for test, own in zip(tests, duties, strict=True):
        bench = choices.bench or test.runs[-1].bench()
        try:
            parts = [
                d.gauge_mpa
                if basis == "measured"
                else d.calculated_mpa(bench, flank=mode == "pitting")
                for d in own
            ]
        except InputError as error:
            raise InputError(f"{test.runs[-1].name}: {error}") from None
        slope = choices.step_slope or _curve(bench, test, mode).slope
        stress, torque, cycles, flags = main_step(own, np.concatenate(parts), slope)
        cycles, flags = fitted_cycles(test, bench, cycles, flags)
        specimens.append(
            Specimen(
                test.name, stress, cycles, test.ending, "", test.flags + flags, test.revolutions
            )
        )
        if basis == "measured" and math.isfinite(torque):
            speed = float(np.average(own[-1].speeds_rpm, weights=own[-1].counts))
            ratios.append(stress / rate(bench, torque, speed).gear(test.gear).root_stress_mpa)
    if len({run.bench().gears.model_dump_json() for run in runs}) > 1 and not choices.bench:
        notes.append(
            "the runs are of different gears; torques and ISO values are for the last one's"
        )
    simulated_runs = runs[0].simulated
    return Campaign(
        name,
        tuple(specimens),
        mode,
        units.STRESS,
        _stress_words(mode, basis, simulated=simulated_runs),
        "maximum",
        bench,
        tuple(notes),
        basis,
        simulated_runs,
        float(np.mean(ratios)) if ratios else 1.0,
        awaiting,
    )


def _curve(bench: Bench, test: SpecimenTest, mode: Mode) -> SNCurve:
    typed = bench.analysis.root_curve if mode == "root" else bench.analysis.flank_curve
    gear = rate(bench, 100.0, DEFAULT_SPEED_RPM).gear(test.gear)
    return typed_curve(typed) if typed else gear.root_curve if mode == "root" else gear.flank_curve


def _stress_words(mode: Mode, basis: Basis, *, simulated: bool) -> str:
    if basis == "calculated":
        return f"calculated {'root' if mode == 'root' else 'contact'} stress"
    return "root stress at simulated gauges" if simulated else "measured root stress"
