"""Text files whose program writes a header of its own: LabVIEW, MTS 793 and catman."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date

from bench_config.common import units
from bench_config.common.errors import InputError, suggest
from daq.readers.text import numbers
from daq.readers.text.layout import MAX_COLUMNS, Column, TextLayout, split_cells
from daq.readers.text.line_batches import Piece, Sieve, line_breaks, sifted
from daq.readers.text.numbers import Decimal, NumberStyle, is_number

CATMAN_INVALID = -1e6
_MOST_KINDS = 100


@dataclass(frozen=True)
class Dialect:
    """`rates_hz` are by column, where the header states them. `invalid` marks a missing value."""

    layout: TextLayout
    program: str = "text"
    rates_hz: Mapping[int, float] = field(default_factory=dict)
    sieve: Callable[[], Sieve] | None = None
    invalid: float | None = None
    notes: tuple[str, ...] = ()
    rows: int = 0  # that the header announces


def known_dialect(
    lines: Sequence[str],
    pieces: Callable[[], Iterator[Piece]],
    decimal: Decimal | None,
    part: str | None,
) -> Dialect | None:
    """By the first line. Errors do not name the file."""
    first = lines[0].lstrip('"') if lines else ""
    if first.startswith("LabVIEW Measurement"):
        return _labview(lines, decimal)
    if first.startswith("HBM_CATMAN_DATAFILE"):
        return _catman(lines, decimal)
    return _mts(first, pieces(), decimal, part) if first.startswith("MTS793|") else None


def _layout(
    delimiter: str, decimal: Decimal | None, columns: Sequence[Column], first_line: int
) -> TextLayout:
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"has {len(columns)} columns; the limit is {MAX_COLUMNS}")
    return TextLayout(
        delimiter, NumberStyle(decimal or "point", False), tuple(columns), first_line, True
    )


def _mark_in(rows: Sequence[str], delimiter: str) -> Decimal:
    """These programs write no thousands separators."""
    cells = (cell for row in rows[:200] for cell in split_cells(row, delimiter)[0])
    return "comma" if any("," in cell and numbers.COMMA.fits(cell) for cell in cells) else "point"


def _value(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


class _LabviewSegments:
    """A later segment must have the first one's channels."""

    def __init__(
        self, delimiter: str, names: Sequence[str], first: Mapping[str, list[str]]
    ) -> None:
        self._delimiter, self._names, self._first = delimiter, names, first
        self._header: dict[str, list[str]] | None = None
        self.start_s: float | None = None

    def whole(self, data: bytes) -> bool | None:
        return (
            True
            if self._header is None and b"Channels" not in data and b"***" not in data
            else None
        )

    def keeps(self, line: str) -> bool:
        if self._header is None and not line.startswith(("Channels", "***Start_Special")):
            return True
        key, *cells = split_cells(line, self._delimiter)[0] or [""]
        self._header = header = (self._header or {}) | {key: cells}
        if key == "X_Value":
            keys = header.keys() & {"Delta_X", "Y_Unit_Label"}
            if [key, *cells] != self._names or any(header[k] != self._first.get(k) for k in keys):
                raise InputError(
                    "its segments differ in channels, units or rate; save each by itself"
                )
            later_s = _value(header.get("X0", [""])[0]) - _value(self._first.get("X0", [""])[0])
            self.start_s = later_s if later_s > 0 else _moment_s(header) - _moment_s(self._first)
        if key == "X_Value" or (key.startswith("***End_Special") and "Channels" not in header):
            self._header = None
        return False


def _moment_s(header: Mapping[str, list[str]]) -> float:
    with suppress(KeyError, IndexError, ValueError):
        hours, minutes, seconds = map(_value, header["Time"][0].split(":"))
        day = date(*map(int, header["Date"][0].split("/"))) - date(2020, 1, 1)
        return 86400 * day.days + 3600 * hours + 60 * minutes + seconds
    return math.nan


def _labview(lines: Sequence[str], decimal: Decimal | None) -> Dialect:
    delimiter = lines[0].removeprefix("LabVIEW Measurement")[:1].strip("\n") or "\t"
    header, at = dict[str, list[str]](), 0
    while at < len(lines) and not lines[at].startswith("X_Value"):
        key, *cells = split_cells(lines[at], delimiter)[0] or [""]
        header[key], at = cells, at + 1
    if at == len(lines):
        raise InputError("is cut off: its header does not reach the row X_Value")
    names, timed = split_cells(lines[at], delimiter)[0], header.get("X_Columns") != ["No"]
    in_time = (header.get("X_Dimension") or ["Time"])[0] == "Time"
    columns, rates = [], dict[int, float]()
    for i, name in enumerate(names):
        unit, step = (
            [*header.get(key, [])[i - 1 : i], ""][0] for key in ("Y_Unit_Label", "Delta_X")
        )
        if name == "X_Value":
            columns.append(Column(name, units.TIME, timed and in_time))
        else:
            columns.append(Column(name, unit, (name, i) != ("Comment", len(names) - 1)))
            rates |= {i: 1 / _value(step)} if in_time and _value(step) > 0 else {}
    layout = _layout(delimiter, decimal or _mark_in(lines[at + 1 :], delimiter), columns, at + 2)
    return Dialect(layout, "LabVIEW", rates, lambda: _LabviewSegments(delimiter, names, header))


