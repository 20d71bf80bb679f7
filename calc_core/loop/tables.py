"""Look-up in tables.toml. A value outside a table is refused."""

import tomllib
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from bench_config.common.errors import InputError

STEEL_MODULUS_MPA, STEEL_POISSON, STEEL_KG_MM3 = 210000.0, 0.3, 7.85e-6


@cache
def tables() -> dict[str, Any]:
    """The contents of tables.toml."""
    return tomllib.loads(files("calc_core.loop").joinpath("tables.toml").read_text("utf-8"))


def check_within(what: str, value: float, points: Sequence[float]) -> None:
    """Refuse a value beyond the first or the last point."""
    if not points[0] * (1 - 1e-9) <= value <= points[-1] * (1 + 1e-9):
        limits = f"{points[0]:g} to {points[-1]:g}"
        raise InputError(f"{what} is {value:.4g}, outside the table's range of {limits}")


def interpolate(what: str, value: float, points: Sequence[float], values: Sequence[float]) -> float:
    """Interpolate linearly within the table."""
    check_within(what, value, points)
    return float(np.interp(value, points, values))


def row_of(what: str, value: float, edges: Sequence[float]) -> int:
    """The index of the row for a value. A row includes its upper edge, but not its lower edge."""
    if not edges[0] < value <= edges[-1]:
        limits = f"above {edges[0]:g} up to {edges[-1]:g}"
        raise InputError(f"{what} is {value:g}; the table covers values {limits}")
    return bisect_left(edges, value) - 1


def key_size_mm(diameter_mm: float) -> tuple[float, float, float]:
    """Width and height of the standard key, and the depth of its groove in the shaft."""
    table = tables()["keys"]
    row = row_of("the diameter for a key", diameter_mm, table["edges"])
    return table["width"][row], table["height"][row], table["depth"][row]
