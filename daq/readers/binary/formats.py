"""Telling a binary format by its first bytes, whatever the file is called."""

import re
from collections.abc import Callable
from pathlib import Path

from daq.readers.binary import arrays, catman, mdf, rpc, tdms, uff
from daq.readers.binary.signals import FileContent

_FORMATS: tuple[tuple[str, bytes, Callable[[Path, FileContent], None]], ...] = (
    ("TDMS", rb"TDSm", tdms.fill),
    ("MDF", rb"MDF {5}|UnFinMF ", mdf.fill),
    ("MATLAB", rb"MATLAB 7\.3", arrays.fill_from_hdf5),
    ("MATLAB", rb"MATLAB 5\.0", arrays.fill_from_matlab),
    ("NumPy", rb"\x93NUMPY", arrays.fill_from_numpy),
    ("HDF5", rb"\x89HDF\r\n|.{512}\x89HDF\r\n", arrays.fill_from_hdf5),
    ("RPC-III", rb"FORMAT[\0 ]{26}(BINARY|ASCII)", rpc.fill),
    ("UFF 58", rb"\s* {4}-1 *\r?\n +\d+(b .*?| *)\r?\n(?![\s\d+-]*$)", uff.fill),
    ("catman", rb"[\x92-\x9c]\x13...[\0-\x01]", catman.fill),
)


def binary_format(path: Path) -> tuple[str, Callable[[Path, FileContent], None]] | None:
    """Its name and its reader; None for text."""
    with path.open("rb") as file:
        start = file.read(1024)
    return next(
        ((name, fill) for name, mark, fill in _FORMATS if re.match(mark, start, re.DOTALL)), None
    )
