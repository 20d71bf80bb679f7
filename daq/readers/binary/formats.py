"""Recognising a binary format by its first bytes, whatever the name of the file.

To add a format, write a function that fills in a `FileContent`, and list it in `_FORMATS`.
"""

import re
from pathlib import Path

from daq.readers.binary import arrays, catman, mdf, rpc, tdms, uff
from daq.readers.binary.signals import FormatReader

_FORMATS: tuple[tuple[str, bytes, FormatReader], ...] = (
    ("TDMS", rb"TDSm", tdms.read_tdms),
    ("MDF", rb"MDF {5}|UnFinMF ", mdf.read_mdf),
    ("MATLAB", rb"MATLAB 7\.3", arrays.read_hdf5),
    ("MATLAB", rb"MATLAB 5\.0", arrays.read_matlab),
    ("NumPy", rb"\x93NUMPY", arrays.read_numpy),
    ("HDF5", rb"\x89HDF\r\n|.{512}\x89HDF\r\n", arrays.read_hdf5),
    ("RPC-III", rb"FORMAT[\0 ]{26}(BINARY|ASCII)", rpc.read_rpc),
    ("UFF 58", rb"\s* {4}-1 *\r?\n +\d+(b .*?| *)\r?\n(?![\s\d+-]*$)", uff.read_uff),
    ("catman", rb"[\x92-\x9c]\x13...[\0-\x01]", catman.read_catman),
)


def binary_format(path: Path) -> tuple[str, FormatReader] | None:
    """The name and the reader of a file's format; None for text."""
    with path.open("rb") as file:
        start = file.read(1024)
    return next(((n, read) for n, mark, read in _FORMATS if re.match(mark, start, re.DOTALL)), None)
