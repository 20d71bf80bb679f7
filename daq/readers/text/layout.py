"""Finding out how a table of text is laid out, from its first lines."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

from bench_config.common import units
from bench_config.common.errors import InputError
from daq.readers.text import numbers
from daq.readers.text.numbers import Decimal, NumberStyle, is_missing, is_number

MAX_COLUMNS = 1024
_LONGEST_SUMMARY = 30
SPACES, ONE_COLUMN = " ", ""
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]*[)\]])?)')  # "Time (s)" is one cell
_STAMP = re.compile(r"\d{1,4}[-./]\w{1,3}[-./]\d|\d{1,2}:\d\d")
_HOW_TO_DECIDE = "say which with --decimal point or --decimal comma"


@dataclass(frozen=True)
class Column:
    """A column's heading as written, and the unit from the heading or from a row of units."""

    heading: str
    unit: str
    numeric: bool


@dataclass(frozen=True)
class TextLayout:
    """`first_line` counts from 1 and is the first line of data."""

    delimiter: str
    style: NumberStyle
    columns: tuple[Column, ...]
    first_line: int
    has_header: bool


class _Row(NamedTuple):
    line: int
    cells: list[str]
    slots: int  # the cells, with the empty ones at the end


def split_cells(line: str, delimiter: str) -> tuple[list[str], int]:
    """The tidy cells of a line without the empty ones at its end, and the count with them."""
    line = line.rstrip("\n\x1a")
    if delimiter == SPACES:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter or "\x1f", skipinitialspace=True))
    else:
        cells = line.split(delimiter) if delimiter else [line]
    cells, slots = [numbers.tidy(cell) for cell in cells], len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells, slots


def is_comment(line: str) -> bool:
    """Whether a line starts with #, other than as a spreadsheet's error value."""
    return line.startswith("#") and not is_missing(re.split(r"[,;|\s]", line)[0])


def detect_layout(lines: Sequence[str], decimal: Decimal | None) -> TextLayout:
    """The layout of a file that begins with `lines`. Errors do not name the file."""
    delimiter = _delimiter(lines, decimal)
    rows = _rows(lines, delimiter)
    numeric, start = _find_data(rows, lines)
    if start is not None and (later := _after_summary(rows, start)):
        rows = rows[later:]
        numeric, start = _find_data(rows, lines)
    if start is None:
        raise InputError("holds no rows of numbers")
    # pandas heads unnamed columns with their numbers, and its row numbers with nothing.
    if rows[start].cells == ["", *map(str, range(len(numeric) - 1))] and rows[start + 1 :]:
        start += _is_numbered(rows[start + 1 :])
    elif not start and rows[0].cells == [*map(str, range(len(numeric)))]:
        # Whoever writes 1000.0 below would not have written a sample as 0.
        start += any(re.search(r"\d[.,]\d*0$", row.cells[0]) for row in rows[1:])
    data = [row for row in rows[start:] if not is_comment(lines[row.line - 1])]
    headings, unit_cells = _header(rows[:start], len(numeric), _is_numbered(data))
    width = max(len(numeric), len(headings))
    if width > MAX_COLUMNS:
        raise InputError(f"has {width} columns; the limit is {MAX_COLUMNS}")
    columns = []
    for i in range(width):
        heading = _at(headings, i) or f"column_{i + 1}"
        unit = _at(unit_cells, i).strip("()[] -") or units.split_unit(heading)[1]
        columns.append(Column(heading, unit, i >= len(numeric) or numeric[i]))
    cells = [(r.line, c) for r in data for c, n in zip(r.cells, numeric, strict=False) if n]
    style = _style(cells, delimiter, decimal)
    return TextLayout(delimiter, style, tuple(columns), rows[start].line, bool(headings))


def _at(cells: Sequence[str], i: int) -> str:
    return cells[i] if i < len(cells) else ""


