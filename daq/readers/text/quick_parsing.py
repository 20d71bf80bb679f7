"""Parsing plain, regular rows at once. Anything else is left to the careful way."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from bench_config.common.arrays import Floats
from daq.readers.text.layout import ONE_COLUMN, SPACES, TextLayout
from daq.readers.text.line_batches import line_breaks
from daq.readers.text.plain_rows import read_plain_rows


def parse_quickly(
    data: bytes, layout: TextLayout, columns: Sequence[int], texts: Sequence[int]
) -> tuple[Floats, list[Any]] | None:
    """A row of numbers for each of `columns`, and Arrow's array for each of `texts`."""
    if b"#" in data or not data.endswith(b"\n"):
        return None
    if layout.delimiter == SPACES:
        return None if texts else _between_spaces(data, layout, columns)
    delimiter, width = (
        "\x1f" if layout.delimiter == ONE_COLUMN else layout.delimiter,
        len(layout.columns),
    )
    slots = data[: data.index(b"\n")].count(delimiter.encode()) + 1
    types = {str(i): pa.float64() for i in columns} | {str(i): pa.string() for i in texts}
    if b'"' in data:  # a quoted cell may hold the delimiter
        slots = width + data[: data.index(b"\n")].rstrip().endswith(delimiter.encode())
    types |= {str(i): pa.null() for i in range(width, slots)}
    if slots <= max([*columns, *texts]):
        return None
    mark, lines = "," if layout.style.decimal == "comma" else ".", line_breaks(data)
    if slots == width and not texts and len(set(columns)) == len(columns) and mark != delimiter:
        values, rows_of = np.empty((len(columns), lines)), np.full(width, -1)
        rows_of[list(columns)] = np.arange(len(columns))
        if read_plain_rows(
            np.frombuffer(data, np.uint8), ord(delimiter), ord(mark), rows_of, values
        ):
            return values, []
    try:
        table = csv.read_csv(
            pa.BufferReader(data),
            csv.ReadOptions(
                use_threads=False, block_size=len(data) + 1, column_names=[*map(str, range(slots))]
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[""],
                decimal_point=mark,
            ),
            pa.system_memory_pool(),
        )
    except (pa.ArrowInvalid, ValueError):
        return None
    if len(table) != lines:
        return None
    if not texts and all(table[str(i)].null_count for i in columns):  # a row may be all empty
        return None
    values = np.empty((len(columns), len(table)))
    for row, column in zip(values, columns, strict=True):
        row[:] = numbers_of(table[str(column)])
    return values, [table[str(i)] for i in texts]


def numbers_of(column: Any) -> Floats:
    """Arrow's doubles, with NaN for none. Its own `to_numpy` would load pandas."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    present, data = array.buffers()
    values = np.frombuffer(data, float, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(present, np.uint8), bitorder="little")[array.offset :]
    return np.where(valid[: len(array)], values, np.nan)


def _between_spaces(
    data: bytes, layout: TextLayout, columns: Sequence[int]
) -> tuple[Floats, list[Any]] | None:
    if layout.style.decimal == "comma":
        data = b"" if b"." in data else data.replace(b",", b".")
    if not data.strip() or b'"' in data:
        return None
    try:
        values = np.loadtxt(data.decode("ascii").splitlines(), comments=None, ndmin=2)
    except ValueError:
        return None
    fits = values.shape == (line_breaks(data), len(layout.columns))
    return (np.ascontiguousarray(values.T[list(columns)]), []) if fits else None
