"""Opening a run, another program's file or a DataFrame as a Recording."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from bench_config.common.errors import InputError
from daq.readers.options import DateOrder, FileOptions
from daq.readers.text.numbers import DecimalMark
from daq.recording import Recording
from daq.storage import layout
from daq.storage.run import Run

if TYPE_CHECKING:
    import pandas as pd


def open_run(path: Path) -> Run:
    """Open a run by its folder or by its index file."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    if not _is_run(path):
        raise InputError(f"{path}: is not a run; give the folder that `gearbench record` wrote")
    return Run(path if path.is_dir() else path.parent)


def open_recording(
    path: "str | PathLike[str] | pd.DataFrame",
    *,
    rate_hz: float | None = None,
    decimal: DecimalMark | None = None,
    dates: DateOrder | None = None,
    part: str | None = None,
) -> Recording:
    """Open a run, another program's file or a pandas DataFrame.

    `rate_hz` is the sample rate of data without times. `decimal` ("point" or "comma") and `dates`
    ("day-first", "month-first" or "year-first") are for text that can be read in two ways. `part`
    selects a workbook's sheet or an MTS file's kind of block.
    """
    options = FileOptions(rate_hz, decimal, dates, part)
    if isinstance(path, str | PathLike):
        return open_with_options(Path(path), options)
    from daq.readers.dataframe import DataFrameRecording

    return DataFrameRecording(path, rate_hz)


def open_with_options(path: Path, options: FileOptions) -> Recording:
    """Open a run or another program's file."""
    if _is_run(path) or not path.exists():
        return open_run(path)
    if path in layout.segment_paths(path.parent).values():
        raise InputError(f"{path}: is one segment of a run; give its folder, {path.parent}")
    from daq.readers.binary.formats import binary_format
    from daq.readers.binary.recording import BinaryRecording
    from daq.readers.text.recording import TextRecording

    try:
        if found := binary_format(path):
            return BinaryRecording(path, *found, options.rate_hz)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return TextRecording(path, options)


def run_folders(path: Path, depth: int = 3) -> Iterator[Path]:
    """The folder itself if it is a run, or else the runs below it."""
    if layout.segment_paths(path):
        yield path
    elif depth:
        for folder in sorted(entry for entry in path.iterdir() if entry.is_dir()):
            yield from run_folders(folder, depth - 1)


def _is_run(path: Path) -> bool:
    is_index = path.name == layout.INDEX_NAME and path.exists()
    return path.is_dir() or (is_index and bool(layout.segment_paths(path.parent)))
