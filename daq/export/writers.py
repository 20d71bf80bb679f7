"""Writing sheets as CSV, xlsx, MATLAB or TDMS."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from bench_config.common.arrays import Floats
from bench_config.common.errors import InputError
from daq.export.sheets import Sheet
from daq.recording import SIMULATED_MARK

_MAX_XLSX_ROWS, _MAX_MATLAB_VALUES = 1_048_575, 15_000_000
NewFile = Callable[[str], Path]  # "" gives the output file, and a label gives a file beside it


def _escape_formula(name: str) -> str:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _header(sheet: Sheet, simulated: bool) -> list[str]:
    return [heading.text for heading in sheet.headings] + [SIMULATED_MARK] * simulated


def write_csv(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """Write one file for each sample rate. Results share one file, with a column `channel`."""
    import pyarrow as pa
    from pyarrow.csv import WriteOptions, write_csv

    same = all(sheet.headings == sheets[0].headings and not sheet.timed for sheet in sheets)
    labelled, path = len(sheets) > 1 and same, new_file("")
    for number, sheet in enumerate(sheets):
        if number and not labelled:
            path = new_file(re.sub(r"[^\w.]", "", sheet.name))
        with path.open("ab") as file:
            if not file.tell():
                names, text = ["channel"] * labelled + _header(sheet, simulated), io.StringIO()
                csv.writer(text, lineterminator="\n").writerow(map(_escape_formula, names))
                line = text.getvalue()  # Excel needs a byte-order mark to show µ
                file.write(line.encode("ascii" if line.isascii() else "utf-8-sig", "replace"))
            for block in sheet.blocks:
                columns = [pa.repeat(_escape_formula(sheet.name), block.shape[1])] * labelled
                # In a single column, an empty cell would be a blank line, which readers skip.
                nan_as_empty = len(block) + labelled > 1
                columns += [pa.array(row, mask=np.isnan(row) & nan_as_empty) for row in block]
                table = pa.table(columns, [*map(str, range(len(columns)))])
                write_csv(table, file, WriteOptions(include_header=False))


def write_xlsx(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """Write one worksheet for each sheet."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    too_long = InputError(
        f"a worksheet holds {_MAX_XLSX_ROWS} rows; export less, or to CSV or TDMS"
    )
    if any(sheet.rows > _MAX_XLSX_ROWS for sheet in sheets):
        raise too_long
    book = Workbook(write_only=True)
    titles = _unique((re.sub(r"[^\w .-]", "_", sheet.name) for sheet in sheets), 31)
    try:
        for sheet, title in zip(sheets, titles, strict=True):
            page, rows, texts = book.create_sheet(title), 0, _header(sheet, simulated)
            cells = [WriteOnlyCell(page, re.sub(r"[\x00-\x1f]", " ", text)) for text in texts]
            for cell in cells:
                cell.data_type, cell.quotePrefix = "s", True
            page.append(cells)
            for block in sheet.blocks:
                if (rows := rows + block.shape[1]) > _MAX_XLSX_ROWS:
                    raise too_long
                for row in block.T.tolist():
                    page.append([value if math.isfinite(value) else None for value in row])
    finally:  # also after an error, because only saving removes openpyxl's temporary files
        book.save(new_file(""))


def write_matlab(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """Write a struct with `values` and `unit` for each column. A table is a struct of these."""
    from scipy.io import savemat

    too_large = InputError(  # the file is built in memory
        f"a MATLAB file is limited to {_MAX_MATLAB_VALUES} values; export less, or to TDMS"
    )
    if sum(sheet.rows * len(sheet.headings) for sheet in sheets) > _MAX_MATLAB_VALUES:
        raise too_large
    variables: list[tuple[str, Any]] = [("simulated", float(simulated))]
    total = 0
    for sheet in sheets:
        blocks: list[Floats] = [np.empty((len(sheet.headings), 0))]
        for block in sheet.blocks:
            blocks.append(block)
            if (total := total + block.size) > _MAX_MATLAB_VALUES:
                raise too_large
        columns = [
            (name, {"values": values, "unit": unit, "channel_name": name})
            for (name, unit), values in zip(sheet.headings, np.hstack(blocks), strict=True)
        ]
        if sheet.timed:
            times = {"sample_rate_hz": sheet.rate_hz, "start_s": blocks[1][0, 0]}
            variables += [(name, column | times) for name, column in columns[1:]]
        else:
            variables.append((sheet.name, _struct(columns)))
    content = _struct(variables)
    savemat(new_file(""), content, appendmat=False, long_field_names=True, oned_as="column")


def _struct(fields: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    """The fields under names that are valid in MATLAB."""
    names = (re.sub(r"\W+", "_", name, flags=re.ASCII) for name, _ in fields)
    valid = _unique((re.sub(r"^(?![A-Za-z])", "x", name) for name in names), 60)
    return dict(zip(valid, (value for _, value in fields), strict=True))


def _unique(names: Iterable[str], limit: int) -> Iterator[str]:
    """The names, cut to `limit` characters and numbered where they would be equal."""
    taken = set()
    for name in names:
        choices = (name[:limit] if n == 1 else f"{name[: limit - 5]}_{n}" for n in count(1))
        choice = next(each for each in choices if each.lower() not in taken)
        taken.add(choice.lower())
        yield choice


def write_tdms(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """Write one group for each sheet. Signals become waveforms."""
    from nptdms import ChannelObject, RootObject, TdmsWriter

    with new_file("").open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([RootObject({"simulated": simulated})])
        for sheet in sheets:
            timing: dict[str, float] = {}
            for block in sheet.blocks:
                if sheet.timed and not timing:
                    timing = {"wf_increment": 1 / sheet.rate_hz, "wf_start_offset": block.item(0)}
                columns = list(zip(sheet.headings, np.ascontiguousarray(block), strict=True))
                channels = [
                    ChannelObject(sheet.name, name, values, {"unit_string": unit} | timing)
                    for (name, unit), values in columns[sheet.timed :]
                ]
                writer.write_segment(channels if block.size else [])


WRITERS = {".csv": write_csv, ".xlsx": write_xlsx, ".mat": write_matlab, ".tdms": write_tdms}
