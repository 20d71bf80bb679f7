"""Reading a text table in bounded memory. Every error names its line."""

import re
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.common.workers import Workers
from daq.readers.cache import temporary_file
from daq.readers.text.blocks import TextBlock, filtered, from_line, read_blocks
from daq.readers.text.dialects import Dialect, detect_dialect
from daq.readers.text.layout import SPACES, detect_layout, is_comment, row_cells, split_cells
from daq.readers.text.numbers import DecimalMark, is_missing, is_number
from daq.readers.text.workbook import is_workbook, sheet_to_text
from daq.recording import SIMULATED_MARK

_LINES_TO_DETECT, _THREADS = 2000, 2
_MIN_ROWS_TO_COMPARE, _MIN_SIGNAL_ROWS, _OUTLIER_FACTOR = 8, 100, 10


class ParsedBlock(NamedTuple):
    """A row of `values` for each column of numbers, and an Arrow array for each column of text."""

    values: Floats
    texts: Sequence[Any]
    lines: Sequence[int]
    source: TextBlock


class TextTable:
    """Delimited text, or a sheet of a workbook. Blank lines and # comments are skipped."""

    def __init__(
        self, path: Path, decimal: DecimalMark | None = None, part: str | None = None
    ) -> None:
        self.path = self._text_path = path
        self.notes: list[str] = []
        self._blank_line, kind = 0, "xlsx" if path.is_file() and is_workbook(path) else "text"
        if kind == "xlsx":
            self._text_path = temporary_file(self)
            with self._errors_with_path():
                has_decimals, self.notes = sheet_to_text(path, part, self._text_path)
            decimal = "point" if has_decimals else decimal
        with closing(read_blocks(self._text_path)) as blocks:
            lines = next(blocks, TextBlock(1, b"", 1.0)).lines(path)[:_LINES_TO_DETECT]
        with self._errors_with_path():
            dialect = detect_dialect(lines, self._text_path, decimal, part)
            self.dialect = dialect or Dialect(detect_layout(lines, decimal), kind)
        self.layout = self.dialect.layout
        self.notes += self.dialect.notes

    def note(self, text: str) -> None:
        """Add a note for the user, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def rows(self) -> Generator[tuple[int, list[str]], None, None]:
        """The line number and the cells of each row of data, one cell for each column."""
        with closing(self._text_blocks()) as blocks:
            for block in blocks:
                yield from self._rows_of(block)

    def blocks(
        self, columns: Sequence[int], texts: Sequence[int] = ()
    ) -> Generator[ParsedBlock, None, None]:
        """The numbers in `columns`, with NaN for an empty cell, and the text in `texts`."""
        import pyarrow as pa

        from daq.readers.text.fast_parser import Parsed, parse_block

        def parse(block: TextBlock) -> tuple[TextBlock, Parsed]:
            return block, parse_block(block.data, self.layout, columns, texts)

        count = 0
        with closing(self._text_blocks()) as blocks, ThreadPoolExecutor(_THREADS) as pool:
            jobs = (partial(parse, block) for block in blocks)
            for block, parsed in Workers(pool.submit, _THREADS + 2).in_order(jobs):
                if parsed:
                    self._note_blank_line_before(first := block.first_line)
                    yield ParsedBlock(*parsed, range(first, first + parsed[0].shape[1]), block)
                elif rows := list(self._rows_of(block)):
                    numbers = [[self.number(n, i, cells[i]) for i in columns] for n, cells in rows]
                    values = np.ascontiguousarray(np.array(numbers).reshape(len(rows), -1).T)
                    words = [["" if is_missing(c[i]) else c[i] for _, c in rows] for i in texts]
                    yield ParsedBlock(values, [*map(pa.array, words)], [n for n, _ in rows], block)
                count += parsed[0].shape[1] if parsed else len(rows)
        if count < self.dialect.stated_rows:
            self.note(f"the file is cut off: it has {count} of {self.dialect.stated_rows} rows")

    def number(self, line: int, column: int, cell: str) -> float:
        """The value of one cell."""
        if (value := self.layout.style.parse(cell)) is not None:
            return value
        cause = "is not a number"
        if is_number(cell):
            cause = (
                f"does not fit the decimal {self.layout.style.decimal} of the other numbers; "
                f"correct it, or give the decimal mark with {option('decimal')}"
            )
        raise InputError(f'{self.place(line, column)}: "{cell[:40]}" {cause}')

    def place(self, line: int, column: int) -> str:
        """The file, line and column of a cell, for a message."""
        return f"{self.path}: line {line}, column {self.layout.columns[column].heading}"

    @contextmanager
    def _errors_with_path(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            cause = str(error).removeprefix(f"{self._text_path}: ")
            raise InputError(f"{self.path}: {cause}") from None

    def _text_blocks(self) -> Generator[TextBlock, None, None]:
        with closing(read_blocks(self._text_path)) as all_blocks, self._errors_with_path():
            blocks, new_filter = from_line(all_blocks, self.layout.first_line), self.dialect.filter
            yield from filtered(blocks, new_filter()) if new_filter else blocks

    def _rows_of(self, block: TextBlock) -> Iterator[tuple[int, list[str]]]:
        lines = block.lines(self.path)
        if lines and not lines[-1].endswith("\n"):
            last = block.first_line + len(lines) - 1
            if self._is_cut_off(lines[-20:], last) and lines.pop().strip("\x1a\t "):
                self.note(f"the file is cut off: its last line, {last}, is left out")
        yield from self._split_rows(block.first_line, lines)
        filled = (block.first_line + i for i, line in enumerate(lines) if line.strip())
        self._note_blank_line_before(max(filled, default=0))

    def _is_cut_off(self, lines: Sequence[str], number: int) -> bool:
        """Whether a last line without a line break is cut off, judged by the lines before it."""
        if self.dialect.program not in ("text", "xlsx"):  # these programs end every line
            return True
        columns, parse = self.layout.columns, self.layout.style.parse
        rows = [row_cells(line, self.layout.delimiter) for line in lines]
        if len(rows) < 4 or len(rows[-1]) != len(columns) or not columns[-1].numeric:
            return False
        *before, cell = [row[-1] if row else "" for row in rows]
        if (value := parse(cell)) is None:
            return bool(re.fullmatch(r"[+-]?[\d.,]*[eE]?[+-]?", cell))
        *decimals, last = (len(re.sub(r"^[^.,]*", "", each)) for each in (*before, cell))
        fixed_format = len(before) >= _MIN_ROWS_TO_COMPARE and len(set(decimals)) == 1
        if fixed_format and last < decimals[0] > 2:
            return True
        if len(cell) >= min(map(len, before)) - 1:
            return False
        largest = max(abs(parse(each) or 0.0) for each in before)
        if abs(value) > _OUTLIER_FACTOR * largest and number > _MIN_SIGNAL_ROWS:
            return True  # the exponent is lost
        self.note(f"the last line, {number}, is short and has no line break; is it cut off?")
        return False

    def _split_rows(self, first: int, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        width, delimiter = len(self.layout.columns), self.layout.delimiter
        headings = [column.heading for column in self.layout.columns]
        needed = width - (headings[-1] in ("Comment", SIMULATED_MARK))
        for number, line in enumerate(lines, first):
            cells, full_width = split_cells(line, delimiter)
            if is_comment(line) and not self._is_label(number, line, cells):
                continue
            if width == 1 and not cells:
                if '"' in line:
                    cells = [""]
                else:  # in a single column, a blank line may or may not be an empty cell
                    self._blank_line = self._blank_line or number
            # Between spaces, it is impossible to tell which cell is the empty one.
            short = delimiter == SPACES and 0 < len(cells) < width and line.endswith("\n")
            if short or len(cells) > width:
                raise InputError(
                    f"{self.path}: line {number} has {len(cells)} cells, but the table has "
                    f"{width} columns"
                )
            if cells and full_width < needed and not line.endswith("\n"):
                self.note(f"the file is cut off: its last line, {number}, is left out")
            elif cells and cells != headings:
                yield number, cells + [""] * (width - len(cells))

    def _is_label(self, number: int, line: str, cells: Sequence[str]) -> bool:
        """Whether the # at the start of a line belongs to a name, such as #7."""
        columns = self.layout.columns
        if len(cells) != len(columns) or len(cells) == 1 or not is_number(cells[-1]):
            return False
        if not columns[0].numeric and not line.startswith("# "):
            return True
        if not any("starts with #" in note for note in self.notes):
            self.note(f"line {number} is left out, like every line that starts with #")
        return False

    def _note_blank_line_before(self, filled_line: int) -> None:
        if 0 < self._blank_line < filled_line:
            self.note(f"line {self._blank_line} is blank; if a sample is missing there, write NaN")
