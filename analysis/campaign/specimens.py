"""The specimens of a campaign, and the conversions between their loads, stresses and torques."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from analysis.tables.specimens import Specimen
from analysis.wohler.points import Points
from bench_config.common import units
from bench_config.common.errors import InputError, suggest
from bench_config.common.option_names import option
from bench_config.schema.analysis import Measure
from bench_config.schema.bench import Bench, planned_speed_rpm
from calc_core.gears.rating import Rating, rate

Mode = Literal["root", "pitting"]
Basis = Literal["measured", "calculated"]
CALCULATED_STRESS = {"root": "calculated root stress", "pitting": "calculated contact stress"}


@dataclass(frozen=True)
class Campaign:
    """`stress` describes the loads. `gauge_ratio` is the measured root stress divided by σ_F."""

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
    awaiting: tuple[str, ...] = ()  # the runs whose outcome has not been noted yet

    def error(self, text: str) -> InputError:
        """An error with the campaign's name, and with its notes, which often explain the cause."""
        return InputError("\n".join([f"{self.name}: {text}", *(f"Note: {n}." for n in self.notes)]))

    def failed(self, specimen: Specimen) -> bool:
        """Whether the specimen has the failure mode that is studied."""
        return specimen.ending in ("failure", "root-failure" if self.mode == "root" else "pitting")

    @property
    def points(self) -> Points:
        """Every other outcome is censored, and counts as a run-out if the test lasted as long."""
        loads, cycles = np.array([(s.load, s.cycles) for s in self.specimens]).reshape(-1, 2).T
        censored = np.array([not self.failed(s) for s in self.specimens], bool)
        ran_out = np.array([s.ending == "run-out" for s in self.specimens], bool)
        full = np.median(cycles[ran_out]) if ran_out.any() else np.inf
        return Points(loads, cycles, censored, censored & ~ran_out & ~(cycles >= full))

    @property
    def groups(self) -> list[str]:
        """The names of the groups, in the order in which they appear."""
        return list(dict.fromkeys(specimen.group for specimen in self.specimens))

    def group(self, name: str) -> "Campaign":
        """The campaign with the specimens of one group."""
        if name not in self.groups:
            hint = suggest(name, self.groups) if any(self.groups) else "there is no column group"
            raise self.error(f"{option('group', name)} is not known; {hint}")
        specimens = tuple(each for each in self.specimens if each.group == name)
        return replace(self, name=name, specimens=specimens)

    @property
    def base_unit(self) -> str:
        """The unit in its usual spelling."""
        known = units.conversion(self.unit)
        return known.unit if known and known.factor == 1 else self.unit or "none"

    def rating(self, torque_nm: float = 100.0) -> Rating:
        """The rating of the gears at the bench's planned speed."""
        if not self.bench:
            raise InputError(f"an ISO 6336 strength needs the gears; give {option('bench')}")
        return rate(self.bench, torque_nm, planned_speed_rpm(self.bench))

    def stress_mpa(self, load: float) -> float | None:
        """The stress for a load, if it is known. For a torque it is the maximum stress."""
        known = units.conversion(self.unit)
        if known and known.unit == units.TORQUE and self.bench:
            return self._calculated_mpa(self._as_maximum(load) * known.factor)
        return load * known.factor if known and known.unit == units.STRESS else None

    def torque_nm(self, load: float) -> float | None:
        """The torque for a load, if it is known."""
        if (known := units.conversion(self.unit)) and known.unit == units.TORQUE:
            return self._as_maximum(load) * known.factor
        if not self.bench or (stress := self.stress_mpa(load)) is None:
            return None
        wanted = self._as_maximum(stress) / self.gauge_ratio
        if not self._calculated_mpa(1e-3) < wanted < self._calculated_mpa(1e8):
            return None
        return math.exp(brentq(lambda x: self._calculated_mpa(math.exp(x)) - wanted, -7, 18.5))

    def in_mpa(self) -> "Campaign":
        """The campaign with its torques or stresses converted to MPa, if that is possible."""
        if self.unit == units.STRESS or self.stress_mpa(1.0) is None:
            return self
        specimens = tuple(replace(s, load=self.stress_mpa(s.load) or 0.0) for s in self.specimens)
        converted = replace(self, specimens=specimens, unit=units.STRESS)
        if (known := units.conversion(self.unit)) and known.unit == units.TORQUE:
            return replace(converted, stress=CALCULATED_STRESS[self.mode], measure="maximum")
        return converted

    def _as_maximum(self, load: float) -> float:
        return 2 * load if self.measure == "amplitude" else load

    def _calculated_mpa(self, torque_nm: float) -> float:
        pinion = self.rating(torque_nm).pinion
        return pinion.root_stress_mpa if self.mode == "root" else pinion.contact_stress_mpa


def check_compatible(first: Campaign, second: Campaign) -> None:
    """Refuse two campaigns whose loads cannot be plotted on one axis."""
    for what, a, b in (
        ("unit", first.base_unit, second.base_unit),
        ("measure", first.measure, second.measure),
        (f"failure mode (see {option('mode')})", first.mode, second.mode),
        (f"kind of stress (see {option('stress')})", first.basis, second.basis),
    ):
        if a and b and a != b:
            raise InputError(f"{first.name} and {second.name} differ in their {what}: {a} and {b}")
