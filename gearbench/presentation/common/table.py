"""A table that the terminal and the report both can show."""

from collections.abc import Sequence
from dataclasses import dataclass

from bench_config.common.formatting import significant


@dataclass(frozen=True)
class Table:
    """Cells are plain text. Columns are numbers, set to the right, unless in `text_columns`."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: Sequence[int] = (0,)
    note: str = ""
    symbols: bool = False  # its text is ours, and has symbols such as σ_F0


def facts(title: str, entries: dict[str, str]) -> Table:
    """A table of names and values; empty values are left out."""
    return Table(title, ("", ""), [entry for entry in entries.items() if entry[1]], (0, 1))


def cell(value: float | None, digits: int = 3) -> str:
    """A number, or a dash where there is none."""
    return "–" if value is None else significant(value, digits)
