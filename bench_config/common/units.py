"""The usual spellings of units, and their conversion to the units of gearbench."""

import math
import re
import unicodedata
from dataclasses import dataclass

STRAIN, STRESS, TORQUE, ANGLE, SPEED = "µm/m", "MPa", "N·m", "deg", "rpm"
TIME, TEMPERATURE, ACCELERATION = "s", "°C", "m/s²"
BRIDGE = "mV/V"

# Spellings are in lower case, with "u" for micro and without dots and spaces.
_FACTORS: dict[str, dict[str, float]] = {
    STRAIN: {
        **dict.fromkeys(["um/m", "ue", "uε", "microstrain", "ustrain", "uin/in"], 1.0),
        "mm/m": 1e3,
        "%": 1e4,
        **dict.fromkeys(["m/m", "mm/mm", "in/in", "strain", "ε"], 1e6),
    },
    STRESS: {"mpa": 1.0, "n/mm2": 1.0, "ksi": 6.894757293168, "psi": 6.894757293168e-3},
    BRIDGE: {"mv/v": 1.0, "uv/v": 1e-3, "v/v": 1e3},
    TORQUE: {
        "nm": 1.0,
        "knm": 1e3,
        "nmm": 1e-3,
        **dict.fromkeys(["lbfin", "inlbf", "lbin", "inlb"], 0.112984829),
        **dict.fromkeys(["lbfft", "ftlbf", "lbft", "ftlb"], 1.355817948),
    },
    ANGLE: {"deg": 1.0, "°": 1.0, "rad": 180 / math.pi},
    SPEED: {"rpm": 1.0, "1/min": 1.0, "u/min": 1.0, "rad/s": 30 / math.pi},
    TIME: {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0, "h": 3600.0},
    TEMPERATURE: {"°c": 1.0, "degc": 1.0},
    ACCELERATION: {"m/s2": 1.0, "g": 9.80665},
}
# Endings of names such as strain_um_m. A one-letter ending is too often a label ("gauge_c").
_SUFFIXES = {
    "_um_m": STRAIN,
    "_ue": STRAIN,
    "_microstrain": STRAIN,
    "_mm_m": "mm/m",
    "_m_m": "m/m",
    "_mv_v": BRIDGE,
    "_mpa": STRESS,
    "_nm": TORQUE,
    "_knm": "kN·m",
    "_deg": ANGLE,
    "_rad": "rad",
    "_rpm": SPEED,
    "_degc": TEMPERATURE,
    "_m_s2": ACCELERATION,
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[\uff08]([^()\[\]\uff08]*)[)\]\uff09]")  # also full-width


@dataclass(frozen=True)
class Conversion:
    """A value times `factor` is in `unit`."""

    unit: str
    factor: float


def conversion(spelling: str) -> Conversion | None:
    """The conversion to gearbench's unit of the same quantity; None for an unknown unit."""
    plain = unicodedata.normalize("NFKC", spelling).lower().replace("\u03bc", "u")
    plain = re.sub(r"[\s.·*^⋅-]", "", plain)
    for unit, factors in _FACTORS.items():
        if plain in factors:
            return Conversion(unit, factors[plain])
    return None


def spellings(unit: str) -> list[str]:
    """The spellings that convert to `unit`."""
    return list(_FACTORS[unit])


def split_unit(heading: str) -> tuple[str, str]:
    """The bare name and the unit of "Strain (µm/m)", "Strain [µm/m]" or "strain_um_m"."""
    if match := _BRACKETED.fullmatch(heading):
        return match[1], match[2].strip()
    for suffix, unit in _SUFFIXES.items():
        if heading.lower().endswith(suffix):
            return heading[: -len(suffix)], unit
    return heading, ""
