"""Tables of crack length against cycles."""

import re
from collections import defaultdict

import numpy as np

from analysis.tables.input_table import InputTable, TableSource, plain
from bench_config.common.arrays import Floats
from bench_config.common.units import split_unit
from daq.readers.text.numbers import DecimalMark, is_missing

MAX_READINGS = 1_000_000
_HEADINGS = {
    "length": r"a|(half )?(crack ?)?(length|depth|size)( mm)?",
    "specimen": r"specimen|id|name",
}
_CYCLES = r"cycle|zyklen|lastwechsel|^n\b"
_NOT_CYCLES = (
    r"\b(k|kilo|m|mega) ?cycles|1000|10 ?\^|thousand|million"
    r"|\b(hours?|h|min|minutes|seconds|time|date|reading|row|index|load|force|stress|torque)\b"
)
_TO_MM = {"": 1.0, "mm": 1.0, "m": 1e3, "µm": 1e-3, "μm": 1e-3, "um": 1e-3, "in": 25.4}


def read_crack_lengths(source: TableSource, decimal: DecimalMark | None) -> dict[str, Floats]:
    """Rows of length in mm and cycles for each specimen, which has a name or its own column."""
    table = InputTable(source, _HEADINGS, decimal)
    roles, headings = table.roles, table.headings
    columns = [i for i in range(len(headings)) if i not in roles.values()]
    columns = [i for i in columns if re.search(_CYCLES, plain(headings[i]))] or columns
    if "length" not in roles or not columns:
        raise table.missing_column("needs a column length and a column of cycles")
    if (unit := table.units[roles["length"]]) not in _TO_MM:
        raise table.error(f'the length is in "{unit}"; use mm, m, µm or in')
    for i in columns:
        name, written = split_unit(headings[i])
        if (
            (table.units[i] or written).lower() not in ("", "cycles")
            or ("specimen" in roles and len(columns) > 1)
            or re.search(_NOT_CYCLES, plain(name))
        ):
            raise table.error(f"is {name} a number of cycles? Keep only length and unscaled cycles")
    readings = defaultdict(list)
    for count, row in enumerate(table.rows(), 1):
        length, cells = table.amount(row, roles["length"]) * _TO_MM[unit], row[1]
        for i in (i for i in columns if not is_missing(cells[i])):
            name = cells[roles["specimen"]] if "specimen" in roles else headings[i]
            readings[name].append((length, table.cycles(row, i, zero=True)))
        if count * len(columns) > MAX_READINGS:
            raise table.error(f"has more than the limit of {MAX_READINGS} readings")
    if table.notes:
        raise table.error(table.notes[0])
    return {name: np.array(rows) for name, rows in readings.items()}
