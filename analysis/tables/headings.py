"""Telling from their headings what the columns of a small table hold."""

import math
import re
from collections.abc import Mapping, Sequence

from bench_config.common import units
from bench_config.common.errors import InputError
from daq.readers.text.numbers import reads_two_ways
from daq.readers.text.table import TextTable


def plain(text: str) -> str:
    """Lower case, with single spaces between the words."""
    return re.sub(r"[\s_-]+", " ", text.lower()).strip(" ?")


def column_roles(table: TextTable, patterns: Mapping[str, str]) -> dict[str, int]:
    """The column of each role whose pattern fits a heading; a later role takes precedence."""
    headings = [column.heading for column in table.layout.columns]
    found: dict[str, int] = {}
    for i, heading in enumerate(headings):
        name = plain(units.split_unit(heading)[0])
        roles = [role for role, pattern in patterns.items() if re.fullmatch(pattern, name)]
        if roles and (other := found.setdefault(roles[-1], i)) != i:
            raise InputError(
                f"{table.path}: {headings[other]} and {heading} could each be the {roles[-1]}; "
                "keep one of them"
            )
    return found


def header_seen(table: TextTable) -> str:
    """The end of a message about a missing column."""
    headings = ", ".join(column.heading for column in table.layout.columns)
    return f"its columns are {headings}" if table.layout.has_header else "it has no header"


def amount(
    table: TextTable, line: int, column: int, cells: Sequence[str], *, zero: bool = False
) -> float:
    """A cell that must be a positive number, or with `zero` may also be 0."""
    value = table.number(line, column, cells[column])
    if not (0 < value < math.inf or (zero and value == 0)):
        found = f'"{cells[column]}" is not' if cells[column] else "is empty; it must be"
        raise InputError(f"{table.place(line, column)}: {found} a positive number")
    return value


def check_cycles(table: TextTable, line: int, column: int, cells: Sequence[str]) -> None:
    """80.000 cycles are more likely eighty thousand than eighty, whatever the other cells say."""
    if reads_two_ways(cell := cells[column]) and table.number(line, column, cell) < 1000:
        raise InputError(
            f'{table.place(line, column)}: "{cell}" would be less than a thousand cycles; write '
            "it without a thousands separator, or confirm the decimal mark with --decimal"
        )
