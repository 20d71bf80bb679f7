"""Text files with the header of a particular program: LabVIEW, MTS 793 and catman.

lvm-read cannot replace the LabVIEW reader: it takes a cut-off last number as a sample without a
warning, and it needs 12 times the CPU time and 12 times the memory for a million rows.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from bench_config.common import units
from bench_config.common.errors import InputError, suggest
from bench_config.common.option_names import option
from daq.readers.text.blocks import LineFilter, count_lines, filtered, read_blocks
from daq.readers.text.layout import Column, TextLayout, cell_at, row_cells
from daq.readers.text.numbers import COMMA, DecimalMark, NumberStyle, is_number

CATMAN_INVALID = -1e6
_MAX_MTS_KINDS = 100
_Header = Mapping[str, list[str]]


@dataclass(frozen=True)
class Dialect:
    """A layout, and what the header states: the rate of each column and the number of rows."""

    layout: TextLayout
    program: str = "text"
    rates_hz: Mapping[int, float] = field(default_factory=dict)
    filter: Callable[[], LineFilter] | None = None
    invalid: float | None = None  # the value that marks a missing sample
    notes: tuple[str, ...] = ()
    stated_rows: int = 0


def detect_dialect(
    lines: Sequence[str], path: Path, decimal: DecimalMark | None, part: str | None
) -> Dialect | None:
    """The dialect that the first line shows, or None. Errors do not name the file."""
    first = lines[0].lstrip('"') if lines else ""
    if first.startswith("LabVIEW Measurement"):
        return _labview(lines, decimal)
    if first.startswith("HBM_CATMAN_DATAFILE"):
        return _catman(lines, decimal)
    return _mts(first, path, decimal, part) if first.startswith("MTS793|") else None


def _layout(
    lines: Sequence[str],
    start: int,
    delimiter: str,
    decimal: DecimalMark | None,
    columns: list[Column],
) -> TextLayout:
    """The data begin at `lines[start]`. These programs write no thousands separators."""
    cells = (cell for line in lines[start : start + 200] for cell in row_cells(line, delimiter))
    decimal = decimal or ("comma" if any("," in c and COMMA.fits(c) for c in cells) else "point")
    return TextLayout(delimiter, NumberStyle(decimal, False), tuple(columns), start + 1, True)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


class _LabviewFilter:
    """Drops the headers of later segments, which must have the channels of the first."""

    def __init__(self, delimiter: str, names: Sequence[str], first: _Header) -> None:
        self._delimiter, self._names, self._first = delimiter, names, first
        self._header: dict[str, list[str]] | None = None
        self.start_s: float | None = None

    def keeps_block(self, data: bytes) -> bool | None:
        return (self._header is None and b"Channels" not in data and b"***" not in data) or None

    def keeps_line(self, line: str) -> bool:
        if self._header is None and not line.startswith(("Channels", "***Start_Special")):
            return True
        key, *cells = row_cells(line, self._delimiter) or [""]
        self._header = header = (self._header or {}) | {key: cells}
        if key == "X_Value":
            keys = header.keys() & {"Delta_X", "Y_Unit_Label"}
            if [key, *cells] != self._names or any(header[k] != self._first.get(k) for k in keys):
                raise InputError("its segments differ in channels, units or rate; save each alone")
            first, now = (_number(cell_at(h.get("X0", []), 0)) for h in (self._first, header))
            self.start_s = now - first if now > first else _time_s(header) - _time_s(self._first)
        if key == "X_Value" or (key.startswith("***End_Special") and "Channels" not in header):
            self._header = None
        return False


def _time_s(header: _Header) -> float:
    """The date and time of a LabVIEW segment in seconds; NaN if they are missing."""
    with suppress(KeyError, IndexError, ValueError):
        hours, minutes, seconds = map(_number, header["Time"][0].split(":"))
        day = date(*map(int, header["Date"][0].split("/"))) - date(2020, 1, 1)
        return 86400 * day.days + 3600 * hours + 60 * minutes + seconds
    return math.nan


def _labview(lines: Sequence[str], decimal: DecimalMark | None) -> Dialect:
    delimiter = lines[0].removeprefix("LabVIEW Measurement")[:1].strip("\n") or "\t"
    at = next((i for i, line in enumerate(lines) if line.startswith("X_Value")), None)
    if at is None:
        raise InputError("is cut off: its header ends before the row X_Value")
    *rows, names = (row_cells(line, delimiter) for line in lines[: at + 1])
    header = {row[0]: row[1:] for row in rows if row}
    x_is_time = (header.get("X_Dimension") or ["Time"])[0] == "Time"
    columns, rates = [], dict[int, float]()
    for i, name in enumerate(names):
        unit, step = (cell_at(["", *header.get(key, [])], i) for key in ("Y_Unit_Label", "Delta_X"))
        if name == "X_Value":
            has_times = x_is_time and header.get("X_Columns") != ["No"]
            columns.append(Column(name, units.TIME, has_times))
        else:
            columns.append(Column(name, unit, (name, i) != ("Comment", len(names) - 1)))
            rates |= {i: 1 / _number(step)} if x_is_time and _number(step) > 0 else {}
    layout = _layout(lines, at + 1, delimiter, decimal, columns)
    return Dialect(layout, "LabVIEW", rates, lambda: _LabviewFilter(delimiter, names, header))


def _catman(lines: Sequence[str], decimal: DecimalMark | None) -> Dialect:
    text = "".join(lines[:20])
    code = re.search(r"SEPARATOR: *(\d{1,3})", text)
    delimiter = chr(int(code[1])) if code else "\t"
    rows = [row_cells(line, delimiter) for line in lines]
    filled = [i for i, cells in enumerate(rows) if cells]
    at = next((i for i in filled if rows[i][0].startswith("MAXLINES")), len(rows))
    if len(below := [i for i in filled if i > at]) < 3:
        raise InputError("is cut off, or lacks MAXLINES and the rows of names and units below it")
    # The header has rows of numbers too, but only the data follow a blank line.
    start = next((i for i in below[1:] if not rows[i - 1] and is_number(rows[i][0])), None)
    if start is None:
        raise InputError("contains no rows of numbers after a blank line")
    (names, unit_cells), rates = rows[below[0] : below[0] + 2], {}
    for cells in rows[below[1] : start]:
        for i, cell in enumerate(cells):
            step = re.fullmatch(r"dt *= *([\d.,eE+-]+) *(\S+)", cell)
            if step and (known := units.conversion(step[2])) and _number(step[1]) > 0:
                rates[i] = 1 / (_number(step[1]) * known.factor)
    columns = [Column(name, cell_at(unit_cells, i), True) for i, name in enumerate(names)]
    # The times are rounded. The first time column shows the gaps, and the header gives the rates.
    times = [i for i, c in enumerate(columns) if c.unit == "s" and re.match("Time|Zeit", c.heading)]
    for i in times:
        columns[i] = Column("time", "s", i == times[0] and len(set(rates.values())) < 2)
    layout = _layout(lines, start, delimiter, decimal, columns)
    stated_rows = int(found[1]) if (found := re.search(r"MAXLINES: *(\d{1,12})", text)) else 0
    return Dialect(layout, "catman", rates, invalid=CATMAN_INVALID, stated_rows=stated_rows)


class _MtsFilter:
    """Keeps one kind of block, and counts the rows of every kind.

    An MTS block is a blank line, titles, a row of names, a row of units, and numbers. The rows of
    names and units are its kind.
    """

    def __init__(self, wanted: tuple[str, ...] = ()) -> None:
        self._wanted = wanted
        self._header: list[str] = []
        self._kind = self._previous_kind = tuple[str, ...]()
        self.rows = Counter[tuple[str, ...]]()
        self.start_s: float | None = None

    def keeps_block(self, data: bytes) -> bool | None:
        if not self._kind or re.search(rb"(?:^|\n)[\t\r ]*\n", data):
            return None
        self.rows[self._kind] += count_lines(data)
        return self._kind == self._wanted

    def keeps_line(self, line: str) -> bool:
        if not line.strip():
            self._previous_kind = self._kind or self._previous_kind
            self._header, self._kind = [], ()
        elif not self._kind:
            if len(self._header) != 1 and all(is_number(c) or not c for c in row_cells(line, "\t")):
                # Numbers directly after a blank line continue the previous block.
                self._kind = tuple(self._header) or self._previous_kind
            self._header = [*self._header[-1:], line.rstrip()]
        if self._kind:
            self.rows[self._kind] += 1
        if len(self.rows) > _MAX_MTS_KINDS:
            raise InputError(f"has more than the limit of {_MAX_MTS_KINDS} kinds of block")
        return bool(self._kind) and self._kind == self._wanted


def _mts(signature: str, path: Path, decimal: DecimalMark | None, part: str | None) -> Dialect:
    list(filtered(read_blocks(path), counter := _MtsFilter()))  # keeps nothing, and only counts
    if not (kinds := {str(number): kind for number, kind in enumerate(counter.rows, 1)}):
        raise InputError("contains no block of numbers")
    part = str(part or max(kinds, key=lambda number: counter.rows[kinds[number]]))
    if part not in kinds:
        raise InputError(f"has no kind of block {part}; {suggest(part, kinds)}")
    names, unit_cells = (row_cells(row, "\t") for row in kinds[part])
    unit_cells += [""] * len(names)
    columns = [Column(n, unit, unit != "d") for n, unit in zip(names, unit_cells, strict=False)]
    notes = tuple(
        f"{counter.rows[kind]} rows of {', '.join(row_cells(kind[0], chr(9)))} are left out; "
        f"read them with {option('part', number)}"
        for number, kind in kinds.items()
        if number != part
    )
    decimal = decimal or ("comma" if cell_at(signature.split("|"), 5) == "," else "point")
    layout = _layout([], 0, "\t", decimal, columns)
    return Dialect(layout, "MTS 793", filter=lambda: _MtsFilter(kinds[part]), notes=notes)
