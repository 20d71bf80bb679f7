"""A sheet of an Excel workbook as lines of text, for the one reader of tables."""

import re
import warnings
import zipfile
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from bench_config.common.errors import InputError, suggest
from daq.readers.text.layout import MAX_COLUMNS

MAX_UNPACKED_BYTES, _MAX_TEXT_BYTES, _MAX_ROWS = 1_000_000_000, 50_000_000, 1_048_576


def is_workbook(path: Path) -> bool:
    """By its first bytes."""
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: is an old or a locked Excel file; save it as .xlsx without a password"
        )
    return start.startswith(b"PK\x03\x04")


def write_sheet(path: Path, sheet: str | None, target: Path) -> tuple[bool, list[str]]:
    """Write it with tabs, a line to a row. Says whether it held true numbers, and what to note."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        if "[Content_Types].xml" not in sizes:
            raise InputError("is an archive, and no Excel workbook; unpack it")
        others = sum(
            size
            for name, size in sizes.items()
            if "worksheets/" not in name and "media/" not in name
        )
        if sum(sizes.values()) > MAX_UNPACKED_BYTES or others > _MAX_TEXT_BYTES:
            raise InputError(
                f"unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**9} GB, or 50 MB of"
                " text"
            )
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                return _write(_filled(book), sheet, target)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError:
        raise
    except Exception as error:  # the library has no error of its own
        raise InputError(f"{path}: is cut off, or no Excel workbook ({error})") from None


def _filled(book: Any) -> dict[str, Any]:
    sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        with closing(sheet.iter_rows(max_row=200, values_only=True)) as rows:
            if any(re.search(r"\d", str(cell)) for row in rows for cell in row):
                sheets[sheet.title] = sheet
    return sheets


def _write(sheets: dict[str, Any], name: str | None, target: Path) -> tuple[bool, list[str]]:
    if not sheets:
        raise InputError("holds no rows of numbers")
    if name and name not in sheets:
        raise InputError(f'has no sheet "{name}" with numbers; {suggest(name, sheets)}')
    name, numbers = name or next(iter(sheets)), False
    with closing(sheets[name].iter_rows(max_row=200)) as first:
        percent = {
            i
            for row in first
            for i, cell in enumerate(row)
            if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        }
    with target.open("w", encoding="utf-8", newline="\n") as text:
        for count, stored in enumerate(sheets[name].iter_rows(values_only=True)):
            row = [_as_shown(cell) if i in percent else cell for i, cell in enumerate(stored)]
            cells = "\t".join(map(_as_text, row)).rstrip("\t")
            if count >= _MAX_ROWS or cells.count("\t") >= MAX_COLUMNS:
                raise InputError(
                    f"is beyond the limit of {_MAX_ROWS} rows or {MAX_COLUMNS} columns"
                )
            numbers |= any(isinstance(cell, float) and cell % 1 for cell in row)
            text.write(cells + "\t" * max(len(row) - cells.count("\t"), 1) + "\n")
    left = ", ".join(f'"{other}"' for other in sheets if other != name)
    return numbers, [f'the sheet "{name}" is read; --part chooses one of {left}'] * bool(left)


def _as_shown(cell: object) -> object:
    """A cell that shows 0.05 % holds 0.0005."""
    return float(f"{100 * cell:.15g}") if isinstance(cell, int | float) else cell


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else re.sub(r'[\t\r\n"]', " ", str(cell))
