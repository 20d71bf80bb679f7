"""A small table from a file or a DataFrame, whose columns are recognised by their headings."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from bench_config.common.errors import InputError
from bench_config.common.option_names import option
from bench_config.common.units import split_unit
from daq.readers.text import numbers
from daq.readers.text.table import TextTable

if TYPE_CHECKING:
    import pandas as pd

TableSource: TypeAlias = "Path | pd.DataFrame"
Row = tuple[int, list[str]]  # a file's line number or a DataFrame's position, and the cells


def plain(text: str) -> str:
    """Lower case, with single spaces between the words."""
    return re.sub(r"[\s_-]+", " ", text.lower()).strip(" ?")


def _role(heading: str, patterns: Mapping[str, str]) -> str | None:
    """The last role whose pattern matches."""
    name = plain(split_unit(heading)[0])
    return next((r for r in reversed([*patterns]) if re.fullmatch(patterns[r], name)), None)


class InputTable:
    """`roles` gives the number of the column for each pattern that matches a heading."""

    def __init__(
        self,
        source: TableSource,
        patterns: Mapping[str, str],
        decimal: numbers.DecimalMark | None = None,
        part: str | None = None,
    ) -> None:
        self._decimal, self.roles = decimal, dict[str, int]()
        self._cells: TextTable | _FrameCells
        if isinstance(source, Path):
            self.name, self._cells = str(source), TextTable(source, decimal, part)
            self.headings = [column.heading for column in self._cells.layout.columns]
            self.units = [column.unit for column in self._cells.layout.columns]
            self.notes, self._has_header = self._cells.notes, self._cells.layout.has_header
        else:
            self.name, self._cells = "DataFrame", _FrameCells(source, patterns, decimal)
            self.headings, stated = self._cells.headings, source.attrs.get("units", {})
            self.units = [split_unit(each)[1] or stated.get(each, "") for each in self.headings]
            self.notes, self._has_header = [], bool(self.headings)
        self.rows, self.place = self._cells.rows, self._cells.place
        for i, heading in enumerate(self.headings):
            if (role := _role(heading, patterns)) and self.roles.setdefault(role, i) != i:
                first = self.headings[self.roles[role]]
                raise self.error(f"{first} and {heading} could each be the {role}; keep only one")

    def error(self, text: str) -> InputError:
        """An error that begins with the name of the table."""
        return InputError(f"{self.name}: {text}")

    def missing_column(self, text: str) -> InputError:
        """An error that ends with the columns that were found."""
        columns = f"its columns are {', '.join(self.headings)}"
        return self.error(f"{text}, but {columns if self._has_header else 'it has no header'}")

    def amount(self, row: Row, column: int, *, zero: bool = False) -> float:
        """The value of a cell that must be positive, or with `zero` not negative."""
        value = self._cells.number(row[0], column, cell := row[1][column])
        if not (0 < value < math.inf or (zero and value == 0)):
            problem = f'"{cell}" is not' if cell else "is empty; it must be"
            raise InputError(f"{self.place(row[0], column)}: {problem} a positive number")
        return value

    def cycles(self, row: Row, column: int, *, zero: bool = False) -> float:
        """Like `amount`, but 80.000 is refused: it more likely means 80 000 cycles than 80."""
        value, cell = self.amount(row, column, zero=zero), row[1][column]
        if self._decimal is None and value < 1000 and numbers.is_ambiguous(cell):
            raise InputError(
                f'{self.place(row[0], column)}: "{cell}" would be less than a thousand cycles; '
                f"remove the thousands separator, or give the decimal mark with {option('decimal')}"
            )
        return value


class _FrameCells:
    """The cells of a DataFrame as text, so that they get the same checks as those of a file.

    An index level counts as a column if its name has a role. Errors name the index label.
    """

    def __init__(
        self,
        frame: "pd.DataFrame",
        patterns: Mapping[str, str],
        decimal: numbers.DecimalMark | None,
    ) -> None:
        self._labels, names = frame.index.tolist(), frame.index.names
        if levels := [n for n in names if _role(str(n), patterns) and n not in frame.columns]:
            frame = frame.reset_index(levels)
        self.headings = [str(name).strip() for name in frame.columns]
        self._values = frame.astype(object).where(frame.notna(), "").to_numpy()
        texts = (numbers.clean(value) for value in self._values.flat if isinstance(value, str))
        self._decimal = decimal or numbers.detect_decimal(texts)

    def rows(self) -> Iterator[Row]:
        for position, values in enumerate(self._values):
            texts = (str(v).removesuffix(".0") if isinstance(v, float) else str(v) for v in values)
            if any(cells := [numbers.clean(text) for text in texts]):
                yield position, cells

    def place(self, position: int, column: int) -> str:
        return f"DataFrame: row {self._labels[position]!r}, column {self.headings[column]}"

    def number(self, position: int, column: int, cell: str) -> float:
        mark = self._decimal if isinstance(self._values[position, column], str) else "point"
        value = numbers.NumberStyle(mark or "point").parse(cell)
        if value is None or (not mark and numbers.is_ambiguous(cell)):
            unclear = f"has an unclear decimal mark; give it with {option('decimal')}"
            problem = unclear if numbers.is_number(cell) else "is not a number"
            raise InputError(f'{self.place(position, column)}: "{cell[:40]}" {problem}')
        return value
