"""Tables of a load spectrum, with one torque level in each row."""

from pathlib import Path

from analysis.tables.input_table import InputTable
from bench_config.common import units
from bench_config.schema.programme import LoadLevel
from daq.readers.text.numbers import DecimalMark

MAX_LEVELS = 1000
_HEADINGS = {
    "torque": r"torque",
    "speed": r"speed|rpm",
    "length": r"revolutions|cycles|hours|duration( [sh])?|time( [sh])?",
}


def read_load_spectrum(
    path: Path, speed_rpm: float | None, decimal: DecimalMark | None
) -> list[LoadLevel]:
    """Read the columns torque, speed (or else `speed_rpm`) and revolutions or hours."""
    table = InputTable(path, _HEADINGS, decimal)
    if not (roles := table.roles).keys() >= {"torque", "length"}:
        raise table.missing_column("needs the columns torque, and revolutions or hours")
    if ("speed" in roles) == (speed_rpm is not None):
        raise table.error("give the speed either in a column speed or with --speed")
    to_nm = _factor(table, roles["torque"], units.TORQUE)
    to_rpm = _factor(table, roles["speed"], units.SPEED) if "speed" in roles else 1.0
    to_seconds, levels = _seconds_per_unit(table, roles["length"]), []
    for row in table.rows():
        torque = table.amount(row, roles["torque"], zero=True) * to_nm
        speed = table.amount(row, roles["speed"]) * to_rpm if speed_rpm is None else speed_rpm
        if to_seconds:
            revolutions = table.amount(row, roles["length"], zero=True) * to_seconds * speed / 60
        else:
            revolutions = table.cycles(row, roles["length"], zero=True)
        levels.append(LoadLevel(torque, speed, revolutions))
        if len(levels) > MAX_LEVELS:
            raise table.error(f"has more than the limit of {MAX_LEVELS} levels")
    if table.notes:  # a level that was left out would make the safety factors too high
        raise table.error(table.notes[0])
    return levels


def _factor(table: InputTable, column: int, unit: str, written: str = "") -> float:
    written = written or table.units[column]
    if not (known := units.conversion(written or unit)) or known.unit != unit:
        choices = ", ".join(units.spellings(unit))
        raise table.error(f'{table.headings[column]} is in "{written}"; use one of {choices}')
    return known.factor


def _seconds_per_unit(table: InputTable, column: int) -> float | None:
    """The factor from the column's unit to seconds, or None for a column of revolutions."""
    heading, unit = table.headings[column].lower(), table.units[column]
    if heading.startswith(("revolutions", "cycles")):
        if unit:
            raise table.error(f'write the {heading} in full, not in "{unit}"')
        return None
    suffix = heading[-1] if heading[-2] in " _" else ""
    if not (written := unit or ("h" if heading.startswith("hours") else suffix)):
        raise table.error(f"{heading} names no unit; write {heading} (h) or {heading} (s)")
    return _factor(table, column, units.TIME, written)