def _rows(lines: Sequence[str], delimiter: str) -> list[_Row]:
    bare = (line.lstrip("# ") if is_comment(line) else line for line in lines)
    rows = (_Row(i, *split_cells(line, delimiter)) for i, line in enumerate(bare, 1))
    return [row for row in rows if row.cells]


def _find_data(rows: Sequence[_Row], lines: Sequence[str]) -> tuple[list[bool], int | None]:
    """Which columns hold numbers, and the index of the first row of data."""
    plain = [row for row in rows if not is_comment(lines[row.line - 1])]
    with_numbers = [row for row in plain if any(map(is_number, row.cells))]
    # Past any preamble of "key, value" lines; and the usual row, not a ragged one, sets the width.
    sample = with_numbers[len(with_numbers) // 3 :]
    usual = mode(row.slots for row in sample) if sample else 0
    later = [row.cells for row in sample if row.slots == usual]
    width = max(map(len, later), default=0)
    numeric = [
        sum(is_number(cell) or is_missing(cell) for cell in (_at(row, i) for row in later))
        >= len(later) / 2
        for i in range(width)
    ]

    def fitting(row: _Row) -> list[bool]:
        cells = [cell for cell, n in zip(row.cells, numeric, strict=False) if n]
        return [is_number(cell) or is_missing(cell) for cell in cells]

    def is_stamped(row: _Row) -> bool:
        texts = (cell for cell, n in zip(row.cells, numeric, strict=False) if not n)
        return row.slots >= width and any(map(_STAMP.match, texts))

    def is_data(row: _Row) -> bool:
        whole = all(fitting(row)) and row.slots >= width
        filled = any(map(is_number, row.cells)) or is_stamped(row)
        return whole and filled and not is_comment(lines[row.line - 1])

    start = next((i for i, row in enumerate(rows) if any(numeric) and is_data(row)), None)
    if start is None:
        return numeric, None
    # A first row with a marker or a spoilt cell is data, and must not pass for the header.
    first = start
    while first and not is_comment(lines[rows[first - 1].line - 1]):
        row = rows[first - 1]
        if not (
            all(map(is_missing, row.cells)) or any(map(is_number, row.cells)) or is_stamped(row)
        ):
            break
        if width > 1 and set(row.cells) == {"-"}:  # a row of units
            break
        first -= 1
    header_above = first > 0 and len(rows[first - 1].cells) >= width
    markers_only = all(is_missing(cell) for row in rows[first:start] for cell in row.cells)
    return numeric, first if header_above or markers_only else start


def _after_summary(rows: Sequence[_Row], start: int) -> int:
    """Where a far longer table with other headings begins below a blank line; else 0."""
    above = [row.cells for row in rows[:start]]
    for at in range(start + 1, min(start + _LONGEST_SUMMARY, len(rows) // 5)):
        cells, apart = rows[at].cells, rows[at].line > rows[at - 1].line + 1
        words = len(cells) > 1 and not any(
            is_number(cell) or is_missing(cell) for cell in cells[1:]
        )
        if apart and words and cells not in above and not cells[0].startswith("#"):
            return at
    return 0


def _is_unit(cell: str) -> bool:
    return cell == "-" or cell[:1] + cell[-1:] in ("()", "[]") or bool(units.conversion(cell))


def _is_numbered(data: Sequence[_Row]) -> bool:
    first = [row.cells[0] for row in data[:50]]
    return all(map(str.isdecimal, first)) and {int(c) - i for i, c in enumerate(first)} in (
        {0},
        {1},
    )


def _adjoin(rows: Sequence[_Row], width: int) -> bool:
    together = rows[-1].line - rows[0].line == len(rows) - 1
    return (
        together
        and width > 1
        and all(row.slots == width for row in rows)
        and not any("(" in c or "[" in c for c in rows[-1].cells)
    )


def _header(above: Sequence[_Row], width: int, numbered: bool) -> tuple[list[str], list[str]]:
    """Names and units from the rows above the data. A row with too few cells is a title."""

    def spans(row: _Row) -> bool:
        return row.slots >= width and len(row.cells) >= min(2, width)

    for at in range(len(above) - 1, max(len(above) - 4, 0), -1):  # more rows may follow the units
        known = sum(map(_is_unit, above[at].cells))
        if (
            known
            and spans(above[at - 1])
            and (at == len(above) - 1 or _adjoin(above[at - 1 :], width))
        ):
            return above[at - 1].cells, above[at].cells
    if above and numbered and above[-1].slots == width - 1:  # R gives its row names no heading
        return ["", *above[-1].cells], []
    return next((row.cells for row in above[:-4:-1] if spans(row)), []), []


def _delimiter(lines: Sequence[str], decimal: Decimal | None) -> str:
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])):
        return declared[1]
    with_digits = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    later = [re.sub(r'"[^"]*"', "", line).strip() for line in with_digits[len(with_digits) // 2 :]]
    for delimiter in "\t;|":
        if sum(delimiter in line for line in later) > len(later) / 2:
            return delimiter
    scores = {each: _score(lines, each) for each in (",", SPACES, ONE_COLUMN)}
    best = max(scores, key=lambda each: scores[each])
    commas = [line for line in later if "," in line]
    if best == "," and commas and scores[","][0] and scores[","] == scores[ONE_COLUMN]:
        if decimal:
            return "," if decimal == "point" else ONE_COLUMN
        if len(commas) < len(later) or any(re.search(r",0\d", line) for line in commas):
            return ONE_COLUMN
        if scores[","][1]:  # both fit the header: "load,cycles", or else "strain, µm/m"
            rows = _rows(lines, ",")
            heading = rows[(_find_data(rows, lines)[1] or 1) - 1].cells[-1]
            return ONE_COLUMN if _is_unit(heading) else ","
        raise InputError(
            f'"{commas[0]}" can be two columns, or one number with a decimal comma; '
            f"add a header, or {_HOW_TO_DECIDE}"
        )
    return best


def _score(lines: Sequence[str], delimiter: str) -> tuple[bool, bool, float]:
    """Whether there is data, whether a header fits it, and the share of cells that are numbers."""
    rows = _rows(lines[:300], delimiter)
    numeric, start = _find_data(rows, lines)
    if start is None or (len(numeric) == 1) != (delimiter == ONE_COLUMN):
        return delimiter == "," and start is not None and "," in lines[rows[-1].line - 1], False, 0
    # Judged on the same lines for every delimiter, so that none wins by skipping most of them.
    with_digits = [row for row in rows if re.search(r"\d", lines[row.line - 1])]
    cells = [cell for row in with_digits[len(with_digits) // 2 :] for cell in row.cells]
    width = len(numeric)
    widest = width if delimiter == ONE_COLUMN else max(row.slots for row in rows[start:])
    header = start > 0 and width <= len(rows[start - 1].cells) <= widest
    share = sum(is_number(cell) or is_missing(cell) for cell in cells) / len(cells)
    return share >= 0.5 / width, header and share >= 0.5 / width, round(share, 1)


def _style(
    cells: Sequence[tuple[int, str]], delimiter: str, decimal: Decimal | None
) -> NumberStyle:
    decimal = decimal or numbers.decimal_evidence(cell for _, cell in cells)
    doubtful = [(line, cell) for line, cell in cells if numbers.reads_two_ways(cell)]
    if decimal is None and doubtful and (delimiter != "," or "," in doubtful[0][1]):
        line, cell = doubtful[0]
        raise InputError(
            f'line {line}: the mark in "{cell}" can be a decimal mark or group thousands; '
            + _HOW_TO_DECIDE
        )
    decimal = decimal or "point"
    plain, grouped = NumberStyle(decimal, grouped=False), NumberStyle(decimal)
    return grouped if any(grouped.fits(c) and not plain.fits(c) for _, c in cells) else plain