def _catman(lines: Sequence[str], decimal: Decimal | None) -> Dialect:
    text = "".join(lines[:20])
    code = re.search(r"SEPARATOR: *(\d{1,3})", text)
    delimiter = chr(int(code[1])) if code else "\t"
    filled = [
        (i, cells) for i, line in enumerate(lines) if (cells := split_cells(line, delimiter)[0])
    ]
    at = next(
        (n + 1 for n, (_, cells) in enumerate(filled) if cells[0].startswith("MAXLINES")),
        len(filled),
    )
    if len(filled) < at + 3:
        raise InputError("is cut off, or lacks MAXLINES and the rows of names and units below it")
    (row, names), rest = filled[at], filled[at + 1 :]
    # The header has rows of numbers too, but only the data follow a blank line.
    after = (
        i
        for i, cells in rest
        if not split_cells(lines[i - 1], delimiter)[0] and is_number(cells[0])
    )
    if (start := next(after, None)) is None:
        raise InputError("holds no rows of numbers after a blank line")
    written, rates = split_cells(lines[row + 1], delimiter)[0], {}
    for cells in (cells for i, cells in rest if i < start):
        for i, cell in enumerate(cells):
            step = re.fullmatch(r"dt *= *([\d.,eE+-]+) *(\S+)", cell)
            if step and (known := units.conversion(step[2])) and _value(step[1]) > 0:
                rates[i] = 1 / (_value(step[1]) * known.factor)
    columns = [Column(name, [*written[i : i + 1], ""][0], True) for i, name in enumerate(names)]
    # Its times are rounded: the first shows the jumps, and the header gives the steps.
    clocks = [
        i for i, c in enumerate(columns) if c.unit == "s" and re.match("Time|Zeit", c.heading)
    ]
    for i in clocks:
        columns[i] = Column("time", "s", i == clocks[0] and len(set(rates.values())) < 2)
    layout = _layout(delimiter, decimal or _mark_in(lines[start:], delimiter), columns, start + 1)
    rows = re.search(r"MAXLINES: *(\d{1,12})", text)
    return Dialect(
        layout, "catman", rates, invalid=CATMAN_INVALID, rows=int(rows[1]) if rows else 0
    )


class _MtsBlocks:
    """A block is a blank line, titles, a row of names, a row of units, and numbers."""

    def __init__(self, delimiter: str, wanted: tuple[str, ...] = ()) -> None:
        self._delimiter, self._wanted = delimiter, wanted
        self._above: list[str] = []
        self._kind: tuple[str, ...] = ()
        self._before: tuple[str, ...] = ()
        self.rows = Counter[tuple[str, ...]]()
        self.start_s: float | None = None

    def whole(self, data: bytes) -> bool | None:
        if not self._kind or re.search(rb"(?:^|\n)[\t\r ]*\n", data):
            return None
        self.rows[self._kind] += line_breaks(data)
        return self._kind == self._wanted

    def keeps(self, line: str) -> bool:
        if not line.strip():
            self._above, self._before, self._kind = [], self._kind or self._before, ()
        elif not self._kind:
            cells = split_cells(line, self._delimiter)[0]
            if len(self._above) != 1 and all(is_number(cell) or not cell for cell in cells):
                self._kind = tuple(self._above) or self._before  # or it goes on after a blank line
            self._above = [*self._above[-1:], line.rstrip()]
        if self._kind:
            self.rows[self._kind] += 1
        if len(self.rows) > _MOST_KINDS:
            raise InputError(f"has more than the limit of {_MOST_KINDS} kinds of block")
        return bool(self._kind) and self._kind == self._wanted


def _mts(
    signature: str, pieces: Iterator[Piece], decimal: Decimal | None, part: str | None
) -> Dialect:
    mark = [*signature.split("|")[5:6], "."][0]
    census = _MtsBlocks("\t")
    for _ in sifted(pieces, census):
        pass
    if not (kinds := {str(number): kind for number, kind in enumerate(census.rows, 1)}):
        raise InputError("holds no block of numbers")
    part = part or max(kinds, key=lambda number: census.rows[kinds[number]])
    if part not in kinds:
        raise InputError(f"has no kind of block {part}; {suggest(part, kinds)}")
    names, written = (split_cells(row, "\t")[0] for row in kinds[part])
    written += [""] * len(names)
    columns = [Column(name, unit, unit != "d") for name, unit in zip(names, written, strict=False)]
    notes = tuple(
        f"{census.rows[kind]} rows of {', '.join(split_cells(kind[0], chr(9))[0])} are left out; "
        f"--part {number} reads them"
        for number, kind in kinds.items()
        if number != part
    )
    layout = _layout("\t", decimal or ("comma" if mark == "," else "point"), columns, 1)
    return Dialect(layout, "MTS 793", sieve=lambda: _MtsBlocks("\t", kinds[part]), notes=notes)
