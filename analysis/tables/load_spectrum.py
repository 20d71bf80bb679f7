"""Tables of a load spectrum: one torque level to a row."""

from pathlib import Path

from analysis.tables.headings import amount, check_cycles, column_roles, header_seen
from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.schema.programme import LoadLevel
from daq.readers.text.numbers import Decimal
from daq.readers.text.table import TextTable

MAX_LEVELS = 1000
_HEADINGS = {
    "torque": r"torque",
    "speed": r"speed|rpm",
    "length": r"revolutions|cycles|hours|duration( [sh])?|time( [sh])?",
}


def read_load_spectrum(
    path: Path, speed_rpm: float | None, decimal: Decimal | None
) -> list[LoadLevel]:
    """Read the columns torque, speed (or else `speed_rpm`) and revolutions or hours."""
    table = TextTable(path, decimal)
    roles = column_roles(table, _HEADINGS)
    if not roles.keys() >= {"torque", "length"}:
        raise InputError(
            f"{path}: needs the columns torque, and revolutions or hours, but {header_seen(table)}"
        )
    if ("speed" in roles) == (speed_rpm is not None):
        raise InputError(f"{path}: give the speed either in a column speed or with --speed")
    to_nm = _factor(table, roles["torque"], units.TORQUE)
    to_rpm = _factor(table, roles["speed"], units.SPEED) if "speed" in roles else 1.0
    to_seconds, levels = _seconds_per_unit(table, roles["length"]), []
    for line, cells in table.rows():
        torque = amount(table, line, roles["torque"], cells, zero=True) * to_nm
        speed = (
            amount(table, line, roles["speed"], cells) * to_rpm if speed_rpm is None else speed_rpm
        )
        length = amount(table, line, roles["length"], cells, zero=True)
        if to_seconds is None and decimal is None:
            check_cycles(table, line, roles["length"], cells)
        levels.append(
            LoadLevel(torque, speed, length * to_seconds * speed / 60 if to_seconds else length)
        )
        if len(levels) > MAX_LEVELS:
            raise InputError(f"{path}: has more than the limit of {MAX_LEVELS} levels")
    if table.notes:  # a spectrum that lacks a level would rate too safe
        raise InputError(f"{path}: {table.notes[0]}")
    return levels


def _factor(table: TextTable, column: int, unit: str, written: str = "") -> float:
    written = written or table.layout.columns[column].unit
    known = units.conversion(written or unit)
    if not known or known.unit != unit:
        raise InputError(
            f'{table.path}: {table.layout.columns[column].heading} is in "{written}"; use one of '
            + ", ".join(units.spellings(unit))
        )
    return known.factor


def _seconds_per_unit(table: TextTable, column: int) -> float | None:
    """None for a column of revolutions."""
    heading, unit = table.layout.columns[column].heading.lower(), table.layout.columns[column].unit
    if heading.startswith(("revolutions", "cycles")):
        if unit:
            raise InputError(f'{table.path}: write the {heading} in full, not in "{unit}"')
        return None
    suffix = heading[-1] if heading[-2] in " _" else ""
    written = unit or ("h" if heading.startswith("hours") else suffix)
    if not written:
        raise InputError(
            f"{table.path}: {heading} names no unit; write {heading} (h) or {heading} (s)"
        )
    return _factor(table, column, units.TIME, written)
