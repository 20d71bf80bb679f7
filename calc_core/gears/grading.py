"""The accuracy class of measured deviations, in the ISO system of 1967."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from bench_config.schema.gears import GEAR_NAMES, GearName, Gears
from calc_core.gears.geometry import PairGeometry

SYSTEM = "the ISO system of 1967, as Maifi gives it; not the classes of ISO 1328-1:2013"


@dataclass(frozen=True)
class Grade:
    """The finest class that allows a deviation. If there is none, `refusal` gives the reason."""

    gear: GearName
    error: str
    error_um: float
    accuracy_class: int | None = None
    tolerance_um: float | None = None
    refusal: str = ""


@cache
def _tables() -> dict[str, Any]:
    return tomllib.loads(files("calc_core.gears").joinpath("classes_1967.toml").read_text("utf-8"))


def tolerances_um(kind: str, sizes: tuple[float, ...]) -> list[float] | None:
    """The tolerances of the classes 1 to 12, or None if the size is outside the table."""
    rows = _tables()[kind]
    if len(sizes) == 2:  # diameter and module: only the rows of this diameter range apply
        band = next((limits[0] for limits, _ in rows if sizes[0] <= limits[0]), None)
        rows = [row for row in rows if row[0][0] == band and sizes[1] >= 1]
    return next((values for limits, values in rows if sizes[-1] <= limits[-1]), None)


def grades(gears: Gears, pair: PairGeometry) -> Iterator[Grade]:
    """The grade of each deviation that the bench file gives."""
    for name in GEAR_NAMES:
        gear, diameter = gears.gear(name), pair.gear(name).reference_diameter_mm
        both = (diameter, pair.module_mm)
        for kind, error, sizes in (
            ("pitch", gear.pitch_error_um, both),
            ("cumulative_pitch", gear.cumulative_pitch_error_um, (math.pi * diameter / 2,)),
            ("runout", gear.runout_um, both),
            ("profile", gear.profile_error_um, both),
            ("helix", gear.helix_error_um, (gear.face_width_mm / pair.helices,)),
        ):
            if error is None:
                continue
            allowed = tolerances_um(kind, sizes)
            if not allowed or error > allowed[-1]:
                why = "it is beyond class 12" if allowed else "the gear's size is outside the table"
                yield Grade(name, kind, error, refusal=why)
            else:
                number = next(n for n, limit in enumerate(allowed) if error <= limit)
                yield Grade(name, kind, error, number + 1, allowed[number])
