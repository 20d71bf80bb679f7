"""The predicted life of a root crack, with the names of the JSON of `gearbench crack`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bench_config.common.arrays import Flags, Floats
from bench_config.common.errors import InputError
from bench_config.common.notebook import TabularResult
from bench_config.common.option_names import option
from bench_config.schema.bench import Bench, planned_speed_rpm
from bench_config.schema.gears import GEAR_NAMES, GearName
from calc_core.arguments import BenchOrPath, as_bench, check_choice, number
from calc_core.fracture.tooth_crack import crack_life
from calc_core.gears.rating import rate

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_LENGTHS_MM = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)
UNLIMITED_CYCLES = 1e15
ASSUMPTIONS = (
    "K is calculated for a strip. A meshed tooth gave 10 to 20 % less, so the lives are too short.",
    "The crack covers the whole face width, and the load does not fall as the tooth softens.",
    "Each load goes from zero to its peak. Their order is ignored, so an overload delays nothing.",
    "Case and core have the same constants, and the strength is the material's R_m.",
)


class RootLoads(NamedTuple):
    """ISO 6336 root stresses, the count of each, and a description of their origin."""

    stresses_mpa: Floats
    counts: Floats
    description: str


def constant_load(
    bench: Bench, gear: GearName, torque_nm: float, speed_rpm: float | None = None
) -> RootLoads:
    """The root stress σ_F for a torque. The default speed is the programme's mean speed."""
    if speed_rpm is None:
        speed_rpm = planned_speed_rpm(bench)
    stress = rate(bench, torque_nm, speed_rpm).gear(gear).root_stress_mpa
    description = f"{torque_nm:g} N·m at {speed_rpm:.0f} rpm, calculated with the load factors"
    return RootLoads(np.array([stress]), np.ones(1), description)


class CrackPrediction(TabularResult):
    """The result of `predict_crack`. An unlimited life is infinite."""

    def __init__(self, bench: Bench, gear: GearName, loads: RootLoads, detected_mm: list[float]):
        self.life = life = crack_life(bench, gear, loads.stresses_mpa, loads.counts)
        first, last = life.lengths_mm[[0, -1]].tolist()
        for length in detected_mm:
            if not first <= number("detected_mm", length) < life.thickness_mm:
                name, depths = option("detected_mm"), f"{first:.2g} to {life.thickness_mm:.2g} mm"
                raise InputError(f"{name.rstrip('=')} is {length:g}; give a depth from {depths}")
        lengths = detected_mm or [length for length in _DEFAULT_LENGTHS_MM if first < length < last]

        def length_range(valid: Flags) -> list[float] | None:
            return life.lengths_mm[valid][[0, -1]].tolist() if valid.any() else None

        self.gear, self.load, self.ends_by = gear, loads.description, life.ends_by
        self.root_stress_mpa = life.highest_stress_mpa
        self.fillet_stress_mpa = life.fillet_stress_mpa
        self.basquin_cycles, self.initiation_cycles = life.basquin_cycles, life.initiation_cycles
        self.propagation_cycles, self.total_cycles = life.propagation_cycles, life.total_cycles
        self.kitagawa_length_mm = life.kitagawa_length_mm
        self.critical_length_mm = last
        self.arrest_mm, self.runs_from_mm = life.arrest_mm, life.runs_from_mm
        self.linear, self.linear_mm = bool(life.linear.all()), length_range(life.linear)
        self.plane_strain = bool(life.plane_strain.all())
        self.plane_strain_mm = length_range(life.plane_strain)
        self.detected = [{"length_mm": a, "cycles_left": life.cycles_left(a)} for a in lengths]
        self.constants = dict(bench.fracture) | {
            "initial_length_mm": first,
            "fatigue_strength_mpa": life.strain_life.strength_mpa,
            "fatigue_ductility": life.strain_life.ductility,
        }
        self.assumed = [key for key in self.constants if key not in bench.fracture.model_fields_set]
        self.assumptions = ASSUMPTIONS

    def to_frame(self) -> "pd.DataFrame":
        """The growth curve: crack length, cycles after initiation, and K at the highest load."""
        import pandas as pd

        life, cycles = self.life, np.append(0, np.cumsum(self.life.steps))
        return pd.DataFrame(
            {"length_mm": life.lengths_mm, "cycles": cycles, "k_mpa_sqrt_m": life.intensities}
        )

    def _summary(self) -> str:
        cycles = f"{self.total_cycles:.3g}" if self.total_cycles < UNLIMITED_CYCLES else "unlimited"
        return f"{cycles} cycles until the {self.gear}'s tooth breaks"

    def _warning_texts(self) -> tuple[str, ...]:
        warnings = (
            (self.assumed, "Assumed [fracture] constants can change the life by a factor of ten."),
            (not self.linear, "Linear fracture mechanics is not valid at every crack length."),
            (self.arrest_mm, "The crack may stop growing; total_cycles assumes that it does not."),
        )
        return tuple(text for applies, text in warnings if applies)


def predict_crack(
    bench: BenchOrPath,
    torque_nm: float,
    *,
    gear: GearName = "pinion",
    speed_rpm: float | None = None,
    detected_mm: Iterable[float] | float | None = None,
) -> CrackPrediction:
    """Predict initiation and growth of a root crack at a constant torque on the pinion.

    The speed enters the load factors; the default is the programme's mean speed, or 1500 rpm.
    `detected_mm` gives the crack lengths for which the remaining cycles are wanted.
    """
    bench = as_bench(bench)
    check_choice("gear", gear, GEAR_NAMES)
    if not isinstance(detected_mm, Iterable):
        detected_mm = [] if detected_mm is None else [detected_mm]
    loads = constant_load(bench, gear, torque_nm, speed_rpm)
    return CrackPrediction(bench, gear, loads, list(detected_mm))
