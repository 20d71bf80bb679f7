"""Detecting the layout of a text table from its first lines."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode
from typing import NamedTuple

from bench_config.common import units
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from daq.readers.text import numbers
from daq.readers.text.numbers import DecimalMark, NumberStyle, is_missing, is_number, is_value

MAX_COLUMNS = 1024
_MAX_SUMMARY_ROWS = 30
SPACES, ONE_COLUMN, UNUSED_DELIMITER = " ", "", "\x1f"
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]*[)\]])?)')  # "Time (s)" is one cell
_TIMESTAMP = re.compile(r"\d{1,4}[-./]\w{1,3}[-./]\d|\d{1,2}:\d\d")


class Column(NamedTuple):
    """A column's heading as written, and the unit from the heading or from a row of units."""

    heading: str
    unit: str
    numeric: bool


@dataclass(frozen=True)
class TextLayout:
    """How a table is written. `first_line` is the first line of data, counted from 1."""

    delimiter: str
    style: NumberStyle
    columns: tuple[Column, ...]
    first_line: int
    has_header: bool

    def __post_init__(self) -> None:
        if len(self.columns) > MAX_COLUMNS:
            raise InputError(f"has {len(self.columns)} columns; the limit is {MAX_COLUMNS}")


class _Row(NamedTuple):
    line: int
    cells: list[str]
    full_width: int  # the number of cells, including empty ones at the end
    comment: bool


