"""A table that both the terminal and the report can show."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench_config.common.formatting import significant


@dataclass(frozen=True)
class Table:
    """Cells are plain text. Columns are right-aligned, except for the `text_columns`."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    note: str = ""
    symbols: bool = False  # the cells have symbols such as σ_F0, and no text from the user


def table_if_any(
    title: str, rows: list[dict[str, str]], note: str = "", text_columns: Sequence[int] = (0,)
) -> list[Table]:
    """A list with one table, or an empty list without rows. A row maps headings to cells."""
    cells = [list(row.values()) for row in rows]
    return [Table(title, list(rows[0]), cells, text_columns, note)] if rows else []


def facts(title: str, entries: dict[str, str]) -> Table:
    """A table of names and values; empty values are left out."""
    return Table(title, ("", ""), [entry for entry in entries.items() if entry[1]], (0, 1))


def cell(value: float | None, digits: int = 3) -> str:
    """A number, or a dash for None."""
    return "–" if value is None else significant(value, digits)
