"""Sheets as CSV, xlsx, MATLAB or TDMS."""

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

XLSX_ROWS, MATLAB_VALUES = 1_048_575, 15_000_000
NewFile = Callable[[str], Path]  # a draft of the target, or with a label of one beside it


def _as_text(name: str) -> str:
    """A spreadsheet would run what begins like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def _csv_line(cells: Iterable[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_as_text, cells))
    return text.getvalue().encode("utf-8", "replace")


def write_csv(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """Signals at other rates get files of their own. Other sheets follow each other, by channel."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    labelled = len(sheets) > 1 and all(
        s.headings == sheets[0].headings and math.isnan(s.rate_hz) for s in sheets
    )
    options = arrow_csv.WriteOptions(include_header=False)
    path = new_file("")
    for number, sheet in enumerate(sheets):
        if number and not labelled:
            path = new_file(re.sub(r"[^\w.]", "", sheet.name))
        with path.open("ab") as file:
            if not file.tell():
                names = [*["channel"] * labelled, *(each.text for each in sheet.headings)]
                line = _csv_line([*names, *[SIMULATED_MARK] * simulated])
                mark = b"" if line.isascii() else b"\xef\xbb\xbf"  # else Excel spoils µ
                file.write(mark + line)
            for batch in sheet.batches:
                columns = [pa.repeat(_as_text(sheet.name), batch.shape[1])] * labelled
                # A lone empty cell would be a blank line, which readers pass over.
                blank = len(batch) + labelled > 1
                columns += [pa.array(row, mask=np.isnan(row) & blank) for row in batch]
                arrow_csv.write_csv(
                    pa.table(columns, [*map(str, range(len(columns)))]), file, options
                )


def write_xlsx(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """A worksheet for each."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    too_long = InputError(f"a worksheet holds {XLSX_ROWS} rows; export less, or to CSV or TDMS")
    if any(sheet.rows > XLSX_ROWS for sheet in sheets):
        raise too_long
    book = Workbook(write_only=True)
    try:
        for sheet, title in zip(
            sheets, _unique((re.sub(r"[^\w .-]", "_", s.name) for s in sheets), 31), strict=True
        ):
            page, rows = book.create_sheet(title), 0
            texts = [*(each.text for each in sheet.headings), *[SIMULATED_MARK] * simulated]
            cells = [WriteOnlyCell(page, re.sub(r"[\x00-\x1f]", " ", text)) for text in texts]
            for cell in cells:
                cell.data_type, cell.quotePrefix = "s", True
            page.append(cells)
            for batch in sheet.batches:
                if (rows := rows + batch.shape[1]) > XLSX_ROWS:
                    raise too_long
                for row in batch.T.tolist():
                    page.append([value if math.isfinite(value) else None for value in row])
    finally:  # also after a failure, because only this removes the library's own drafts
        book.save(new_file(""))


def write_matlab(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """A struct for each column, with `values` and `unit`. A table is a struct of these."""
    from scipy.io import savemat

    too_large = InputError(
        f"a MATLAB file is written whole, up to {MATLAB_VALUES} values; export less, or to TDMS"
    )
    if sum(sheet.rows * len(sheet.headings) for sheet in sheets) > MATLAB_VALUES:
        raise too_large
    variables: list[tuple[str, Any]] = [("simulated", float(simulated))]
    total = 0
    for sheet in sheets:
        parts: list[Floats] = [np.empty((len(sheet.headings), 0))]
        for batch in sheet.batches:
            parts.append(batch)
            if (total := total + batch.size) > MATLAB_VALUES:
                raise too_large
        columns = [
            (
                each.name,
                {
                    "values": np.concatenate([part[i] for part in parts]),
                    "unit": each.unit,
                    "channel_name": each.name,
                },
            )
            for i, each in enumerate(sheet.headings)
        ]
        if math.isfinite(sheet.rate_hz):
            times = {"sample_rate_hz": sheet.rate_hz, "start_s": parts[1][0, 0]}
            variables += [(name, column | times) for name, column in columns[1:]]
        else:
            variables.append((sheet.name, _identified(columns)))
    savemat(
        new_file(""),
        _identified(variables),
        appendmat=False,
        long_field_names=True,
        oned_as="column",
    )


def _identified(entries: Sequence[tuple[str, Any]]) -> dict[str, Any]:
    plain = (
        re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W+", "_", name, flags=re.ASCII))
        for name, _ in entries
    )
    return dict(zip(_unique(plain, 60), (value for _, value in entries), strict=True))


def _unique(names: Iterable[str], longest: int) -> Iterator[str]:
    taken = set()
    for name in names:
        choices = (name[:longest] if n == 1 else f"{name[: longest - 5]}_{n}" for n in count(1))
        choice = next(each for each in choices if each.lower() not in taken)
        taken.add(choice.lower())
        yield choice


def write_tdms(sheets: Sequence[Sheet], new_file: NewFile, simulated: bool) -> None:
    """A group for each sheet. Signals are waveforms."""
    from nptdms import ChannelObject, RootObject, TdmsWriter

    with new_file("").open("wb") as file, TdmsWriter(file) as writer:
        writer.write_segment([RootObject({"simulated": simulated})])
        for sheet in sheets:
            timed, waveform = math.isfinite(sheet.rate_hz), dict[str, float]()
            for batch in sheet.batches:
                if timed and not waveform:
                    waveform = {
                        "wf_increment": 1 / sheet.rate_hz,
                        "wf_start_offset": float(batch[0, 0]),
                    }
                channels = [
                    ChannelObject(
                        sheet.name,
                        each.name,
                        np.ascontiguousarray(row),
                        {"unit_string": each.unit} | waveform,
                    )
                    for each, row in list(zip(sheet.headings, batch, strict=True))[timed:]
                ]
                writer.write_segment(channels if batch.size else [])


WRITERS = {".csv": write_csv, ".xlsx": write_xlsx, ".mat": write_matlab, ".tdms": write_tdms}
