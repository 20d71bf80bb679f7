"""From a path to a Recording."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from bench_config.common.errors import InputError
from daq.readers.options import DateOrder, FileOptions
from daq.readers.text.numbers import Decimal
from daq.recording import Recording
from daq.storage import layout
from daq.storage.run import Run


def open_run(path: Path) -> Run:
    """A run, by its folder or by its index."""
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    if not _is_run(path):
        raise InputError(f"{path}: is not a run; give the folder that `gearbench record` wrote")
    return Run(path if path.is_dir() else path.parent)


def open_recording(
    path: str | PathLike[str],
    *,
    rate_hz: float | None = None,
    decimal: Decimal | None = None,
    dates: DateOrder | None = None,
    part: str | None = None,
) -> Recording:
    """Open a run, or another program's file. The options settle what that leaves open."""
    return open_with_options(Path(path), FileOptions(rate_hz, decimal, dates, part))


def open_with_options(path: Path, choices: FileOptions) -> Recording:
    """The same, with the choices as one object."""
    if _is_run(path) or not path.exists():
        return open_run(path)
    if path in layout.segment_paths(path.parent).values():
        raise InputError(f"{path}: is a part of a run; give its folder, {path.parent}")
    from daq.readers.binary.formats import binary_format
    from daq.readers.binary.recording import BinaryRecording
    from daq.readers.text.recording import TextRecording

    try:
        if known := binary_format(path):
            return BinaryRecording(path, *known, choices.rate_hz)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return TextRecording(path, choices)


def run_folders(path: Path, depth: int = 3) -> Iterator[Path]:
    """The folder itself if it is a run, or else the runs below it."""
    if layout.segment_paths(path):
        yield path
    elif depth:
        for below in sorted(each for each in path.iterdir() if each.is_dir()):
            yield from run_folders(below, depth - 1)


def _is_run(path: Path) -> bool:
    return path.is_dir() or (
        path.name == layout.INDEX_NAME and path.exists() and bool(layout.segment_paths(path.parent))
    )
