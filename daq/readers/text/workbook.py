"""Converting a sheet of an Excel workbook to text, so that `TextTable` can read it."""

import re
import warnings
import zipfile
from contextlib import closing
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any

from bench_config.common.errors import InputError, suggest
from bench_config.common.option_names import option
from daq.readers.text.layout import MAX_COLUMNS
from daq.readers.text.numbers import clean, is_number

_MAX_UNPACKED_GB, _MAX_TEXT_MB, _MAX_ROWS = 1, 50, 1_048_576


def is_workbook(path: Path) -> bool:
    """Whether the first bytes of a file are those of an .xlsx workbook."""
    with path.open("rb") as file:
        start = file.read(8)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path}: is an old or a locked Excel file; save it as .xlsx without a password"
        )
    return start.startswith(b"PK\x03\x04")


def sheet_to_text(path: Path, sheet: str | None, target: Path) -> tuple[bool, list[str]]:
    """Write a sheet with tabs. Return whether it has numeric cells with decimals, and notes."""
    import openpyxl

    try:
        _check_archive(path)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with closing(book):
                return _write(_sheets_with_numbers(book), sheet, target)
    except (InputError, OSError):
        raise
    except Exception as error:  # openpyxl has no exception type of its own
        raise InputError(f"is cut off, or is not an Excel workbook ({error})") from None


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    if "[Content_Types].xml" not in sizes:
        raise InputError("is an archive and not an Excel workbook; unpack it")
    text = sum(size for name, size in sizes.items() if not re.search("worksheets/|media/", name))
    if sum(sizes.values()) > _MAX_UNPACKED_GB * 1e9 or text > _MAX_TEXT_MB * 1e6:
        raise InputError(
            f"unpacks to more than the limit of {_MAX_UNPACKED_GB} GB, or {_MAX_TEXT_MB} MB of text"
        )


def _sheets_with_numbers(book: Any) -> dict[str, Any]:
    sheets = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write wrong dimensions
        with closing(sheet.iter_rows(max_row=200, values_only=True)) as rows:
            if any(is_number(clean(str(cell))) for row in rows for cell in row):
                sheets[sheet.title] = sheet
    return sheets


def _write(sheets: dict[str, Any], name: str | None, target: Path) -> tuple[bool, list[str]]:
    if not sheets:
        raise InputError("contains no rows of numbers")
    if name and name not in sheets:
        raise InputError(f'has no sheet "{name}" with numbers; {suggest(str(name), sheets)}')
    name, has_decimals = name or next(iter(sheets)), False
    with closing(sheets[name].iter_rows(max_row=200)) as rows:
        formats = {(i, cell.number_format or "") for row in rows for i, cell in enumerate(row)}
    percent = {i for i, code in formats if "%" in re.sub(r'"[^"]*"|\\.', "", code)}
    with target.open("w", encoding="utf-8", newline="\n") as text:
        for count, stored in enumerate(sheets[name].iter_rows(values_only=True)):
            row = [_as_percent(cell) if i in percent else cell for i, cell in enumerate(stored)]
            cells = "\t".join(map(_as_text, row)).rstrip("\t")
            if count >= _MAX_ROWS or cells.count("\t") >= MAX_COLUMNS:
                raise InputError(f"exceeds the limit of {_MAX_ROWS} rows or {MAX_COLUMNS} columns")
            has_decimals |= any(isinstance(cell, float) and cell % 1 for cell in row)
            text.write(cells + "\t" * max(len(row) - cells.count("\t"), 1) + "\n")
    others = ", ".join(f'"{other}"' for other in sheets if other != name)
    note = f'the sheet "{name}" is read; select another with {option("part")} ({others})'
    return has_decimals, [note] if others else []


def _as_percent(cell: object) -> object:
    """The number that Excel shows: a cell that shows 0.05 % stores 0.0005."""
    return float(f"{100 * cell:.15g}") if isinstance(cell, int | float) else cell


def _as_text(cell: object) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, date | time):
        return cell.isoformat()
    return "" if cell is None else re.sub(r'[\t\r\n"]', " ", str(cell))