def split_cells(line: str, delimiter: str) -> tuple[list[str], int]:
    """The cleaned cells of a line, without empty ones at the end, and the number with them."""
    line = line.rstrip("\n\x1a")
    if delimiter == SPACES:
        cells = [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    elif '"' in line:
        reader = csv.reader([line], delimiter=delimiter or UNUSED_DELIMITER, skipinitialspace=True)
        cells = next(reader)
    else:
        cells = line.split(delimiter) if delimiter else [line]
    cells, full_width = [numbers.clean(cell) for cell in cells], len(cells)
    while cells and not cells[-1]:
        cells.pop()
    return cells, full_width


def row_cells(line: str, delimiter: str) -> list[str]:
    """The cleaned cells of a line, without empty ones at the end."""
    return split_cells(line, delimiter)[0]


def is_comment(line: str) -> bool:
    """Whether a line starts with a # that is not a spreadsheet's error value, such as #N/A."""
    return line.startswith("#") and not is_missing(re.split(r"[,;|\s]", line)[0])


def detect_layout(lines: Sequence[str], decimal: DecimalMark | None) -> TextLayout:
    """The layout of a file that begins with `lines`. Errors do not name the file."""
    delimiter = _detect_delimiter(lines, decimal)
    rows = _rows(lines, delimiter)
    numeric, start = _find_data(rows)
    if start is not None and (later := _after_summary(rows, start)):
        rows = rows[later:]
        numeric, start = _find_data(rows)
    if start is None:
        raise InputError("contains no rows of numbers")
    # pandas uses numbers as the headings of unnamed columns, and no heading for the index.
    if rows[start].cells == ["", *map(str, range(len(numeric) - 1))] and rows[start + 1 :]:
        start += _has_row_numbers(rows[start + 1 :])
    elif not start and rows[0].cells == [*map(str, range(len(numeric)))]:
        # A program that writes 1000.0 would not write a sample as 0, so this is a header.
        start += any(re.search(r"\d[.,]\d*0$", row.cells[0]) for row in rows[1:])
    data = [row for row in rows[start:] if not row.comment]
    headings, unit_cells = _header(rows[:start], len(numeric), _has_row_numbers(data))
    columns = []
    for i in range(max(len(numeric), len(headings))):
        heading = cell_at(headings, i) or f"column_{i + 1}"
        unit = cell_at(unit_cells, i).strip("()[] -") or units.split_unit(heading)[1]
        columns.append(Column(heading, unit, i >= len(numeric) or numeric[i]))
    cells = [(r.line, c) for r in data for c, n in zip(r.cells, numeric, strict=False) if n]
    style = _detect_style(cells, delimiter, decimal)
    return TextLayout(delimiter, style, tuple(columns), rows[start].line, bool(headings))


def cell_at(cells: Sequence[str], i: int) -> str:
    """A cell, or "" beyond the end of the row."""
    return cells[i] if i < len(cells) else ""


def _rows(lines: Sequence[str], delimiter: str) -> list[_Row]:
    rows = (
        _Row(i, *split_cells(line.lstrip("# ") if comment else line, delimiter), comment)
        for i, (line, comment) in enumerate(zip(lines, map(is_comment, lines), strict=True), 1)
    )
    return [row for row in rows if row.cells]


def _find_data(rows: Sequence[_Row]) -> tuple[list[bool], int | None]:
    """Which columns contain numbers, and the index of the first row of data."""
    with_numbers = [row for row in rows if not row.comment and any(map(is_number, row.cells))]
    # Skip a preamble of "key, value" lines. The most frequent row length sets the width.
    sample = with_numbers[len(with_numbers) // 3 :]
    usual = mode(row.full_width for row in sample) if sample else 0
    later = [row.cells for row in sample if row.full_width == usual]
    width = max(map(len, later), default=0)
    numeric = [
        2 * sum(is_value(cell_at(row, i)) for row in later) >= len(later) for i in range(width)
    ]

    def is_filled(row: _Row) -> bool:
        texts = (cell for cell, n in zip(row.cells, numeric, strict=False) if not n)
        has_timestamp = row.full_width >= width and any(map(_TIMESTAMP.match, texts))
        return has_timestamp or any(map(is_number, row.cells))

    def is_data(row: _Row) -> bool:
        fits = all(is_value(cell) for cell, n in zip(row.cells, numeric, strict=False) if n)
        return fits and row.full_width >= width and is_filled(row) and not row.comment

    start = next((i for i, row in enumerate(rows) if any(numeric) and is_data(row)), None)
    if start is None:
        return numeric, None
    # A first row with a missing value or a bad cell is data, and must not become the header.
    first = start
    while first and not rows[first - 1].comment:
        row = rows[first - 1]
        is_unit_row = width > 1 and set(row.cells) == {"-"}
        if is_unit_row or not (all(map(is_missing, row.cells)) or is_filled(row)):
            break
        first -= 1
    header_above = first > 0 and len(rows[first - 1].cells) >= width
    all_missing = all(is_missing(cell) for row in rows[first:start] for cell in row.cells)
    return numeric, first if header_above or all_missing else start


def _after_summary(rows: Sequence[_Row], start: int) -> int:
    """The index of the header of a much longer table that follows a blank line, or else 0."""
    above = [row.cells for row in rows[:start]]
    for at in range(start + 1, min(start + _MAX_SUMMARY_ROWS, len(rows) // 5)):
        cells, after_blank = rows[at].cells, rows[at].line > rows[at - 1].line + 1
        words = len(cells) > 1 and not any(map(is_value, cells[1:]))
        if after_blank and words and cells not in above and not cells[0].startswith("#"):
            return at
    return 0


def _is_unit(cell: str) -> bool:
    return cell == "-" or cell[:1] + cell[-1:] in ("()", "[]") or bool(units.conversion(cell))


def _has_row_numbers(data: Sequence[_Row]) -> bool:
    first = [row.cells[0] for row in data[:50]]
    offsets = {int(cell) - i if cell.isdecimal() else None for i, cell in enumerate(first)}
    return offsets in ({0}, {1})


def _is_one_header(rows: Sequence[_Row], width: int) -> bool:
    """Whether consecutive rows of full width end in a row that names no unit in brackets."""
    consecutive = rows[-1].line - rows[0].line == len(rows) - 1
    brackets = any("(" in cell or "[" in cell for cell in rows[-1].cells)
    return consecutive and not brackets and all(row.full_width == width > 1 for row in rows)


def _header(above: Sequence[_Row], width: int, numbered: bool) -> tuple[list[str], list[str]]:
    """Names and units from the rows above the data. A row with too few cells is a title."""

    def is_wide(row: _Row) -> bool:
        return row.full_width >= width and len(row.cells) >= min(2, width)

    for at in range(len(above) - 1, max(len(above) - 4, 0), -1):  # more rows may follow the units
        in_header = at == len(above) - 1 or _is_one_header(above[at - 1 :], width)
        if in_header and any(map(_is_unit, above[at].cells)) and is_wide(above[at - 1]):
            return above[at - 1].cells, above[at].cells
    # R writes no heading for its row names.
    if above and numbered and above[-1].full_width == width - 1:
        return ["", *above[-1].cells], []
    return next((row.cells for row in above[:-4:-1] if is_wide(row)), []), []


def _detect_delimiter(lines: Sequence[str], decimal: DecimalMark | None) -> str:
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
            heading = rows[(_find_data(rows)[1] or 1) - 1].cells[-1]
            return ONE_COLUMN if _is_unit(heading) else ","
        raise InputError(
            f'"{commas[0]}" can be two columns, or one number with a decimal comma; '
            f"add a header, or {_ask_for_decimal()}"
        )
    return best


def _ask_for_decimal() -> str:
    return f"say which with {option('decimal', 'point')} or {option('decimal', 'comma')}"


def _score(lines: Sequence[str], delimiter: str) -> tuple[bool, bool, float]:
    """Whether there is data, whether a header fits it, and the share of cells that are numbers."""
    rows = _rows(lines[:300], delimiter)
    numeric, start = _find_data(rows)
    if start is None or (len(numeric) == 1) != (delimiter == ONE_COLUMN):
        return delimiter == "," and start is not None and "," in lines[rows[-1].line - 1], False, 0
    # Every delimiter is scored on the same lines, so that none wins by skipping most of them.
    with_digits = [row for row in rows if re.search(r"\d", lines[row.line - 1])]
    cells = [cell for row in with_digits[len(with_digits) // 2 :] for cell in row.cells]
    width = len(numeric)
    widest = width if delimiter == ONE_COLUMN else max(row.full_width for row in rows[start:])
    header = start > 0 and width <= len(rows[start - 1].cells) <= widest
    share = sum(map(is_value, cells)) / len(cells)
    return share >= 0.5 / width, header and share >= 0.5 / width, round(share, 1)


def _detect_style(
    cells: Sequence[tuple[int, str]], delimiter: str, decimal: DecimalMark | None
) -> NumberStyle:
    decimal = decimal or numbers.detect_decimal(cell for _, cell in cells)
    ambiguous = [(line, cell) for line, cell in cells if numbers.is_ambiguous(cell)]
    if decimal is None and ambiguous and (delimiter != "," or "," in ambiguous[0][1]):
        line, cell = ambiguous[0]
        raise InputError(
            f'line {line}: the mark in "{cell}" can be a decimal mark or a thousands separator; '
            + _ask_for_decimal()
        )
    decimal = decimal or "point"
    plain, grouped = NumberStyle(decimal, grouped=False), NumberStyle(decimal)
    return grouped if any(grouped.fits(c) and not plain.fits(c) for _, c in cells) else plain
