"""Decoding text files: byte-order marks, UTF-16 and Windows code pages."""

import codecs
import io
from pathlib import Path

from bench_config.common.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PROBE_BYTES = 4096
_FALLBACK = "gearbench-windows-1252"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


codecs.register_error(_FALLBACK, _as_windows_1252)


def open_text(path: Path) -> io.TextIOWrapper:
    """Open a text file with any line ending.

    Bytes that are not UTF-8 are read as Windows-1252. Digits and separators are the same in
    every code page, so a wrong guess can corrupt a name but never a number.
    """
    try:
        stream = path.open("rb")
    except OSError as error:
        cause = "is a folder, not a file" if path.is_dir() else (error.strerror or str(error))
        raise InputError(f"{path}: {cause}") from None
    encoding = _detect_encoding(stream.peek(_PROBE_BYTES)[:_PROBE_BYTES])
    if encoding is None:
        stream.close()
        raise InputError(f"{path}: is not a text file")
    errors = _FALLBACK if encoding.startswith("utf-8") else "replace"
    return io.TextIOWrapper(stream, encoding=encoding, errors=errors)


def decode(data: bytes) -> str:
    """Decode as UTF-8, and bytes that are not UTF-8 as Windows-1252."""
    return data.decode("utf-8", _FALLBACK)


def read_text(path: Path, max_characters: int) -> str:
    """The content of a small text file."""
    with open_text(path) as stream:
        text = stream.read(max_characters + 1)
    if len(text) > max_characters:
        raise InputError(f"{path}: is longer than the limit of {max_characters} characters")
    return text


def _detect_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    if 0 not in start:
        return "utf-8"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.01 * len(start):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
