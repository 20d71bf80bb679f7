"""Tables of a crack's length against cycles."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from analysis.tables.headings import amount, check_cycles, column_roles, header_seen, plain
from bench_config.common import units
from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.readers.text.numbers import Decimal, is_missing
from daq.readers.text.table import TextTable

MAX_READINGS = 1_000_000
_HEADINGS = {
    "length": r"a|(half )?(crack ?)?(length|depth|size)( mm)?",
    "specimen": r"specimen|id|name",
}
_CYCLES = r"cycle|zyklen|lastwechsel|^n\b"
_NO_CYCLES = (
    r"\b(k|kilo|m|mega) ?cycles|1000|10 ?\^|thousand|million"
    r"|\b(hours?|h|min|minutes|seconds|time|date|reading|row|index|load|force|stress|torque)\b"
)
_TO_MM = {"": 1.0, "mm": 1.0, "m": 1e3, "µm": 1e-3, "μm": 1e-3, "um": 1e-3, "in": 25.4}


def read_crack_lengths(path: Path, decimal: Decimal | None) -> dict[str, Floats]:
    """Rows of length in mm and cycles, by specimen: named in a column, or each with its own."""
    table = TextTable(path, decimal)
    roles, columns = column_roles(table, _HEADINGS), table.layout.columns
    counts = [i for i in range(len(columns)) if i not in roles.values()]
    counts = [i for i in counts if re.search(_CYCLES, plain(columns[i].heading))] or counts
    if "length" not in roles or not counts:
        raise InputError(
            f"{path}: needs a column length, and cycles beside it, but {header_seen(table)}"
        )
    if (unit := columns[roles["length"]].unit) not in _TO_MM:
        raise InputError(f'{path}: the length is in "{unit}"; use mm, m, µm or in')
    for i in counts:
        name, written = units.split_unit(columns[i].heading)
        if (
            (columns[i].unit or written).lower() not in ("", "cycles")
            or ("specimen" in roles and len(counts) > 1)
            or re.search(_NO_CYCLES, plain(name))
        ):
            raise InputError(
                f"{path}: is {name} a number of cycles? Keep only length and cycles, in full"
            )
    readings, total = defaultdict(list), 0
    for line, cells in table.rows():
        length = amount(table, line, roles["length"], cells) * _TO_MM[unit]
        for i in (i for i in counts if not is_missing(cells[i])):
            if decimal is None:
                check_cycles(table, line, i, cells)
            name = cells[roles["specimen"]] if "specimen" in roles else columns[i].heading
            readings[name].append((length, amount(table, line, i, cells, zero=True)))
        if (total := total + len(counts)) > MAX_READINGS:
            raise InputError(f"{path}: has more than the limit of {MAX_READINGS} readings")
    if table.notes:
        raise InputError(f"{path}: {table.notes[0]}")
    return {name: np.array(rows) for name, rows in readings.items()}
