"""Reading a table of text in bounded memory, with the line of every mistake."""

import tempfile
import weakref
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from bench_config.common.workers import Workers
from daq.readers.text.dialects import Dialect, known_dialect
from daq.readers.text.last_line import last_line
from daq.readers.text.layout import SPACES, detect_layout, is_comment, split_cells
from daq.readers.text.line_batches import Piece, from_line, pieces_of, sifted
from daq.readers.text.numbers import Decimal, is_missing, is_number
from daq.readers.text.workbook import is_workbook, write_sheet
from daq.recording import SIMULATED_MARK

_LINES_TO_DETECT, _THREADS = 2000, 2


@dataclass(frozen=True, eq=False)
class Batch:
    """A row of `values` for each column of numbers, and one of Arrow's arrays for each of text.

    `lines` are those that they came from, and `start_s` is the first one's time, if a header says.
    """

    values: Floats
    texts: Sequence[Any]
    lines: Sequence[int]
    progress: float
    start_s: float | None


class TextTable:
    """Delimited text, or a workbook's sheet. Blank lines and # comments are passed over."""

    def __init__(self, path: Path, decimal: Decimal | None = None, part: str | None = None) -> None:
        self.path = self._source = path
        self.notes: list[str] = []
        self._blank_line, of_sheet = 0, path.is_file() and is_workbook(path)
        if of_sheet:
            folder = tempfile.TemporaryDirectory(prefix="gearbench-", ignore_cleanup_errors=True)
            weakref.finalize(self, folder.cleanup)
            self._source = Path(folder.name) / "sheet"
            has_numbers, self.notes = write_sheet(path, part, self._source)
            decimal = "point" if has_numbers else decimal
        with closing(pieces_of(self._source)) as pieces:
            lines = next(pieces, Piece(1, b"", 1.0)).lines(path)[:_LINES_TO_DETECT]
        with self._named():
            known = known_dialect(lines, partial(pieces_of, self._source), decimal, part)
            self.dialect = known or Dialect(
                detect_layout(lines, decimal), "xlsx" if of_sheet else "text"
            )
        self.layout = self.dialect.layout
        self.notes += self.dialect.notes

    def note(self, text: str) -> None:
        """Keep a remark for the user, once."""
        if text not in self.notes:
            self.notes.append(text)

    def rows(self) -> Generator[tuple[int, list[str]], None, None]:
        """Each line of data with its number, as one cell for each column."""
        with closing(self._pieces()) as pieces:
            for piece in pieces:
                yield from self._rows_of(piece)

    def batches(
        self, columns: Sequence[int], texts: Sequence[int] = ()
    ) -> Generator[Batch, None, None]:
        """The numbers of some columns, with NaN for an empty cell; and the text of others."""
        from daq.readers.text.quick_parsing import parse_quickly

        def parsed(piece: Piece) -> tuple[Piece, tuple[Floats, list[Any]] | None]:
            return piece, parse_quickly(piece.data, self.layout, columns, texts)

        count = 0
        with closing(self._pieces()) as pieces, ThreadPoolExecutor(_THREADS) as pool:
            jobs = (partial(parsed, piece) for piece in pieces)
            for piece, quick in Workers(pool.submit, _THREADS + 2).in_order(jobs):
                if quick:
                    self._check_blank(piece.first_line)
                    lines = range(piece.first_line, piece.first_line + quick[0].shape[1])
                    yield Batch(*quick, lines, piece.progress, piece.start_s)
                elif rows := list(self._rows_of(piece)):
                    yield self._carefully(piece, rows, columns, texts)
                count += len(lines) if quick else len(rows)
        if count < self.dialect.rows:
            self.note(f"the file is cut off: it has {count} of {self.dialect.rows} rows")

    def number(self, line: int, column: int, cell: str) -> float:
        """The value of one cell."""
        if (value := self.layout.style.parse(cell)) is not None:
            return value
        cause = "is not a number"
        if is_number(cell):
            cause = (
                f"does not fit the decimal {self.layout.style.decimal} of the other numbers; "
                "correct it, or give the mark with --decimal"
            )
        raise InputError(f'{self.place(line, column)}: "{cell[:40]}" {cause}')

    def place(self, line: int, column: int) -> str:
        """File, line and column, for a message."""
        return f"{self.path}: line {line}, column {self.layout.columns[column].heading}"

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(
                f"{self.path}: {str(error).removeprefix(f'{self._source}: ')}"
            ) from None

    def _pieces(self) -> Generator[Piece, None, None]:
        with closing(pieces_of(self._source)) as whole, self._named():
            pieces = from_line(whole, self.layout.first_line)
            yield from sifted(pieces, self.dialect.sieve()) if self.dialect.sieve else pieces

    def _rows_of(self, piece: Piece) -> Iterator[tuple[int, list[str]]]:
        lines = piece.lines(self.path)
        if lines and not lines[-1].endswith("\n"):
            last, own = piece.first_line + len(lines) - 1, self.dialect.program in ("text", "xlsx")
            verdict = last_line(lines[-20:], last, self.layout) if own else "cut"
            if verdict == "cut" and lines.pop().strip("\x1a\t "):
                self.note(f"the file is cut off: its last line, {last}, is left out")
            elif verdict == "short":
                self.note(f"the last line, {last}, is short and has no line break; is it cut off?")
        yield from self._cells(piece.first_line, lines)
        filled = (piece.first_line + i for i, line in enumerate(lines) if line.strip())
        self._check_blank(max(filled, default=0))

    def _carefully(
        self,
        piece: Piece,
        rows: list[tuple[int, list[str]]],
        columns: Sequence[int],
        texts: Sequence[int],
    ) -> Batch:
        import pyarrow as pa

        numbers = [[self.number(line, i, cells[i]) for i in columns] for line, cells in rows]
        words = [pa.array(["" if is_missing(c[i]) else c[i] for _, c in rows]) for i in texts]
        values, lines = np.array(numbers).reshape(len(rows), -1).T, [n for n, _ in rows]
        return Batch(np.ascontiguousarray(values), words, lines, piece.progress, piece.start_s)

    def _cells(self, first: int, lines: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        width, delimiter = len(self.layout.columns), self.layout.delimiter
        headings = [column.heading for column in self.layout.columns]
        needed = width - (headings[-1] in ("Comment", SIMULATED_MARK))
        for number, line in enumerate(lines, first):
            cells, slots = split_cells(line, delimiter)
            if is_comment(line) and not self._is_label(number, line, cells):
                continue
            if width == 1 and not cells:
                cells = self._empty_cell(number, line)
            # Between spaces an empty cell leaves no trace, so nobody can tell which one it was.
            short = delimiter == SPACES and 0 < len(cells) < width and line.endswith("\n")
            if short or len(cells) > width:
                raise InputError(
                    f"{self.path}: line {number} has {len(cells)} cells, but the table has "
                    f"{width} columns"
                )
            if cells and slots < needed and not line.endswith("\n"):
                self.note(f"the file is cut off: its last line, {number}, is left out")
            elif cells and cells != headings:
                yield number, cells + [""] * (width - len(cells))

    def _is_label(self, number: int, line: str, cells: Sequence[str]) -> bool:
        """Whether a # begins a name such as #7 and no comment."""
        columns = self.layout.columns
        if len(cells) != len(columns) or len(cells) == 1 or not is_number(cells[-1]):
            return False
        if not columns[0].numeric and not line.startswith("# "):
            return True
        if not any("starts with #" in note for note in self.notes):
            self.note(f"line {number}, like any that starts with #, is left out")
        return False

    def _empty_cell(self, number: int, line: str) -> list[str]:
        """In a single column "" is an empty cell, but a blank line may be either."""
        if '"' in line:
            return [""]
        self._blank_line = self._blank_line or number
        return []

    def _check_blank(self, filled_line: int) -> None:
        if 0 < self._blank_line < filled_line:
            self.note(f"line {self._blank_line} is blank; if a sample is missing there, write NaN")
