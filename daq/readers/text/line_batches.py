"""A text file in pieces of whole lines."""

import re
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple, Protocol, cast

import numpy as np

from bench_config.common.encoding import decode, open_text
from bench_config.common.errors import InputError

MAX_LINE_CHARACTERS = 100_000
_FIRST_BYTES, _LATER_BYTES = 1_000_000, 2_000_000
_CACHED_BYTES = 250_000


class Piece(NamedTuple):
    """`data` is UTF-8 or Windows-1252. `start_s` is the time of its first row, if a header says."""

    first_line: int
    data: bytes
    progress: float
    start_s: float | None = None

    def lines(self, path: Path) -> list[str]:
        """Each with its line break, if it has one."""
        *whole, unfinished = re.sub(r"\r\n?", "\n", decode(self.data)).split("\n")
        lines = [line + "\n" for line in whole] + ([unfinished] if unfinished else [])
        if len(longest := max(lines, key=len, default="")) > MAX_LINE_CHARACTERS:
            raise _too_long(path, self.first_line + lines.index(longest))
        return lines


def _too_long(path: Path, line: int) -> InputError:
    return InputError(
        f"{path}: line {line} is longer than the limit of {MAX_LINE_CHARACTERS} characters; put "
        "each sample on a line of its own"
    )


def pieces_of(path: Path) -> Generator[Piece, None, None]:
    """Eight-bit text is passed on as it is, which is far quicker than decoding it."""
    size, number, wanted = max(path.stat().st_size, 1) if path.is_file() else 1, 1, _FIRST_BYTES
    with open_text(path) as stream:
        raw = cast(BinaryIO, stream.buffer)
        start = raw.read(65536)
        as_it_is = stream.encoding.startswith("utf-8") and not re.search(rb"\r[^\n]", start)
        raw.seek(3 * (as_it_is and stream.encoding == "utf-8-sig"))
        while True:
            if as_it_is:  # the end is found first, so that the piece is not copied
                raw.seek((at := raw.tell()) + wanted)
                rest = raw.readline(MAX_LINE_CHARACTERS + 1)
                raw.seek(at)
                data = raw.read(wanted + len(rest))
            else:
                data = stream.read(wanted).encode()
                data += (rest := stream.readline(MAX_LINE_CHARACTERS + 1).encode())
            if not data:
                return
            if len(rest) > MAX_LINE_CHARACTERS:
                raise _too_long(path, number + data[: -len(rest)].count(b"\n"))
            yield Piece(number, data, min(raw.tell() / size, 1.0))
            number, wanted = number + line_breaks(data), _LATER_BYTES


def line_breaks(data: bytes) -> int:
    """Several times as fast as `count`."""
    text = np.frombuffer(data, np.uint8)
    parts = (text[at : at + _CACHED_BYTES] for at in range(0, len(text), _CACHED_BYTES))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def from_line(pieces: Iterator[Piece], first_line: int) -> Iterator[Piece]:
    """Without the lines before one."""
    for piece in pieces:
        if (skip := first_line - piece.first_line) <= 0:
            yield piece
        elif len(parts := piece.data.split(b"\n", skip)) > skip and parts[-1]:
            yield Piece(first_line, parts[-1], piece.progress)


class Sieve(Protocol):
    """Tells the rows of a table from the headers that a program writes between them."""

    start_s: float | None

    def whole(self, data: bytes) -> bool | None:
        """Whether all of a piece is kept; None if that takes a look at each line."""

    def keeps(self, line: str) -> bool:
        """Take the next line."""


def sifted(pieces: Iterator[Piece], sieve: Sieve) -> Iterator[Piece]:
    """What a sieve keeps."""
    for piece in pieces:
        if (whole := sieve.whole(piece.data)) is not None:
            yield from [piece._replace(start_s=sieve.start_s)] * whole
            sieve.start_s = None
            continue
        kept, first, start_s = list[bytes](), 0, None
        for number, line in enumerate(piece.data.splitlines(keepends=True), piece.first_line):
            if sieve.keeps(decode(line).rstrip("\r\n")):
                if not kept:
                    first, start_s, sieve.start_s = number, sieve.start_s, None
                kept.append(line)
            elif kept:
                yield Piece(first, b"".join(kept), piece.progress, start_s)
                kept = []
        if kept:
            yield Piece(first, b"".join(kept), piece.progress, start_s)
