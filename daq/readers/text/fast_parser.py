"""Parsing a block of regular rows at once. `TextTable` parses other blocks line by line."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bench_config.common.arrays import Floats
from daq.readers.text.blocks import count_lines
from daq.readers.text.layout import SPACES, UNUSED_DELIMITER, TextLayout
from daq.readers.text.plain_rows import read_plain_rows

Parsed = tuple[Floats, list[Any]] | None


def parse_block(
    data: bytes, layout: TextLayout, columns: Sequence[int], texts: Sequence[int]
) -> Parsed:
    """A row of numbers for each of `columns` and an Arrow array for each of `texts`, or None."""
    if b"#" in data or not data.endswith(b"\n"):
        return None
    if layout.delimiter == SPACES:
        return None if texts else _parse_space_separated(data, layout, columns)
    delimiter, width = layout.delimiter or UNUSED_DELIMITER, len(layout.columns)
    first_line = data[: data.index(b"\n")]
    cells = first_line.count(delimiter.encode()) + 1
    if b'"' in data:  # a quoted cell may contain the delimiter
        cells = width + first_line.rstrip().endswith(delimiter.encode())
    if cells <= max([*columns, *texts]):
        return None
    mark, lines = "," if layout.style.decimal == "comma" else ".", count_lines(data)
    values = np.empty((len(columns), lines))
    if cells == width and not texts and len(set(columns)) == len(columns) and mark != delimiter:
        text, targets = np.frombuffer(data, np.uint8), np.full(width, -1)
        targets[list(columns)] = np.arange(len(columns))
        if read_plain_rows(text, ord(delimiter), ord(mark), targets, values):
            return values, []
    types = {str(i): pa.float64() for i in columns} | {str(i): pa.string() for i in texts}
    types |= {str(i): pa.null() for i in range(width, cells)}
    names = [str(i) for i in range(cells)]
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=types, include_columns=[*types], null_values=[""], decimal_point=mark
            ),
            pa.system_memory_pool(),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    may_have_empty_row = not texts and all(table[str(i)].null_count for i in columns)
    if len(table) != lines or may_have_empty_row:
        return None
    for row, column in zip(values, columns, strict=True):
        row[:] = to_numpy(table[str(column)])
    return values, [table[str(i)] for i in texts]


def to_numpy(column: Any) -> Floats:
    """An Arrow column of doubles, with NaN for null. Arrow's own method would import pandas."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    validity, data = array.buffers()
    values = np.frombuffer(data, float, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[array.offset :]
    return np.where(valid[: len(array)], values, np.nan)


def _parse_space_separated(data: bytes, layout: TextLayout, columns: Sequence[int]) -> Parsed:
    if layout.style.decimal == "comma":
        data = b"" if b"." in data else data.replace(b",", b".")
    if not data.strip() or b'"' in data:
        return None
    try:
        values = np.loadtxt(data.decode("ascii").splitlines(), comments=None, ndmin=2)
    except ValueError:
        return None
    fits = values.shape == (count_lines(data), len(layout.columns))
    return (np.ascontiguousarray(values.T[list(columns)]), []) if fits else None
