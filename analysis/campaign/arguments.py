"""Checks on the arguments of the public functions for campaigns and crack growth."""

from os import PathLike
from pathlib import Path
from typing import TypeAlias, get_args

from analysis.campaign.specimens import Basis, Mode
from analysis.staircase.estimate import MAX_TESTS, Rule
from analysis.tables.input_table import TableSource
from analysis.wohler.design_curve import MODELS
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from calc_core.arguments import check_choice, check_range, number

TableLike: TypeAlias = "str | PathLike[str] | TableSource"
_REQUIRED = ("rule", "gear", "probability", "confidence", "unbroken")
_CHOICES = {
    "model": tuple(MODELS),
    "rule": get_args(Rule),
    "mode": get_args(Mode),
    "stress": get_args(Basis),
    "decimal": ("point", "comma"),
    "panel": ("centre", "edge"),
    "gear": ("pinion", "wheel"),
}
_RANGES = {
    "probability": (1e-6, 0.999),
    "confidence": (0.6, 0.999),
    "unbroken": (1, MAX_TESTS),
    "step_slope": (1, 100),
    "teeth": (1, 10000),
    "width_mm": (1e-3, 1e6),
    "stress_range_mpa": (1e-3, 1e5),
}


def check_arguments(**arguments: object) -> None:
    """Refuse an unknown choice, or a number that is not allowed."""
    for name, value in arguments.items():
        if value is None and name not in _REQUIRED:
            continue
        shown = option(name).rstrip("=")
        if name in _CHOICES:
            check_choice(shown, value, _CHOICES[name])
        else:
            check_range(shown, value, *_RANGES[name])
        if name in ("teeth", "unbroken") and number(shown, value) % 1:
            raise InputError(f"{shown} is {value}; it must be a whole number")


def as_source(name: str, table: TableLike) -> TableSource:
    """The argument `name` as a Path or a DataFrame."""
    if isinstance(table, str | PathLike):
        return Path(table)
    import pandas as pd

    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{name} must be a DataFrame or a path, not {type(table).__name__}")
    return table
